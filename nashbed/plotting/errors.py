"""Figures of the squared error: of a run, of a batch, and of several side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from nashbed.arrays import Floats
from nashbed.plotting import style
from nashbed.plotting.axes import Captioned, Scale, iteration_axis, legend, log_axis, share_axis
from nashbed.plotting.curves import error_band, line
from nashbed.plotting.event_marks import mark_events
from nashbed.plotting.node_labels import short
from nashbed.storage.run_reader import Batch, Run
from nashbed.text.headlines import algorithm


def error_axis(axes: Axes, errors: Sequence[Floats], tolerances: Sequence[float] = ()) -> Scale:
    """Set up the vertical axis for these squared errors, with a line at each tolerance."""
    lines = sorted({each for each in tolerances if each > 0})
    scale = log_axis(axes, [*errors, np.array(lines)])
    axes.set_ylabel("squared error")
    for index, tolerance in enumerate(lines):
        axes.axhline(
            tolerance, color=style.GREY, ls="--", lw=0.9, label=None if index else "tolerance"
        )
    return scale


def error(run: Run) -> Captioned | None:
    if not np.isfinite(run.squared_error).any():
        return None
    figure = style.figure()
    axes = figure.subplots()
    scale = error_axis(axes, [run.squared_error], [run.summary["tolerance"]])
    look = style.of_algorithm(algorithm(run))
    line(axes, run.iterations, scale(run.squared_error), label=algorithm(run), **look.curve())
    mark_events(axes, run, resets=True)
    if (at := run.summary["converged_at"]) is not None and run.summary["tolerance"] > 0:
        height = scale(run.summary["tolerance"])
        label = f"converged at {at:,}"
        axes.plot(at, height, "o", color=look.color, mfc="white", ms=7, label=label)
    iteration_axis(axes, run.summary["iterations"])
    legend(figure, axes)
    caption = "The squared distance from the strategies to the equilibrium of the players present."
    return Captioned("Squared error", caption, figure)


def spread(batch: Batch) -> Captioned | None:
    errors = batch.errors
    if not np.isfinite(errors["median"]).any():
        return None
    figure = style.figure()
    axes = figure.subplots()
    scale = error_axis(axes, [*_drawn(batch), errors["max"]], [batch.summary["tolerance"]])
    look = style.of_algorithm(algorithm(batch))
    _percentiles(axes, batch, scale, look.color, "5th to 95th percentile")
    for name, dashes, label in ("max", ":", "worst"), ("mean", "-.", "mean"):
        heights = scale(errors[name])
        line(axes, errors["iteration"], heights, color=style.INK, ls=dashes, lw=0.8, label=label)
    label = f"{algorithm(batch)}, median"
    line(axes, errors["iteration"], scale(errors["median"]), label=label, **look.curve())
    iteration_axis(axes, batch.summary["iterations"])
    legend(figure, axes)
    caption = f"The squared error over {batch.summary['runs']:,} runs, iteration by iteration."
    return Captioned("Spread of the error", caption, figure)


def share_converged(batch: Batch) -> Captioned | None:
    if batch.summary["converged"] is None:
        return None
    figure = style.figure(height_inches=2.8)
    axes = figure.subplots()
    last = batch.summary["iterations"]
    changes = [row.last_classification_change for row in batch.runs]
    look = style.of_algorithm(algorithm(batch)).curve()
    curves = [(f"{algorithm(batch)}: converged", look, [row.converged_at for row in batch.runs])]
    if any(changes):
        plain = {"color": style.GREY, "lw": 0.9}
        curves.append(("trust has stopped changing", plain, [k or 0 for k in changes]))
    for label, look, moments in curves:
        when, counts = np.unique([k for k in moments if k is not None], return_counts=True)
        share = np.cumsum([0, *counts, 0]) / len(moments)
        axes.step([0, *when, last], share, where="post", label=label, **look)
    share_axis(axes, "share of runs")
    iteration_axis(axes, last)
    legend(figure, axes)
    caption = "The share of runs that stay within tolerance from this iteration to their end."
    return Captioned("Share converged", caption, figure)


def comparison(results: Sequence[Run | Batch], names: Sequence[str]) -> Captioned | None:
    errors = [curve for each in results for curve in _drawn(each)]
    if not any(np.isfinite(curve).any() for curve in errors):
        return None
    figure = style.figure(height_inches=3.3 + 0.09 * len(results))
    axes = figure.subplots()
    scale = error_axis(axes, errors, [each.summary["tolerance"] for each in results])
    algorithms = [algorithm(each) for each in results]
    styles = style.of_algorithms(algorithms)
    for index, (each, name, look) in enumerate(zip(results, names, styles, strict=True)):
        # The leading space keeps a name such as _old, which matplotlib would leave out.
        label = f" {short(name, 34)}"
        if algorithms[index] not in label:
            label += f" ({algorithms[index]})"
        if isinstance(each, Batch):
            _percentiles(axes, each, scale, look.color)
            iterations, values = each.errors["iteration"], each.errors["median"]
        else:
            iterations, values = each.iterations.astype(float), each.squared_error
        line(axes, iterations, scale(values), label=label, **look.curve(index))
    iteration_axis(axes, max(each.summary["iterations"] for each in results))
    legend(figure, axes)
    caption = "The squared distance of each run to its own equilibrium."
    if any(isinstance(each, Batch) for each in results):
        caption += " A batch shows its median, and a band from the 5th to the 95th percentile."
    return Captioned("Squared error", caption, figure)


def _drawn(result: Run | Batch) -> list[Floats]:
    if isinstance(result, Run):
        return [result.squared_error]
    return [result.errors["p05"], result.errors["p95"]]


def _percentiles(axes: Axes, batch: Batch, scale: Scale, color: str, label: str = "") -> None:
    low, high = (scale(batch.errors[name]) for name in ("p05", "p95"))
    error_band(axes, batch.errors["iteration"], low, high, color, label)
