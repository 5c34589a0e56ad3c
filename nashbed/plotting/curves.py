"""Curves over the iterations: one that may be long, the error band, or many together."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from nashbed.arrays import Floats, Indices

MOST_LINES = 24
"""More curves than this are drawn as bands."""
_BUCKETS = 800
_BAND_STRETCHES = 250


def thin(iterations: Indices | Floats, values: Floats) -> Floats:
    """Points (iteration, value). A long curve keeps each stretch's extremes, so spikes show."""
    points: Floats = np.column_stack([iterations.astype(float), values])
    if len(points) <= 2 * _BUCKETS:
        return points
    size = math.ceil(len(values) / _BUCKETS)
    buckets = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    firsts = np.arange(len(buckets)) * size
    kept = [[0, len(values) - 1], firsts + buckets.argmin(axis=1), firsts + buckets.argmax(axis=1)]
    rows: Indices = np.unique(np.concatenate(kept))
    return points[rows]


def line(axes: Axes, iterations: Indices | Floats, values: Floats, **options: Any) -> None:
    x, y = thin(iterations, values).T
    if np.isfinite(y).sum() < 2:  # A line through one point is invisible.
        options |= {"marker": options.get("marker", "o"), "markevery": None, "clip_on": False}
    elif "markevery" in options:
        # Matplotlib spaces markers along the line, and so heaps them up where it oscillates.
        shares = np.arange(options["markevery"][0], 1, options["markevery"][1])
        at = np.log(x) if axes.get_xscale() == "log" else x
        options["markevery"] = np.searchsorted(at, at[0] + shares * (at[-1] - at[0])).tolist()
    axes.plot(x, y, **options)


def band(
    axes: Axes, iterations: Indices | Floats, low: Floats, high: Floats, **options: Any
) -> None:
    """Each stretch of iterations takes its extremes, so that an oscillation has a smooth edge."""
    size = math.ceil(len(iterations) / _BAND_STRETCHES)
    firsts = np.arange(0, len(iterations), size)
    lasts = np.minimum(firsts + size, len(iterations)) - 1
    middles = (iterations[firsts] + iterations[lasts]) / 2
    middles[[0, -1]] = iterations[[0, -1]]
    edges = np.fmin.reduceat(low, firsts), np.fmax.reduceat(high, firsts)
    axes.fill_between(middles, *edges, **{"lw": 0, **options})


def error_band(
    axes: Axes, x: Indices | Floats, low: Floats, high: Floats, color: str, label: str = ""
) -> None:
    """The spread of several runs' errors, behind the curve that sums them up."""
    # A band takes the extremes of each stretch, so it would give even identical runs a width.
    if (high > low).any():
        band(axes, x, low, high, color=color, alpha=0.15, label=label)


def many_lines(
    axes: Axes,
    iterations: Indices | Floats,
    values: Floats,
    label: str,
    color: str,
    dashes: str = "-",
) -> None:
    """Curves (iteration, member) that need not be told apart: a line each, or else bands."""
    count = values.shape[1]
    if count > MOST_LINES and len(iterations) > 1:
        ranked = np.sort(values, axis=1)  # The absent, being NaN, come last.
        top = np.maximum(np.isfinite(values).sum(axis=1) - 1, 0)
        low, lower, upper, high = (
            ranked[np.arange(len(top)), np.round(share * top).astype(int)]
            for share in (0, 0.25, 0.75, 1)
        )
        for edges, fill, part in ((low, high), 0.14, "all"), ((lower, upper), 0.36, "middle half"):
            colors: dict[str, Any] = {"fc": (color, fill), "ec": (color, 2 * fill)}
            band(axes, iterations, *edges, label=f"{label}: {part}", ls=dashes, lw=0.7, **colors)
    elif count:
        lines = [thin(iterations, curve) for curve in values.T]
        axes.add_collection(LineCollection(lines, color=color, ls=dashes, lw=0.9, label=label))
        if len(iterations) == 1:
            axes.plot(*np.concatenate(lines).T, "o", color=color, clip_on=False)
        axes.autoscale_view()
