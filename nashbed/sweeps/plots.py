"""A sweep's figures. One key is the x axis, a second picks the series, and the rest the panel."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter, SymmetricalLogLocator

from nashbed.arrays import Floats
from nashbed.metrics.measures import Measure
from nashbed.plotting import style
from nashbed.plotting.style import Look
from nashbed.sweeps.heat_map import heat_map
from nashbed.sweeps.labels import Legend
from nashbed.sweeps.outcomes import SHARE, Outcome
from nashbed.sweeps.panels import FARTHEST, NEAREST, grouped, is_leftmost, page_of, short
from nashbed.sweeps.printing import INERT, INERT_WORDS

_MAX_TICKS = 24
_MAX_ALGORITHMS = 12
_ONE_CELL = Legend("", [""], None, False)


@style.styled()
def estimates(legends: Sequence[Legend], outcomes: Sequence[Outcome], measure: Measure) -> Figure:
    label = measure.label if measure is SHARE else f"{measure.label} (median)"
    order = _by_claim_to_the_x_axis(legends)
    along = order[0] if order else None
    x_legend = _ONE_CELL if along is None else legends[along]
    if len(order) > 1 and x_legend.numbers is None and len(legends[order[1]].labels) > 1:
        across = next(
            (i for i in order[1:] if legends[i].of_algorithms and len(legends[i].labels) > 1),
            order[1],
        )
        return style.finish(heat_map(legends, outcomes, measure, label, (order[0], across)))
    series = _series_key(legends, order[1:])
    looks = _looks(legends, outcomes, along if x_legend.of_algorithms else series)
    page, panels = page_of(grouped(legends, outcomes, (along, series)))
    values = np.array([each.estimates[measure.key] for each in outcomes])
    top = _y_axis(panels[0].plot, measure, values)
    count = 1 if series is None else len(legends[series].labels)
    for plot, title, members in panels:
        places, gap, logarithmic = _x_axis(plot, x_legend, len(panels))
        strip = _never_strip(plot) if np.isinf(values[:, 0]).any() else plot
        strip.set_title(title, fontsize=8.5)
        plot.set_ylabel(short(label, 36) if is_leftmost(plot) else "")
        for index in range(count):
            mine = [each for each in members if _place(each, series) == index]
            mine.sort(key=lambda each: places[_place(each, along)])
            # Side by side, so that equal results do not hide one another.
            shift = gap * min(0.5 / count, 0.1) * (index - (count - 1) / 2)
            x = places[[_place(each, along) for each in mine]]
            x = x * np.exp(shift) if logarithmic else x + shift
            joined = [slice(None)] if x_legend.numbers else [slice(i, i + 1) for i in range(len(x))]
            for part in joined:
                look = looks[mine[part][0].cell.number]
                _points(plot, strip, x[part], mine[part], measure, look, top)
        if np.isnan(values).all():
            plot.text(0.5, 0.5, "no cell has a value", ha="center", transform=plot.transAxes)
    _legend(page, legends, series, outcomes, looks)
    return style.finish(page)


@style.styled()
def curves(legends: Sequence[Legend], outcomes: Sequence[Outcome]) -> Figure:
    series = _series_key(legends, _by_claim_to_the_x_axis(legends)[::-1])
    looks = _looks(legends, outcomes, series)
    page, panels = page_of(grouped(legends, outcomes, (series,)))
    for plot, title, members in panels:
        for index, each in enumerate(members):
            iteration, look = each.curve[0], looks[each.cell.number]
            low, middle, high = np.clip(each.curve[1:], NEAREST, FARTHEST)
            if np.isfinite(middle).any():
                plot.fill_between(iteration, low, high, color=look.color, alpha=0.13, linewidth=0)
                plot.semilogy(iteration, middle, **look.curve(index))
                _mark_inert(plot, each, iteration[-1], middle[-1])
        plot.set_title(title, fontsize=8.5)
        plot.set(xlabel="iteration", ylabel="squared error" if is_leftmost(plot) else "")
        plot.minorticks_off()
    _legend(page, legends, series, outcomes, looks)
    return style.finish(page)


def _by_claim_to_the_x_axis(legends: Sequence[Legend]) -> list[int]:
    def rank(index: int) -> tuple[bool, bool, bool, int]:
        each = legends[index]
        return len(each.labels) == 1, not each.numbers, each.of_algorithms, -len(each.labels)

    return sorted(range(len(legends)), key=rank)


def _series_key(legends: Sequence[Legend], free: Sequence[int]) -> int | None:
    """The algorithm if it is varied, since its look is known from other figures."""
    for index in sorted(free, key=lambda index: not legends[index].of_algorithms):
        most = _MAX_ALGORITHMS if legends[index].of_algorithms else len(style.COLORS)
        if 1 < len(legends[index].labels) <= most:
            return index
    return None


def _place(outcome: Outcome, key: int | None) -> int:
    return 0 if key is None else outcome.cell.places[key]


def _looks(
    legends: Sequence[Legend], outcomes: Sequence[Outcome], key: int | None
) -> dict[int, Look]:
    """By the cell's number."""
    if key is None:
        return {each.cell.number: style.algorithm_look(each.label) for each in outcomes}
    if legends[key].of_algorithms:
        names = {_place(each, key): each.label for each in reversed(outcomes)}
        looks = style.algorithm_looks([names[place] for place in sorted(names)])
    else:
        looks = style.series_looks(len(legends[key].labels))
    return {each.cell.number: looks[_place(each, key)] for each in outcomes}


def _points(
    plot: Axes,
    strip: Axes,
    x: Floats,
    cells: Sequence[Outcome],
    measure: Measure,
    look: Look,
    top: float,
) -> None:
    exact = np.array([each.estimates[measure.key] for each in cells]).T
    never, (value, low, high) = np.isinf(exact[0]), np.clip(exact, -FARTHEST, FARTHEST)
    plot.plot(x, np.where(never, np.nan, value), **look.points())
    # An interval that reaches "never" runs to the top of the panel.
    bars = np.isfinite(exact[1])
    plot.vlines(x[bars], low[bars], np.minimum(high, top)[bars], color=look.color, linewidth=1)
    if never.any():
        strip.plot(x[never], np.zeros(never.sum()), look.marker, color=look.color)
    for index in np.flatnonzero(~np.isnan(value)).tolist():
        where, height = (strip, 0) if never[index] else (plot, value[index])
        _mark_inert(where, cells[index], x[index], height)


def _mark_inert(plot: Axes, outcome: Outcome, x: float, y: float) -> None:
    if outcome.inert:
        plot.annotate(INERT, (x, y), (3, 0), textcoords="offset points", size=9, in_layout=False)


def _never_strip(plot: Axes) -> Axes:
    """A band apart from the panel, so that "never" lies at no number on its scale."""
    strip = plot.inset_axes((0, 1.05, 1, 0.1), sharex=plot, facecolor="#f0f1f3", ylim=(-1, 1))
    strip.set_yticks([0], ["never" if is_leftmost(plot) else ""])
    strip.tick_params(which="both", length=0, labelbottom=False)
    strip.spines[:].set_visible(False)
    strip.grid(False)
    return strip


def _x_axis(plot: Axes, legend: Legend, panels: int) -> tuple[Floats, float, bool]:
    """Set it up. Return each choice's place, the room around one, and whether it is log."""
    count, numeric = len(legend.labels), legend.numbers is not None
    places = np.array(legend.numbers or range(count), float)
    logarithmic = bool(numeric and 0 < 16 * places.min() <= places.max())
    if logarithmic and count > 2:  # evenly spaced values stay on a linear axis
        logarithmic = not np.allclose(np.diff(np.sort(places), 2) / places.max(), 0)
    scaled = np.sort(np.log(places) if logarithmic else places)
    span = float(scaled[-1] - scaled[0]) or max(abs(float(scaled[0])), 1.0)
    gap = float(np.diff(scaled).min()) if count > 1 else span
    margin = 0.06 * span + 0.15 * gap if numeric else 0.5
    limits = np.array([scaled[0] - margin, scaled[-1] + margin])
    if logarithmic:
        plot.set_xscale("log")
    plot.set_xlim(*(np.exp(limits) if logarithmic else limits))
    if not numeric or gap > span / 13:
        stride = math.ceil(count / _MAX_TICKS)
        labels = [short(label, 16) for label in legend.labels][::stride]
        widest = max(len(line) for label in labels for line in label.splitlines() or [""])
        crowded = len(labels) * widest > 150 / (1 + min(panels, 3))
        slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        plot.set_xticks(places[::stride], labels, minor=False, **slant)
        plot.xaxis.set_minor_locator(NullLocator())
    plot.set_xlabel(short(legend.title, 40 if panels > 1 else 60))
    return places, min(gap, span / 6), logarithmic


def _y_axis(plot: Axes, measure: Measure, values: Floats) -> float:
    """Set up the axis that all panels share, and return its top."""
    finite = np.clip(values[np.isfinite(values)], -FARTHEST, FARTHEST)
    sizes = np.abs(finite[finite != 0])
    if measure is SHARE:
        plot.set_ylim(-0.04, 1.04)
        plot.yaxis.set_major_formatter(PercentFormatter(1.0))
    elif measure.log and sizes.size and finite.min() >= NEAREST:
        room = max(1.5, (finite.max() / finite.min()) ** 0.05)
        plot.set_yscale("log")
        plot.set_ylim(finite.min() / room, finite.max() * room)
    elif measure.log and sizes.size:  # a log axis has no place for 0
        least = 10 ** math.floor(math.log10(max(sizes.min(), NEAREST)))
        decades = max(math.log10(sizes.max() / least), 1)
        plot.set_yscale("symlog", linthresh=least, linscale=max(decades / 7, 1))
        ticks = SymmetricalLogLocator(base=10, linthresh=least)
        ticks.set_params(numticks=7)
        plot.yaxis.set_major_locator(ticks)
        room = 10 ** (0.2 + decades / 20)
        plot.set_ylim(min(finite.min() * room, -least / 3), max(finite.max() * room, least))
    else:
        low, high = finite.min(initial=0.0), finite.max(initial=0.0)
        span = high - low or 1.0
        plot.set_ylim(low - 0.04 * span, low + 1.08 * span)
        plot.yaxis.set_major_locator(MaxNLocator(6, integer=measure.whole, steps=[1, 2, 5, 10]))
        if not finite.size:
            plot.set_yticks([])
    return plot.get_ylim()[1]


def _legend(
    page: Figure,
    legends: Sequence[Legend],
    series: int | None,
    outcomes: Sequence[Outcome],
    looks: dict[int, Look],
) -> None:
    handles, labels = [], []
    if series is not None:
        by_place = {_place(each, series): looks[each.cell.number] for each in outcomes}
        handles = [Line2D([], [], **by_place[place].points()) for place in sorted(by_place)]
        labels = [short(label, 30) for label in legends[series].labels]
    if any(each.inert for each in outcomes):
        handles.append(Line2D([], [], linestyle="none"))
        labels.append(short(INERT_WORDS, 30))
    if handles:
        most = max(int(page.get_figwidth() / (0.65 + 0.06 * min(max(map(len, labels)), 30))), 1)
        columns = math.ceil(len(labels) / math.ceil(len(labels) / most))
        titled = series is not None and not legends[series].of_algorithms
        title = legends[series].title if series is not None and titled else None
        legend = page.legend(
            handles, ["-"] * len(labels), title=title, loc="outside lower center", ncols=columns
        )
        # Set afterwards, because matplotlib drops a label that starts with an underscore.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
