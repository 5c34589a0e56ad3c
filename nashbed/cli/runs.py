"""Commands that run one scenario."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

from typer import Option

import nashbed
from nashbed.cli.options import Cluster, Jobs, Out, ScenarioFile, Seed, Sets, load, or_auto
from nashbed.errors import InputError, Interrupted

if TYPE_CHECKING:
    from nashbed.storage.run_reader import Batch, Run


def run(
    scenario: ScenarioFile = None, out: Out = None, seed: Seed = None, sets: Sets = None
) -> None:
    """Run a scenario with one OS process per player."""
    _show(lambda: nashbed.run(load(scenario, sets), out=out, seed=seed, progress=True))


def simulate(
    scenario: ScenarioFile = None,
    out: Out = None,
    seed: Seed = None,
    runs: Annotated[
        int | None, Option(metavar="R", help="A batch of R runs, with the seeds N, N + 1, ...")
    ] = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    sets: Sets = None,
) -> None:
    """Run a scenario in one process, or a batch of seeds."""
    loaded = load(scenario, sets)
    _show(
        lambda: nashbed.simulate(
            loaded,
            out=out,
            seed=seed,
            runs=runs,
            jobs=or_auto(jobs),
            cluster=cluster,
            progress=True,
        )
    )


def _show(work: Callable[[], "Run | Batch"]) -> None:
    """Print how the run ends, or how far it came if it is interrupted."""
    from nashbed.text.outcome import outcome

    try:
        result = work()
    except Interrupted as interrupt:
        with suppress(InputError):  # It may not have written anything yet.
            print(outcome(nashbed.load_run(interrupt.folder), interrupt.folder))
        raise
    print(outcome(result, result.folder))
