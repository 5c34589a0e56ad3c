"""Which figures a run, a batch or a comparison has."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from nashbed.plotting import style
from nashbed.reports import (
    conditions,
    cost_figures,
    error_figures,
    network_figure,
    profile_figure,
    state_figures,
    trust_figures,
)
from nashbed.reports.drawing import Plate
from nashbed.storage.run_reader import Batch, Run

NAMES = (
    *("error", "strategies", "aggregate", "profile", "beta", "network"),
    *("costs", "limits", "losses", "age"),
    *("error-spread", "share-converged", "comparison"),
)
"""Every name that a report may use in figures/. Files of other names are the user's."""


def figures(
    results: Sequence[Run | Batch], names: Sequence[str] | None = None
) -> dict[str, Figure]:
    """The report's figures by name, with nothing written. `names` label a comparison's curves."""
    return {plate.name: style.finish(plate.figure) for plate in plates(results, names)}


def plates(results: Sequence[Run | Batch], names: Sequence[str] | None = None) -> list[Plate]:
    with style.styled():
        return [plate for plate in _draw(results, names) if plate]


def folder_names(results: Sequence[Run | Batch]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart."""
    paths = [each.folder.resolve().parts for each in results]
    depth = 1
    while len({parts[-depth:] for parts in paths}) < len(set(paths)):
        depth += 1
    return [str(Path(*parts[-depth:])) for parts in paths]


def _draw(results: Sequence[Run | Batch], names: Sequence[str] | None) -> Iterator[Plate | None]:
    first = results[0]
    if len(results) > 1:
        yield error_figures.comparison(results, names or folder_names(results))
    elif isinstance(first, Batch):
        yield error_figures.spread(first)
        if first.summary["converged"] is not None:
            yield error_figures.share_converged(first)
        yield cost_figures.costs(first)
    else:
        if len(first.iterations):
            yield error_figures.error(first)
            yield profile_figure.profile(first)
            yield cost_figures.limits(first)
            yield state_figures.strategies(first)
            yield state_figures.aggregate(first)
            yield cost_figures.costs(first)
            yield conditions.losses(first)
            yield conditions.age(first)
            yield trust_figures.beta(first)
        yield network_figure.network(first)
