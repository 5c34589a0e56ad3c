"""Runs a sweep: a batch for each cell of a grid, after a search for its worst attack if asked."""

import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from nashbed.errors import InputError, RunError
from nashbed.plan import Plan
from nashbed.progress import announce, bar
from nashbed.scenario.attacks import require_loadable
from nashbed.scenario.loading import Given, Scenario, load_scenario
from nashbed.simulator.batch import check_runs, simulate_batch
from nashbed.storage.files import write_json
from nashbed.sweeps.grid import Cell, VariedKey, Vary, axes_of, cells_of
from nashbed.sweeps.opening import SEARCH, Finished, finished, open_sweep, searched
from nashbed.sweeps.resuming import claim_sweep, fingerprint
from nashbed.sweeps.search import Search, overrides_of, parameters_of, search_cell

MAX_TOTAL_RUNS = 10_000_000
_SMALL_RUN_ITERATIONS = 200_000

Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@contextmanager
def run_sweep(
    scenario: Given,
    vary: Vary,
    runs: int,
    out: str | Path | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    search: Mapping[str, Any] | None = None,
    harm: str = "squared_error",
    budget: int = 40,
    search_runs: int | None = None,
    spread: Spread = map,
    workers_for: Callable[[Plan, int], int] = lambda plan, runs: 1,
    progress: bool = False,
) -> Iterator[Finished]:
    """Run the cells that `out` does not hold yet. Without `out`, nothing is left on disk.

    The folder stays locked, and a temporary one stays there, until the block ends.
    `workers_for` sizes `spread`, given the first plan and the runs that are left to do.
    """
    axes = axes_of(vary)
    cells = cells_of(axes)
    if not isinstance(runs, Integral) or isinstance(runs, bool):
        raise InputError(f"runs: give a whole number, not {runs!r}")
    worst = Search.of(search, harm, budget, search_runs, max(runs, 1)) if search else None
    job = _Job(scenario, overrides or {}, seed, int(runs), worst, progress, spread)
    job.check_options(axes, len(cells))
    with redirect_stdout(sys.stderr), ExitStack() as stack:  # users' scripts may print
        to_search = job.check_cells(cells)
        identity = {
            "vary": [[axis.key, [choice.text for choice in axis.choices]] for axis in axes],
            "runs": job.runs,
            "cells": job.fingerprints,
            "search": worst and worst._asdict(),
        }
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        stack.enter_context(claim_sweep(home, identity))
        # A batch ran at the values that its search found, so it is redone if that search is lost.
        to_search = [cell for cell in to_search if not searched(home / cell.folder)]
        for cell in to_search:
            (home / cell.folder / "summary.json").unlink(missing_ok=True)
        missing = [cell for cell in cells if finished(home / cell.folder, job.runs) is None]
        if missing:
            left = len(missing) * job.runs + len(to_search) * (worst.most_runs if worst else 0)
            job.workers = workers_for(job.load(missing[0]).plan, left)
        job.search_all(to_search, home)
        job.simulate_all(missing, home)
        try:
            result = open_sweep(home)
        except InputError as error:
            raise RunError(f"something else changed the folder during the sweep: {error}") from None
        yield result._replace(resumed=len(cells) - len(missing))


@dataclass
class _Job:
    scenario: Given
    overrides: Mapping[str, Any]
    seed: int | None
    runs: int
    search: Search | None
    progress: bool
    spread: Spread
    workers: int = 1
    fingerprints: list[str] = field(default_factory=list)

    def check_options(self, axes: Sequence[VariedKey], cells: int) -> None:
        if not axes and not self.search:
            raise InputError("--vary: is missing; give one such as --vary algorithm.rounds=1,2,4")
        total = cells * (self.runs + (self.search.most_runs if self.search else 0))
        if total > MAX_TOTAL_RUNS:
            raise InputError(
                f"--runs: the sweep has {total:,} runs in all, past the limit of "
                f"{MAX_TOTAL_RUNS:,}; lower it, or vary fewer values"
            )
        for key in (axis.key for axis in axes):
            if key in self.overrides or (key == "seed" and self.seed is not None):
                option = "--set" if key in self.overrides else "--seed"
                raise InputError(f"--vary {key}: is also fixed by {option}; keep one of the two")

    def check_cells(self, cells: Sequence[Cell]) -> list[Cell]:
        """Validate every cell, and return those that have something to search.

        It keeps no scenario: a thousand large ones would not fit in memory.
        """
        seen: dict[str, Cell] = {}
        to_search, unused = [], dict(self.search.ranges if self.search else {})
        if self.progress:
            plan = self.load(cells[0]).plan
            announce(plan.readings, plan.warnings)
        with bar("cells checked", len(cells), self.progress) as done:
            for cell in cells:
                ready = self.load(cell)
                first = seen.setdefault(fingerprint(ready), cell)
                if first is not cell:  # their equal results would read as "the key has no effect"
                    raise InputError(
                        f"--vary: the cells ({first}) and ({cell}) are the same scenario; remove "
                        "one value, or the narrower --set or --vary key that replaces both"
                    )
                if self.search and (parameters := parameters_of(self.search, ready.plan)):
                    check_runs(self._on_search_seeds(ready), self.search.runs)
                    to_search.append(cell)
                    for parameter in parameters:
                        unused.pop(parameter.key, None)
                        varied = {
                            f"attacker.params.{parameter.name}",
                            *overrides_of([parameter], {parameter.key: 0}),
                        }
                        if varied & cell.choices.keys():
                            raise InputError(
                                f"--search {parameter.key}: is also varied; keep one of the two"
                            )
                done(cell.number)
        for key in unused:
            raise InputError(
                f"--search {key}: no attacker's script takes that parameter; "
                "`nashbed attacks` lists those of the built-in attacks"
            )
        self.fingerprints = list(seen)
        return to_search

    def search_all(self, cells: Sequence[Cell], home: Path) -> None:
        if not self.search or not cells:
            return
        plans = (self._on_search_seeds(self._unchanged(cell)) for cell in cells)
        results = self.spread(partial(search_cell, self.search), plans)
        with bar("cells searched", len(cells), self.progress) as done:
            for count, (cell, result) in enumerate(zip(cells, results, strict=True), 1):
                (home / cell.folder).mkdir(parents=True, exist_ok=True)
                write_json(home / cell.folder / SEARCH, result)
                done(count)

    def simulate_all(self, cells: Sequence[Cell], home: Path) -> None:
        """Many small cells are shared out whole, since one alone would leave workers idle."""
        with bar("runs", len(cells) * self.runs, self.progress) as done:
            plans = (self._prepared(cell, home / cell.folder) for cell in cells)
            if 1 < self.workers <= len(cells) and self._is_small(cells[0]):
                results = self.spread(partial(_batch_files, self.runs), plans)
                for count, (cell, files) in enumerate(zip(cells, results, strict=True), 1):
                    for name in sorted(files, key=lambda name: name == "summary.json"):
                        (home / cell.folder / name).write_bytes(files[name])
                    done(count * self.runs)
                return
            for index, (cell, plan) in enumerate(zip(cells, plans, strict=True)):
                advance = partial(_advance, done, index * self.runs)
                folder = home / cell.folder
                simulate_batch(plan, self.runs, folder, advance, self.spread, self.workers)

    def _is_small(self, cell: Cell) -> bool:
        return self.runs * self.load(cell).plan.iterations <= _SMALL_RUN_ITERATIONS

    def _on_search_seeds(self, ready: Scenario) -> Plan:
        """The search takes the seeds that follow those of the reported batch."""
        return ready.with_seed(ready.plan.seed + self.runs).plan

    def _prepared(self, cell: Cell, folder: Path) -> Plan:
        ready = self._unchanged(cell)
        if self.search and (parameters := parameters_of(self.search, ready.plan)):
            ready = self.load(cell, overrides_of(parameters, searched(folder)["found"]))
        ready.save(folder)
        return ready.plan

    def load(self, cell: Cell, found: Mapping[str, Any] | None = None) -> Scenario:
        varied = {key: choice.value for key, choice in cell.choices.items()}
        values = {**self.overrides, **varied, **(found or {})}
        try:
            ready = load_scenario(self.scenario, values).with_seed(self.seed)
            require_loadable(ready.plan.attacks)
            check_runs(ready.plan, self.runs)
        except InputError as error:
            raise InputError(f"{error} (in the cell {cell})" if varied else str(error)) from None
        return ready

    def _unchanged(self, cell: Cell) -> Scenario:
        ready = self.load(cell)
        if fingerprint(ready) != self.fingerprints[cell.number - 1]:
            raise InputError(
                "the scenario or one of its files changed during the sweep; restore it and repeat "
                "the command to resume, or start again in a new folder"
            )
        return ready


def _batch_files(runs: int, plan: Plan) -> dict[str, bytes]:
    """Return the batch's files, because a cluster's worker does not see the sweep's folder."""
    with tempfile.TemporaryDirectory() as folder:
        simulate_batch(plan, runs, Path(folder), lambda done: None)
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def _advance(done: Callable[[int], None], before: int, runs: int) -> None:
    done(before + runs)
