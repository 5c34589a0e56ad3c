"""Figures of the squared error: of a run, of a batch, and of several side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from nashbed.folder.reader import Batch, Run
from nashbed.look import style
from nashbed.model import Floats
from nashbed.report.drawing import (
    Plate,
    Scale,
    error_axis,
    iteration_axis,
    legend,
    mark_events,
    short,
    thin,
)

_DASHES = ("-", "--", ":", "-.")


def error(run: Run) -> Plate | None:
    if not np.isfinite(run.squared_error).any():
        return None
    figure = style.figure()
    axes = figure.subplots()
    scale = error_axis(axes, [run.squared_error], [run.summary["tolerance"]])
    _line(axes, run.iterations.astype(float), scale(run.squared_error), style.BLUE)
    mark_events(axes, run, resets=True)
    if (at := run.summary["converged_at"]) is not None and run.summary["tolerance"] > 0:
        height = scale(run.summary["tolerance"])
        label = f"converged at {at:,}"
        axes.plot(at, height, "o", color=style.BLUE, mfc="white", ms=5, label=label)
    iteration_axis(axes, run.summary["iterations"])
    legend(figure, axes)
    caption = "The squared distance from the strategies to the equilibrium of the players present."
    return Plate("error", "Squared error", caption, figure)


def spread(batch: Batch) -> Plate | None:
    errors = batch.errors
    if not np.isfinite(errors["median"]).any():
        return None
    figure = style.figure()
    axes = figure.subplots()
    scale = error_axis(axes, [*_drawn(batch), errors["max"]], [batch.summary["tolerance"]])
    _band(axes, batch, scale, style.BLUE, "5th to 95th percentile")
    for name, color in ("max", style.ORANGE), ("mean", style.VERMILION), ("median", style.BLUE):
        label = "worst" if name == "max" else name
        _line(axes, errors["iteration"], scale(errors[name]), color, label)
    iteration_axis(axes, batch.summary["iterations"])
    legend(figure, axes)
    caption = f"The squared error over {batch.summary['runs']:,} runs, iteration by iteration."
    return Plate("error-spread", "Spread of the error", caption, figure)


def share_converged(batch: Batch) -> Plate:
    figure = style.figure(height_inches=2.8)
    axes = figure.subplots()
    last = batch.summary["iterations"]
    changes = [row.last_classification_change for row in batch.runs]
    curves = [("within tolerance", style.BLUE, [row.converged_at for row in batch.runs])]
    if any(changes):
        curves.append(("past the last change of trust", style.GREEN, [k or 0 for k in changes]))
    for label, color, moments in curves:
        when, counts = np.unique([k for k in moments if k is not None], return_counts=True)
        share = np.cumsum([0, *counts, 0]) / len(moments)
        axes.step([0, *when, last], share, where="post", color=color, label=label)
    axes.set(ylim=(-0.02, 1.02), ylabel="share of runs")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    iteration_axis(axes, last)
    legend(figure, axes)
    caption = "The share of runs that stay within tolerance from this iteration to their end."
    return Plate("share-converged", "Share converged", caption, figure)


def comparison(results: Sequence[Run | Batch], names: Sequence[str]) -> Plate | None:
    errors = [curve for each in results for curve in _drawn(each)]
    if not any(np.isfinite(curve).any() for curve in errors):
        return None
    figure = style.figure(height_inches=3.3 + 0.09 * len(results))
    axes = figure.subplots()
    scale = error_axis(axes, errors, [each.summary["tolerance"] for each in results])
    for index, (each, name) in enumerate(zip(results, names, strict=True)):
        turn, place = divmod(index, len(style.COLORS))
        color, dashes = style.COLORS[place], _DASHES[turn % len(_DASHES)]
        # The leading space keeps a name such as _old, which matplotlib would leave out.
        label = f" {short(name, 34)}"
        if each.summary["algorithm"] not in label:
            label += f" ({each.summary['algorithm']})"
        if isinstance(each, Batch):
            _band(axes, each, scale, color)
            iterations, values = each.errors["iteration"], each.errors["median"]
        else:
            iterations, values = each.iterations.astype(float), each.squared_error
        _line(axes, iterations, scale(values), color, label, dashes)
    iteration_axis(axes, max(each.summary["iterations"] for each in results))
    legend(figure, axes, columns=2 if max(map(len, names)) > 12 else 4)
    caption = "The squared distance of each run to its own equilibrium."
    if any(isinstance(each, Batch) for each in results):
        caption += " A batch shows its median, and a band from the 5th to the 95th percentile."
    return Plate("comparison", "Squared error", caption, figure)


def _drawn(result: Run | Batch) -> list[Floats]:
    if isinstance(result, Run):
        return [result.squared_error]
    return [result.errors["p05"], result.errors["p95"]]


def _line(
    axes: Axes,
    iterations: Floats,
    heights: Floats,
    color: str,
    label: str | None = None,
    dashes: str = "-",
) -> None:
    marker = "o" if len(iterations) == 1 else None
    points = thin(iterations, heights).T
    axes.plot(*points, color=color, ls=dashes, marker=marker, label=label, clip_on=marker is None)


def _band(axes: Axes, batch: Batch, scale: Scale, color: str, label: str | None = None) -> None:
    errors = batch.errors
    low, high = (thin(errors["iteration"], scale(errors[name])) for name in ("p05", "p95"))
    axes.fill(*np.concatenate([low, high[::-1]]).T, color=color, alpha=0.16, lw=0, label=label)
