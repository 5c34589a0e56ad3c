"""Which figures a run, a batch or a comparison has."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from nashbed.plotting import (
    conditions,
    costs,
    errors,
    limits,
    network,
    profile,
    strategies,
    style,
    trust,
)
from nashbed.plotting.axes import Captioned
from nashbed.storage.run_reader import Batch, Run

# Each function returns None if the result has no data for its figure.
_OF_A_RUN: dict[str, Callable[[Run], Captioned | None]] = {
    "error": errors.error,
    "profile": profile.profile,
    "limits": limits.limits,
    "strategies": strategies.strategies,
    "aggregate": strategies.aggregate,
    "costs": costs.costs,
    "losses": conditions.losses,
    "age": conditions.age,
    "beta": trust.beta,
    "network": network.network,
}
_OF_A_BATCH: dict[str, Callable[[Batch], Captioned | None]] = {
    "error-spread": errors.spread,
    "share-converged": errors.share_converged,
    "costs": costs.costs,
}
NAMES = (*_OF_A_RUN, *_OF_A_BATCH, "comparison")
"""Every name that a report may use in figures/. Files of other names are the user's."""


def figures(
    results: Sequence[Run | Batch], names: Sequence[str] | None = None
) -> dict[str, Figure]:
    """The report's figures by name, with nothing written. `names` label a comparison's curves."""
    return {name: style.finish(each.figure) for name, each in captioned(results, names).items()}


@style.styled()
def captioned(
    results: Sequence[Run | Batch], names: Sequence[str] | None = None
) -> dict[str, Captioned]:
    first = results[0]
    if len(results) > 1:
        drawn = {"comparison": errors.comparison(results, names or folder_names(results))}
    elif isinstance(first, Batch):
        drawn = {name: draw(first) for name, draw in _OF_A_BATCH.items()}
    elif len(first.iterations):
        drawn = {name: draw(first) for name, draw in _OF_A_RUN.items()}
    else:
        drawn = {"network": network.network(first)}
    return {name: each for name, each in drawn.items() if each}


def folder_names(results: Sequence[Run | Batch]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart."""
    paths = [each.folder.resolve().parts for each in results]
    depth = 1
    while len({parts[-depth:] for parts in paths}) < len(set(paths)):
        depth += 1
    return [str(Path(*parts[-depth:])) for parts in paths]
