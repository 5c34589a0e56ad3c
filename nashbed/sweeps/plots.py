"""A sweep's plots. One key runs along the x axis, a second picks the colour, the rest the panel."""

import math
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, PercentFormatter

from nashbed.look.style import COLORS, figure, save, styled
from nashbed.model import Floats
from nashbed.sweeps.grid import Axis
from nashbed.sweeps.intervals import Estimate
from nashbed.sweeps.outcomes import Outcome

_MAX_PANELS = 12
_MAX_TICKS = 24
_OFF_THE_TOP = 1e9
_MAX_LABEL_CHARACTERS = 60
_ERROR_RANGE = 1e-32, 1e100  # a log axis has no place for 0, and overflows near 1e308


class Measure(NamedTuple):
    stem: str
    title: str
    label: str
    of: Callable[[Outcome], Estimate]


_MEASURES = (
    Measure(
        "converged",
        "Runs that converged, with 95% Wilson intervals",
        "converged",
        lambda o: o.share,
    ),
    Measure(
        "iterations",
        "Median iterations to converge, with 95% order-statistic intervals",
        "iterations",
        lambda o: o.iterations,
    ),
    Measure(
        "error",
        "Median final error, with 95% order-statistic intervals",
        "squared error",
        lambda o: o.error,
    ),
)


class Arrangement(NamedTuple):
    """Indices into the axes."""

    along: int
    color: int | None


def draw(axes: Sequence[Axis], outcomes: Sequence[Outcome], runs: int, out: Path) -> str | None:
    """Write the plots. Return what they leave out, if anything."""
    by_size = sorted(range(len(axes)), key=lambda i: (not axes[i].numeric, -len(axes[i].choices)))
    by_size.sort(key=lambda i: len(axes[i].choices) == 1)
    colorable = [i for i in by_size if len(axes[i].choices) <= len(COLORS)]
    along = by_size[0]
    arranged = Arrangement(along, next((i for i in colorable if i != along), None))
    panels = _panels(outcomes, arranged)
    curve_color = arranged.color if arranged.color is not None else next(iter(colorable), None)
    curves = _panels(outcomes, (curve_color,))
    with styled():
        for measure in _MEASURES:
            page, plots = _page(panels, f"{measure.title} ({runs:,} runs)", measure.label)
            for plot, members in zip(plots, panels.values(), strict=False):
                _points(plot, axes, arranged, members, measure)
            _y_axis(plots[0], measure, outcomes)
            _legend(page, axes, arranged.color)
            save(page, out / measure.stem)
        title = f"Median error, and the band from the 5th to the 95th percentile ({runs:,} runs)"
        page, plots = _page(curves, title, "squared error")
        for plot, members in zip(plots, curves.values(), strict=False):
            _curves(plot, members, curve_color)
        _legend(page, axes, curve_color)
        save(page, out / "curves")
    if max(len(panels), len(curves)) > _MAX_PANELS:
        return f"A plot shows its first {_MAX_PANELS} panels only; the tables hold every cell."
    return None


def _panels(outcomes: Sequence[Outcome], used: Sequence[int | None]) -> dict[str, list[Outcome]]:
    """Group by the keys that have no other place in the plot, under a title that names them."""
    groups: dict[tuple[int, ...], list[Outcome]] = {}
    for outcome in outcomes:
        rest = tuple(place for i, place in enumerate(outcome.cell.places) if i not in used)
        groups.setdefault(rest, []).append(outcome)
    panels: dict[str, list[Outcome]] = {}
    for members in groups.values():
        pairs = enumerate(members[0].cell.choices.items())
        title = "\n".join(_short(f"{k} = {c.label}", 34) for i, (k, c) in pairs if i not in used)
        if title in panels:  # two long values that differ only in what was cut
            title += f" (cell {members[0].cell.number})"
        panels[title] = members
    return panels


def _page(panels: dict[str, list[Outcome]], title: str, label: str) -> tuple[Figure, list[Axes]]:
    count = min(len(panels), _MAX_PANELS)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    page = figure(max(6.5, 2.9 * columns), 1.4 + 2.2 * rows)
    if len(panels) > count:
        title += f"; the first {count} of {len(panels)} panels"
    page.suptitle(title, x=0.01, ha="left", fontsize=10)
    plots = list(page.subplots(rows, columns, sharey=True, squeeze=False).flat)
    for unused in plots[count:]:
        unused.remove()
    for index, (plot, name) in enumerate(zip(plots[:count], panels, strict=False)):
        plot.set_title(name, fontsize=8.5)
        plot.set_ylabel("" if index % columns else label)
    return page, plots[:count]


def _points(
    plot: Axes,
    axes: Sequence[Axis],
    arranged: Arrangement,
    members: Sequence[Outcome],
    measure: Measure,
) -> None:
    along, color = arranged
    series = 1 if color is None else len(axes[color].choices)
    places, gap, logarithmic = _x_axis(plot, axes[along])
    for index in range(series):
        mine = [each for each in members if color is None or each.cell.places[color] == index]
        mine.sort(key=lambda each: places[each.cell.places[along]])
        # Side by side, so that equal results do not hide one another.
        shift = gap * min(0.4 / series, 0.06) * (index - (series - 1) / 2)
        x = places[[each.cell.places[along] for each in mine]]
        x = x * np.exp(shift) if logarithmic else x + shift
        values = np.array([measure.of(each) for each in mine]).T
        value, low, high = np.clip(values, *_ERROR_RANGE) if measure.stem == "error" else values
        line = "-" if axes[along].numeric else "none"
        shown = np.where(np.isinf(value), np.nan, value)
        plot.plot(x, shown, marker="o", markersize=4, linestyle=line, color=COLORS[index])
        # An interval that reaches "never" runs off the top of the panel.
        bars = np.isfinite(low)
        tops = np.where(np.isinf(high), _OFF_THE_TOP, high)
        plot.vlines(x[bars], low[bars], tops[bars], color=COLORS[index], linewidth=1)
        never = x[np.isinf(value)]
        if len(never):
            top = plot.get_xaxis_transform()
            plot.plot(never, np.full(len(never), 0.97), "^", color=COLORS[index], transform=top)


def _x_axis(plot: Axes, axis: Axis) -> tuple[Floats, float, bool]:
    """Set it up. Return each choice's place, the least gap between two, and whether it is log."""
    count = len(axis.choices)
    places = np.array([c.value for c in axis.choices] if axis.numeric else range(count), float)
    logarithmic = bool(axis.numeric and 0 < 16 * places.min() <= places.max())
    if logarithmic and count > 2:  # evenly spaced values stay on a linear axis
        logarithmic = not np.allclose(np.diff(np.sort(places), 2), 0)
    scaled = np.sort(np.log(places) if logarithmic else places)
    span = float(scaled[-1] - scaled[0]) or max(abs(float(scaled[0])), 1.0)
    gap = float(np.diff(scaled).min()) if count > 1 else span
    margin = 0.06 * span + 0.15 * gap if axis.numeric else 0.5
    limits = np.array([scaled[0] - margin, scaled[-1] + margin])
    if logarithmic:
        plot.set_xscale("log")
    plot.set_xlim(*(np.exp(limits) if logarithmic else limits))
    if not axis.numeric or gap > span / 13:
        stride = math.ceil(count / _MAX_TICKS)
        labels = [_short(choice.label, 16) for choice in axis.choices][::stride]
        widest = max(len(line) for label in labels for line in label.splitlines() or [""])
        crowded = len(labels) * widest > 150 / (1 + len(plot.figure.axes[:3]))
        slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        plot.set_xticks(places[::stride], labels, minor=False, **slant)
        plot.xaxis.set_minor_locator(NullLocator())
    plot.set_xlabel(_short(axis.key, 40))
    return places, gap, logarithmic


def _y_axis(plot: Axes, measure: Measure, outcomes: Sequence[Outcome]) -> None:
    """The other panels share it."""
    values = np.array([measure.of(each) for each in outcomes])
    finite = values[np.isfinite(values)]
    if measure.stem == "converged":
        plot.set_ylim(-0.04, 1.04)
        plot.yaxis.set_major_formatter(PercentFormatter(1.0))
    elif measure.stem == "iterations":
        plot.set_ylim(0, 1.15 * finite.max(initial=1.0))
        if np.isinf(values[:, 0]).any():
            plot.set_ylabel("iterations (▲ never)")
    elif finite.size:
        plot.set_yscale("log")


def _curves(plot: Axes, members: Sequence[Outcome], color: int | None) -> None:
    for each in members:
        iteration, low, middle, high = each.curve[0], *np.clip(each.curve[1:], *_ERROR_RANGE)
        shade = COLORS[0 if color is None else each.cell.places[color]]
        if np.isfinite(middle).any():
            plot.fill_between(iteration, low, high, color=shade, alpha=0.13, linewidth=0)
            plot.semilogy(iteration, middle, color=shade)
    plot.set_xlabel("iteration")


def _legend(page: Figure, axes: Sequence[Axis], color: int | None) -> None:
    if color is not None:
        key, choices = axes[color]
        labels = [_short(choice.label, 30) for choice in choices]
        handles = [Line2D([], [], color=shade, marker="o") for shade in COLORS[: len(choices)]]
        columns = min(len(labels), 3 if max(map(len, labels)) > 12 else 6)
        legend = page.legend(
            handles, ["-"] * len(labels), title=key, loc="outside lower center", ncols=columns
        )
        # Set afterwards, because matplotlib drops a label that starts with an underscore.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)


def _short(text: str, width: int) -> str:
    if len(text) > _MAX_LABEL_CHARACTERS:
        half = _MAX_LABEL_CHARACTERS // 2
        text = f"{text[:half]}…{text[-half:]}"
    return textwrap.fill(text, width, break_on_hyphens=False)
