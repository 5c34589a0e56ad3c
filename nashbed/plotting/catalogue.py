"""Which figures a run, a batch or a comparison has."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from nashbed.errors import InputError, suggest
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
from nashbed.storage.derived import check_axis, check_statistic
from nashbed.storage.run_reader import Batch, Run

Draw = Callable[[], Captioned | None]
"""It returns None if the result has no data for its figure."""
NAMES = (
    *("error", "profile", "limits", "strategies", "aggregate", "costs", "losses", "age", "beta"),
    *("network", "error-spread", "share-converged", "comparison"),
)
"""Every name that a report may use in figures/. Files of other names are the user's."""


def _of_a_run(run: Run, x: str) -> dict[str, Draw]:
    over_time: dict[str, Draw] = {
        "error": partial(errors.error, run, x=x),
        "profile": partial(profile.profile, run),
        "limits": partial(limits.limits, run),
        "strategies": partial(strategies.strategies, run, x=x),
        "aggregate": partial(strategies.aggregate, run, x=x),
        "costs": partial(costs.costs, run),
        "losses": partial(conditions.losses, run),
        "age": partial(conditions.age, run),
        "beta": partial(trust.beta, run),
    }
    return (over_time if len(run.iterations) else {}) | {"network": partial(network.network, run)}


def _of_a_batch(batch: Batch, x: str, statistic: str) -> dict[str, Draw]:
    return {
        "error-spread": partial(errors.spread, batch, x=x, statistic=statistic),
        "share-converged": partial(errors.share_converged, batch),
        "costs": partial(costs.costs, batch),
    }


def catalogue(
    results: Sequence[Run | Batch],
    names: Sequence[str] | None = None,
    x: str = "iteration",
    statistic: str = "median",
) -> dict[str, Draw]:
    """By name, the figures of one result or of a comparison, whose curves `names` label."""
    check_axis(x)
    check_statistic(statistic)
    first = results[0]
    if len(results) > 1:
        labels = names or folder_names(results)
        return {"comparison": partial(errors.comparison, results, labels, x=x, statistic=statistic)}
    return _of_a_batch(first, x, statistic) if isinstance(first, Batch) else _of_a_run(first, x)


@style.styled()
def captioned(listed: dict[str, Draw]) -> dict[str, Captioned]:
    return {name: each for name, draw in listed.items() if (each := draw())}


def figures(results: Sequence[Run | Batch], *how: Any) -> dict[str, Figure]:
    """Draw all of `catalogue(results, *how)`, to be handed to a user."""
    return {name: style.finish(e.figure) for name, e in captioned(catalogue(results, *how)).items()}


@style.styled()
def one_figure(listed: dict[str, Draw], name: str | None) -> Figure:
    """Draw only this figure, or without a name the first that has data."""
    for key, draw in listed.items():
        if name in (None, key) and (drawn := draw()):
            return style.finish(drawn.figure)
    raise InputError(f"there is no figure {name!r}; {suggest(str(name), captioned(listed))}")


def folder_names(results: Sequence[Run | Batch]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart."""
    paths = [each.folder.resolve().parts for each in results]
    depth = 1
    while len({parts[-depth:] for parts in paths}) < len(set(paths)):
        depth += 1
    return [str(Path(*parts[-depth:])) for parts in paths]
