"""`nashbed sweep`: a batch for each cell of a grid, with tables and plots."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

from nashbed.errors import InputError, RunError, some
from nashbed.folder.batches import Row
from nashbed.folder.reader import Batch
from nashbed.progress import bar
from nashbed.scenario.attacks import require_loadable
from nashbed.scenario.loading import Scenario, load_scenario
from nashbed.simulator.batch import check_runs, simulate_batch
from nashbed.simulator.cluster import spread_over
from nashbed.sweeps import tables
from nashbed.sweeps.grid import Axis, Cell, cells_of, parse_axes
from nashbed.sweeps.outcomes import Outcome
from nashbed.sweeps.resuming import claim_sweep, fingerprint, finished

MAX_TOTAL_RUNS = 10_000_000
_MAX_PRINTED_CELLS = 60
_MAX_PRINTED_NOTES = 10
_ESTIMATES = ("converged_share", "median_converged_at", "median_squared_error")

Load = Callable[[Cell], Scenario]


def sweep(
    scenario: Path | None,
    vary: Sequence[str],
    runs: int,
    out: Path,
    *,
    overrides: Mapping[str, Any],
    seed: int | None,
    cluster: str | None,
    progress: bool,
) -> str:
    """Run the cells that `out` does not hold yet, and return a table of all of them."""
    axes = parse_axes(vary)
    cells = cells_of(axes)
    _check_options(axes, len(cells) * runs, overrides, seed)
    load = partial(_load, scenario, overrides, seed, runs)
    with redirect_stdout(sys.stderr):  # users' scripts may print
        prints = _fingerprints(cells, load, progress)
        identity = {
            "vary": [[axis.key, [choice.text for choice in axis.choices]] for axis in axes],
            "runs": runs,
            "cells": prints,
        }
        with spread_over(cluster) as spread, claim_sweep(out, identity):
            missing = [cell for cell in cells if finished(_folder(out, cell), runs) is None]
            with bar("runs", len(missing) * runs, progress) as done:
                for index, cell in enumerate(missing):
                    ready = _unchanged(load(cell), prints[cell.number - 1])
                    ready.save(_folder(out, cell))
                    advance = partial(_advance, done, index * runs)
                    simulate_batch(ready.plan, runs, _folder(out, cell), advance, spread)
            return _report(axes, cells, runs, out, resumed=len(cells) - len(missing))


def _fingerprints(cells: Sequence[Cell], load: Load, progress: bool) -> list[str]:
    """Validate every cell, and keep none: a thousand large scenarios would not fit in memory."""
    seen: dict[str, Cell] = {}
    with bar("cells checked", len(cells), progress) as done:
        for cell in cells:
            first = seen.setdefault(fingerprint(load(cell)), cell)
            if first is not cell:  # their equal results would read as "the key has no effect"
                raise InputError(
                    f"--vary: the cells ({first}) and ({cell}) are the same scenario; remove one "
                    "value, or the narrower --set or --vary key that replaces both"
                )
            done(cell.number)
    return list(seen)


def _check_options(
    axes: Sequence[Axis], total_runs: int, overrides: Mapping[str, Any], seed: int | None
) -> None:
    if total_runs > MAX_TOTAL_RUNS:
        raise InputError(
            f"--runs: cells x runs is {total_runs:,}, past the limit of {MAX_TOTAL_RUNS:,}; "
            "lower it, or vary fewer values"
        )
    for axis in axes:
        if axis.key in overrides or (axis.key == "seed" and seed is not None):
            option = "--set" if axis.key in overrides else "--seed"
            raise InputError(f"--vary {axis.key}: is also fixed by {option}; keep one of the two")


def _load(
    path: Path | None, overrides: Mapping[str, Any], seed: int | None, runs: int, cell: Cell
) -> Scenario:
    values = {**overrides, **{key: choice.value for key, choice in cell.choices.items()}}
    try:
        scenario = load_scenario(path, values).with_seed(seed)
        require_loadable(scenario.plan.attacks)
        check_runs(scenario.plan, runs)
    except InputError as error:
        raise InputError(f"{error} (in the cell {cell})") from None
    return scenario


def _unchanged(scenario: Scenario, expected: str) -> Scenario:
    if fingerprint(scenario) != expected:
        raise InputError(
            "the scenario or one of its files changed during the sweep; restore it and repeat "
            "the command to resume, or start again in a new folder"
        )
    return scenario


def _advance(done: Callable[[int], None], before: int, runs: int) -> None:
    done(before + runs)


def _folder(out: Path, cell: Cell) -> Path:
    return out / "cells" / cell.folder_name


def _report(axes: Sequence[Axis], cells: Sequence[Cell], runs: int, out: Path, resumed: int) -> str:
    from nashbed.sweeps.plots import draw  # matplotlib would delay every refusal

    outcomes: list[Outcome] = []

    def each_run() -> Iterator[list[object]]:
        for cell in cells:
            batch = _opened(_folder(out, cell), runs)
            outcomes.append(Outcome.of(cell, batch))
            lead = _lead(cell)
            yield from ([*lead, *row] for row in batch.runs)

    # A varied `seed` is the first of a batch, and `seed` is already each run's own.
    keys = ["cell", *("first_seed" if axis.key == "seed" else axis.key for axis in axes)]
    tables.write_csv(out / "runs.csv", [*keys, *Row._fields], each_run())
    estimates = [f"{name}{end}" for name in _ESTIMATES for end in ("", "_low", "_high")]
    tables.write_csv(
        out / "summary.csv",
        [*keys, "runs", "converged", *estimates, "folder"],
        (
            [*_lead(cell), runs, converged, *share, *time, *error, f"cells/{cell.folder_name}"]
            for cell, converged, share, time, error, *_ in outcomes
        ),
    )
    left_out = draw(axes, outcomes, runs, out)
    kept = f" ({resumed:,} already finished)" if resumed else ""
    lines = [
        f"{len(cells):,} {'cell' if len(cells) == 1 else 'cells'}{kept}, runs in each: {runs:,}",
        "",
        _table(axes, outcomes),
        "",
        "Brackets hold 95% intervals: Wilson's for shares, and order statistics for medians.",
        "A run that never converged counts as infinitely slow.",
        *_notes(outcomes),
        *([left_out] if left_out else []),
        f"Tables and plots are in {out}",
    ]
    return "\n".join(lines)


def _opened(folder: Path, runs: int) -> Batch:
    if (batch := finished(folder, runs)) is None:
        raise RunError(f"{folder}: something else changed it during the sweep; repeat the command")
    return batch


def _lead(cell: Cell) -> list[object]:
    return [cell.number, *(choice.tabled for choice in cell.choices.values())]


def _table(axes: Sequence[Axis], outcomes: Sequence[Outcome]) -> str:
    header = [*(axis.key for axis in axes), "converged", "median iterations", "median final error"]
    rows = [
        [
            *(choice.label for choice in each.cell.choices.values()),
            tables.with_interval(each.share, tables.percent),
            tables.with_interval(each.iterations, tables.count),
            tables.with_interval(each.error, tables.rounded),
        ]
        for each in outcomes[:_MAX_PRINTED_CELLS]
    ]
    more = len(outcomes) - len(rows)
    return tables.plain(header, rows) + (f"\n... and {more:,} more in summary.csv" if more else "")


def _notes(outcomes: Sequence[Outcome]) -> list[str]:
    cells: dict[str, list[int]] = {}
    for outcome in outcomes:
        for note in outcome.notes:
            cells.setdefault(note, []).append(outcome.cell.number)
    lines = [f"Warning, cell {some(numbers, 8)}: {note}" for note, numbers in cells.items()]
    more = ["More warnings are in the cells' summary.json."] * (len(lines) > _MAX_PRINTED_NOTES)
    return lines[:_MAX_PRINTED_NOTES] + more
