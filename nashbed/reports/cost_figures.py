"""Figures of what the players paid, and of the shared limits over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from nashbed.arrays import Floats
from nashbed.plotting import style
from nashbed.plotting.network_picture import victims
from nashbed.plotting.node_labels import short
from nashbed.reports.cost_tables import cost_rows, totals
from nashbed.reports.curves import MOST_LINES, band, crowd, line
from nashbed.reports.drawing import (
    GOAL,
    LIMIT,
    Plate,
    iteration_axis,
    legend,
    mark_events,
    value_axis,
)
from nashbed.storage.run_reader import Batch, Run

_MOST_LIMITS = 4
_BARS = {  # fill and hatching
    "honest player": (style.SKY, ""),
    "victim": (style.BLUE, ""),
    "insider": ("#fbe3d3", "////"),
    "all honest players together": (style.INK, ""),
}


def costs(result: Run | Batch) -> Plate | None:
    summary = result.summary
    rows = cost_rows(summary) if summary.get("costs") else {}
    if all(row["beyond"] is None for row in rows.values()):
        return None
    hit = set(map(str, victims(result, summary["iterations"]))) if isinstance(result, Run) else ()
    insiders = {name: rows.pop(name) for name in summary.get("insiders") or {}}
    bars = [(name, "victim" if name in hit else "honest player", row) for name, row in rows.items()]
    if insiders:
        # Beside their total, the bars of many players would be too low to see.
        bars = bars if len(bars) <= MOST_LINES else []
        bars.append(("all", "all honest players together", totals(result)))
        bars += [(name, "insider", row) for name, row in insiders.items()]
    panels = {"beyond": "extra cost at the end", "overpaid": "extra cost over the whole run"}
    caption = "What each player pays beyond its cost at the equilibrium. Below zero, it gains."
    known = [row for row in [*rows.values(), *insiders.values()] if row["beyond"] is not None]
    # What is left of a converged run is rounding, and must not look like a loss.
    if all(abs(row["beyond"]) <= 1e-4 * abs(row["equilibrium"]) for row in known):
        del panels["beyond"]
        caption += " At the end, every cost is within 0.01% of that at the equilibrium."
    figure = style.figure()
    for place, (key, label) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(1, len(panels), place, ylabel=label)
        heights = np.array([row[key] for *_, row in bars], dtype=float).clip(-1e100, 1e100)
        for part, (fill, hatch) in _BARS.items():
            if places := [at for at, bar in enumerate(bars) if bar[1] == part]:
                look: dict[str, Any] = {
                    "fc": fill,
                    "hatch": hatch,
                    "ec": style.VERMILION,
                    "lw": 0.6 * bool(hatch),
                }
                axes.bar(places, heights[places], label=part, **look)
        _name_bars(axes, [name for name, *_ in bars], 72 // len(panels))
    legend(figure, axes)
    caption += " These are means over the runs." if isinstance(result, Batch) else ""
    return Plate("costs", "Who gains and who pays", caption, figure)


def _name_bars(axes: Axes, names: list[str], room: int) -> None:
    axes.axhline(0, color=style.INK, lw=0.7)
    axes.grid(visible=False, axis="x")
    axes.set_xlabel("player")
    step = 1 if len(names) <= MOST_LINES else len(names) // 8
    shown = [short(name, 10) for name in names[::step]]
    upright = len(shown) * (max(map(len, shown)) + 0.5) > room
    axes.set_xticks(
        range(0, len(names), step), shown, rotation=90 * upright, size=7 if upright else 9
    )


def limits(run: Run) -> Plate | None:
    if run.usage is None:
        return None
    given = run.summary["limits"]
    worst = sorted(range(len(given)), key=lambda at: -given[at]["iterations_exceeded"])
    shown = sorted(worst[:_MOST_LIMITS])
    figure = style.figure(height_inches=1.2 + 1.9 * len(shown))
    panels = figure.subplots(len(shown), 1 + (run.multipliers is not None), squeeze=False)
    for index, row in zip(shown, panels, strict=True):
        which = f" of limit {index + 1}" if len(given) > 1 else ""
        _usage(row[0], run, np.atleast_3d(run.usage)[:, index], index, which)
        if run.multipliers is not None:
            _multipliers(row[1], run, run.multipliers[:, :, index], index, which)
        for axes in row:
            mark_events(axes, run)
            iteration_axis(axes, run.summary["iterations"])
    legend(figure, *figure.axes)
    caption = "How much of each limit the players really use"
    caption += ", in the coordinate where it is tightest at the time." if run.x.ndim > 2 else "."
    if run.multipliers is not None:
        caption += " Beside it is the multiplier: the price that each player puts on the limit."
    if len(shown) < len(given):
        caption += f" Of {len(given)} limits, these were exceeded longest."
    return Plate("limits", "Shared limits over time", caption, figure)


def _usage(axes: Axes, run: Run, usage: Floats, index: int, which: str) -> None:
    bounds = np.broadcast_to(run.summary["limits"][index]["at_most"], usage.shape[1])
    tightest = (usage - bounds).argmax(axis=1)
    used, bound = usage[np.arange(len(usage)), tightest], bounds[tightest]
    axes.set_ylabel(f"usage{which}" + " minus the limit" * bool(np.ptp(bounds)))
    if np.ptp(bounds):  # the tightest coordinate changes, and with it the bound: draw the gap
        used, bound = used - bound, np.zeros_like(bound)
    scale = value_axis(axes, used, float(np.abs(bounds).max()))
    used, bound = scale(used), scale(bound)
    line(axes, run.iterations, used, color=style.INK, lw=0.9, label="usage")
    axes.axhline(bound[0], label="limit", **LIMIT)
    if run.summary["limits"][index]["iterations_exceeded"]:
        over = np.maximum(used, bound)
        band(axes, run.iterations, bound, over, color=style.VERMILION, alpha=0.3, label="excess")


def _multipliers(axes: Axes, run: Run, prices: Floats, index: int, which: str) -> None:
    prices = np.atleast_3d(prices)
    right = run.summary.get("equilibrium_multipliers")
    goal = np.atleast_1d(right[index]) if right else np.fmax.reduce(prices[-1], initial=0)
    axis = int(goal.argmax())
    scale = value_axis(axes, prices[..., axis], float(goal[axis]))
    crowd(axes, run.iterations, scale(prices[..., axis]), "multipliers", style.GREEN)
    if right:
        last = run.summary["iterations"]
        # It is that of the players present at the end.
        moves = [each["iteration"] for each in run.events if each["event"] == "equilibrium"]
        first = max((k for k in moves if k <= last), default=0)
        axes.hlines(scale(goal[axis]), first, last, label="equilibrium", **GOAL)
    where = f" in coordinate {axis + 1}" if len(goal) > 1 else ""
    axes.set_ylabel(f"multiplier{which}" + ("\n" if which and where else "") + where)
