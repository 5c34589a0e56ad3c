"""What the report's figures share: axes for numbers of any size, and marks for events."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from nashbed.arrays import Floats
from nashbed.plotting import style
from nashbed.plotting.network_picture import turns
from nashbed.plotting.outages import Outages
from nashbed.storage.run_reader import Run

_MOST_COLUMNS = 5
_MARKS = {
    "injection": (style.VERMILION, "v", "attacker injected"),
    "arrival": (style.ORANGE, "P", "attacker joins"),
    "turn": (style.WINE, "D", "attacker turns"),
    "leave": (style.INK, "X", "node leaves"),
    "return": (style.GREEN, "^", "player returns"),
}
GOAL: dict[str, Any] = {"color": style.INK, "ls": (0, (4, 3)), "lw": 0.7, "zorder": 3}
LIMIT: dict[str, Any] = {
    "color": style.VERMILION,
    "lw": 2.8,
    "zorder": 1.9,
}  # wide, as curves rest on it
Scale = Callable[[Any], Floats]


class Plate(NamedTuple):
    """A figure with its file name, heading and caption."""

    name: str
    title: str
    caption: str
    figure: Figure


def iteration_axis(axes: Axes, last: float, first: float = 0, close_up: bool = False) -> None:
    axes.set_xlim(first, max(last, first + 1))
    axes.set_xlabel("iteration (close-up)" if close_up else "iteration")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")


def error_axis(axes: Axes, errors: Sequence[Floats], tolerances: Sequence[float]) -> Scale:
    """Set up a log axis, and return the map onto it. Exact zeros go to a tick of their own.

    It plots exponents, as matplotlib's log scale overflows near 1e300 and has no place for 0.
    """
    values = np.concatenate([*errors, [each for each in tolerances if each > 0]])
    exponents = np.log10(values[values > 0]) if (values > 0).any() else np.zeros(1)
    low, high = math.floor(exponents.min()), math.floor(exponents.max()) + 1
    locator = MaxNLocator(7, integer=True, steps=[1, 2, 3, 5, 10])
    ticks = [round(tick) for tick in locator.tick_values(low, high) if low <= tick <= high]
    labels = [style.power_of_ten(tick) for tick in ticks]
    floor = float(low)
    if (values == 0).any():
        floor -= (high - low) / 10
        ticks, labels = [floor, *ticks], ["0", *labels]
    axes.set_yticks(ticks, labels)
    axes.set_ylim(floor - (high - low) / 40, high + (high - low) / 40)
    axes.set_ylabel("squared error")
    for index, tolerance in enumerate(sorted({each for each in tolerances if each > 0})):
        label = None if index else "tolerance"
        axes.axhline(math.log10(tolerance), color=style.GREY, ls="--", lw=0.9, label=label)

    def scale(error: Any) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.maximum(np.log10(error), floor))

    return scale


def value_axis(axes: Axes, values: Floats, typical: float) -> Scale:
    """A linear axis, unless a few forged values would flatten all else: then a signed log."""
    if np.nanmax(np.abs(values), initial=0) <= min(50 * max(typical, 1), 1e100):
        axes.ticklabel_format(axis="y", useOffset=False)
        return np.asarray

    def label(height: float, _: int) -> str:
        sign = "\N{MINUS SIGN}" if height < 0 else ""
        return sign + style.power_of_ten(round(abs(height))) if height else "0"

    axes.yaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(FuncFormatter(label))
    return lambda value: np.arcsinh(np.asarray(value) / 2) / math.log(10)


def mark_events(
    axes: Axes, run: Run, first: float = 0, last: float = math.inf, resets: bool = False
) -> None:
    moments = _moments(run)
    where = axes.get_xaxis_transform()
    if resets and (restarts := moments["reset"]):
        # One tick per pixel or so is enough, and keeps the PDF small.
        width = max(run.summary["iterations"] // 2000, 1)
        shown = list({k // width: k for k in sorted(restarts)}.values())
        axes.vlines(shown, 0, 1, transform=where, color=style.SKY, alpha=0.25, lw=0.8, zorder=1)
        look: dict[str, Any] = {"color": style.SKY, "ms": 7, "mew": 1.2, "label": "reset"}
        axes.plot(shown, [0.02] * len(shown), "|", transform=where, **look)
    if spans := _outages(run):
        shade: dict[str, Any] = {"fc": "#f1f2f4", "ec": "#c4c9d0", "hatch": "///", "lw": 0}
        axes.broken_barh(spans, (0, 1), transform=where, zorder=0, label="links down", **shade)
    for kind, (color, marker, label) in _MARKS.items():
        if shown := sorted(k for k in moments[kind] if first <= k <= last):
            axes.vlines(shown, 0, 1, transform=where, color=color, lw=0.8, ls=":")
            look = {"color": color, "ms": 5, "clip_on": False, "label": label}
            axes.plot(shown, [1] * len(shown), marker, transform=where, **look)


def legend(figure: Figure, *panels: Axes) -> None:
    """Below the axes, where it hides no data, in as few rows as fit."""
    entries: dict[str, Any] = {}
    for axes in panels:
        entries |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    look = {"columnspacing": 1.2, "handlelength": 3.0, "handletextpad": 0.5}
    widths = {math.ceil(len(entries) / rows) for rows in range(1, len(entries) + 1)}
    for across in sorted((each for each in widths if each <= _MOST_COLUMNS), reverse=True):
        made = figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=across, **look
        )
        if across == 1 or made.get_window_extent().width <= figure.bbox.width:
            break
        made.remove()


def _outages(run: Run) -> list[tuple[int, int]]:
    """The start and the length of each stretch with a link in a scheduled outage."""
    outages, last = Outages(), run.summary["iterations"]
    for event in run.events:
        outages.apply(event)
    return [(first, end - first) for first, end in outages.spans(last)]


def _moments(run: Run) -> dict[str, set[int]]:
    nodes, last = {node["id"]: node for node in run.network["nodes"]}, run.summary["iterations"]
    moments: dict[str, set[int]] = defaultdict(set)
    moments["turn"] = set(turns(run))
    for event in run.events:
        if event["iteration"] > last:
            break
        kind = event["event"]
        if kind == "join":
            node = nodes[event["player"]]
            hostile = "injection" if node.get("injected") else "arrival"
            kind = "return" if node["role"] == "honest" else hostile
        moments[kind].add(event["iteration"])
    return moments
