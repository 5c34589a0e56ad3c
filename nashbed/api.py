"""The Python API, which the command line also goes through."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from nashbed.errors import InputError, Interrupted
from nashbed.folder.files import claim
from nashbed.folder.reader import Batch, Run, load_run
from nashbed.model.surroundings import listening
from nashbed.progress import announce, bar
from nashbed.scenario.attacks import require_loadable
from nashbed.scenario.loading import Given, Scenario, load_scenario

if TYPE_CHECKING:
    from nashbed.simulator.pool import Jobs

__all__ = ["load_run", "load_scenario", "run", "simulate"]


def run(
    scenario: Given = None,
    *,
    out: str | Path | None = None,
    seed: int | None = None,
    progress: bool = False,
) -> Run:
    """Run a scenario with one OS process per node, and return its folder, opened."""
    from nashbed.launch.local import check_size, run_processes

    ready = _ready(scenario, seed)
    check_size(ready.plan)
    folder = claim(out, ready.plan.name)
    ready.save(folder)
    if progress:
        announce(ready.plan.readings, ready.plan.warnings)
        print(f"running {len(ready.plan.network.nodes)} nodes in {folder}", file=sys.stderr)
    with _naming(folder), bar("iterations", ready.plan.iterations, progress) as done:
        run_processes(ready.plan, folder, done)
    result = load_run(folder)
    assert isinstance(result, Run)
    return result


def simulate(
    scenario: Given = None,
    *,
    out: str | Path | None = None,
    seed: int | None = None,
    runs: int | None = None,
    jobs: "Jobs" = 1,
    cluster: str | None = None,
    progress: bool = False,
) -> Run | Batch:
    """Run a scenario in this process. With `runs`, a batch with the seeds seed, seed + 1, ...

    A batch is spread over `jobs` processes, or over the Dask scheduler at the address `cluster`.
    """
    from nashbed.simulator.batch import check_runs, simulate_batch
    from nashbed.simulator.cluster import spread_over
    from nashbed.simulator.single import simulate_run

    ready = _ready(scenario, seed)
    if runs is not None:
        check_runs(ready.plan, runs)
    elif cluster is not None:
        raise InputError("--cluster spreads a batch; give --runs too")
    with spread_over(cluster, jobs) as spread, redirect_stdout(sys.stderr):  # scripts may print
        folder = claim(out, ready.plan.name)
        ready.save(folder)
        if progress:
            announce(ready.plan.readings, ready.plan.warnings)
        if runs is None:
            with _naming(folder), bar("iterations", ready.plan.iterations, progress) as done:
                simulate_run(ready.plan, folder, done)
        else:
            with bar("runs", runs, progress) as done:
                spread.hire(ready.plan, runs)
                simulate_batch(ready.plan, runs, folder, done, spread)
    return load_run(folder)


@contextmanager
def _naming(folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        raise Interrupted(folder) from interrupt


def _ready(scenario: Given, seed: int | None) -> Scenario:
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    with redirect_stdout(sys.stderr), listening() as strays:
        require_loadable(loaded.plan.attacks)
    if new := [each for each in strays if each not in loaded.plan.warnings]:
        loaded = replace(loaded, plan=replace(loaded.plan, warnings=(*loaded.plan.warnings, *new)))
    return loaded.with_seed(seed)
