"""Commands that make tables and figures."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nashbed.cli.options import Cluster, ScenarioFile, Seed, Sets


def report(
    runs: Annotated[list[Path], Argument(metavar="RUN...", help="Several are compared.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: the first run's folder.")
    ] = None,
) -> None:
    """Write report.html, and its figures as PNG and PDF."""
    from nashbed.reports.page import write_report

    print(write_report(runs, out))


def sweep(
    vary: Annotated[list[str], Option(metavar="KEY=A,B", help="A key and its values. Repeats.")],
    runs: Annotated[int, Option(metavar="R", help="Runs per cell.")],
    out: Annotated[Path, Option(metavar="DIR", help="Give the same one again to resume.")],
    scenario: ScenarioFile = None,
    seed: Seed = None,
    cluster: Cluster = None,
    sets: Sets = None,
) -> None:
    """Simulate a grid of batches, with a table and plots."""
    from nashbed.scenario.overrides import parse_pairs
    from nashbed.sweeps.sweep import sweep

    fixed = parse_pairs(sets)
    print(
        sweep(scenario, vary, runs, out, overrides=fixed, seed=seed, cluster=cluster, progress=True)
    )


def reproduce(out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")]) -> None:
    """Compute every table and figure of the paper's experiments."""
    from nashbed.paper.reproduce import reproduce

    print(reproduce(out, progress=True))
