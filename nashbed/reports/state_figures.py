"""Figures of what the honest players hold: strategies, and estimates of the aggregate."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nashbed.folder.reader import Run
from nashbed.look import style
from nashbed.look.labels import short
from nashbed.look.picture import victims
from nashbed.model import Floats
from nashbed.reports.curves import crowd, line
from nashbed.reports.drawing import (
    Plate,
    Scale,
    iteration_axis,
    legend,
    mark_events,
    value_axis,
)
from nashbed.reports.settings import base_load, sums_strategies

_MOST_NAMED = 8
_LAYERS = (style.SKY, style.WINE, "#f3cf7a", style.BLUE)  # they differ in greyscale too
_GOAL: dict[str, Any] = {"color": style.INK, "ls": (0, (4, 3)), "lw": 0.7, "zorder": 3}


class _Goal(NamedTuple):
    """The equilibrium, as (player, coordinate), while the same players are present."""

    first: int
    last: int
    x: Floats


def strategies(run: Run) -> Plate:
    axis, which = _coordinate(run.x)
    goals = [goal._replace(x=goal.x[:, axis]) for goal in _goals(run)]
    caption = f"Each honest player's strategy{which}"
    caption += ", against its value at the equilibrium." if goals else "."
    figure = _by_player(run, np.atleast_3d(run.x)[..., axis], goals, f"strategy{which}")
    return Plate("strategies", "Strategies", caption, figure)


def aggregate(run: Run) -> Plate:
    axis, which = _coordinate(run.sigma)
    known = _goals(run) if sums_strategies(run.folder) else []
    goals = [goal._replace(x=goal.x[:, axis].sum(keepdims=True)) for goal in known]
    caption = f"Each honest player's estimate of the aggregate{which}"
    caption += ", against the aggregate at the equilibrium." if goals else "."
    label = f"estimate of the aggregate{which}"
    figure = _by_player(run, np.atleast_3d(run.sigma)[..., axis], goals, label)
    return Plate("aggregate", "Aggregate estimates", caption, figure)


def profile(run: Run) -> Plate | None:
    """Vector strategies at the end, stacked coordinate by coordinate."""
    final = run.summary["strategies"]
    if run.x.ndim < 3 or not final:
        return None
    x = np.clip(np.array(list(final.values()), dtype=float), -1e100, 1e100)
    load = base_load(run.folder, x.shape[1])
    figure = style.figure()
    axes = figure.subplots()
    edges = np.arange(x.shape[1] + 1) + (0.5 if load is None else 0)
    floor = np.zeros(x.shape[1]) if load is None else load
    if load is not None:
        axes.stairs(load, edges, fill=True, color="#d5d9de", label="base load")
    layers = {f"player {short(name)}": row for name, row in zip(final, x, strict=True)}
    if len(x) > len(_LAYERS) or (x < 0).any():
        layers = {f"all {len(x):,} players": x.sum(axis=0)}
    top = floor
    for (label, row), color in zip(layers.items(), _LAYERS, strict=False):
        axes.stairs(top + row, edges, baseline=top, fill=True, color=color, label=label)
        top = top + row
    if goal := run.summary["equilibrium"]:
        total = floor + np.sum(list(goal.values()), axis=0)
        axes.stairs(total, edges, baseline=None, label="equilibrium", **{**_GOAL, "lw": 1.1})
    iteration_axis(axes, edges[-1], edges[0])
    axes.use_sticky_edges = False
    axes.autoscale(axis="y")
    axes.set_ylim(bottom=0 if min(top.min(), floor.min()) >= 0 else None)
    caption = "The final strategies, added up in each coordinate."
    axes.set(xlabel="coordinate", ylabel="sum of the strategies")
    if load is not None:
        caption = "The final charging in each hour, on top of the base load."
        axes.set(xlabel="hours from the start of the base load", ylabel="load")
    legend(figure, axes)
    return Plate("profile", "Final profile", caption, figure)


def _by_player(run: Run, values: Floats, goals: list[_Goal], label: str) -> Figure:
    figure = style.figure(height_inches=3.4)
    reference = goals[-1].x if goals else np.nan_to_num(values[-1])
    typical = float(np.abs(reference).max())
    # A spike after a reset, or a forged value, flattens the approach: show that beside it.
    spiky = 0 < 5 * typical < np.nanmax(np.abs(values), initial=0)
    whole = figure.add_subplot(1, 1 + spiky, 1)
    _draw_players(whole, run, values, goals, value_axis(whole, values, typical))
    whole.set_ylabel(label)
    if spiky:
        near = figure.add_subplot(1, 2, 2)
        _draw_players(near, run, values, goals, lambda each: each.clip(-9 * typical, 9 * typical))
        near.set_ylim(reference.min() - typical, reference.max() + typical)
        near.set_ylabel(f"close-up of the {'equilibrium' if goals else 'final values'}")
    legend(figure, whole)
    return figure


def _draw_players(axes: Axes, run: Run, values: Floats, goals: list[_Goal], scale: Scale) -> None:
    curves = scale(values)
    heard = victims(run, run.summary["iterations"])
    hit = np.array([player in heard for player in run.players])
    # Names go to the victims, or to everyone where there are none, if there are few enough.
    named = hit if hit.any() else np.ones_like(hit)
    if named.sum() > _MOST_NAMED:
        named = np.zeros_like(hit)
    others = ~hit & ~named
    label = f"{others.sum():,} {'other ' * bool(hit.any())}player{'s' * bool(others.sum() > 1)}"
    crowd(axes, run.iterations, curves[:, others], label, style.GREY if hit.any() else style.BLUE)
    label = f"{hit.sum():,} victims"
    crowd(axes, run.iterations, curves[:, hit & ~named], label, style.WINE, "--")
    for index, (place, look) in enumerate(
        zip(np.flatnonzero(named), style.series_looks(named.sum()), strict=True)
    ):
        label = f"player {short(run.players[place])}{', a victim' if hit.any() else ''}"
        line(axes, run.iterations, curves[:, place], lw=1.2, label=label, **look.curve(index))
    for index, goal in enumerate(goals):
        heights = scale(np.unique(goal.x.round(9)))
        # Many dashed lines would hide the curves, so they shrink to ticks at the end.
        first = goal.first if len(heights) <= 12 else goal.last - (goal.last - goal.first) / 40
        axes.hlines(heights, first, goal.last, label="" if index else "equilibrium", **_GOAL)
    mark_events(axes, run)
    iteration_axis(axes, run.summary["iterations"])


def _coordinate(values: Floats) -> tuple[int, str]:
    """The coordinate of a vector to follow over time: the one that ends largest."""
    if values.ndim < 3:
        return 0, ""
    with np.errstate(over="ignore"):
        axis = int(np.nansum(np.abs(values[-1]), axis=0).argmax())
    return axis, f" in coordinate {axis + 1}"


def _goals(run: Run) -> list[_Goal]:
    last = run.summary["iterations"]
    moves = [
        (event["iteration"], event["strategies"])
        for event in run.events
        if event["event"] == "equilibrium" and event["iteration"] <= last
    ]
    # The first equilibrium has no event, so it is known only if everyone is there again later.
    known = [run.summary["equilibrium"], *(goal for _, goal in moves)]
    whole = next((goal for goal in known if goal and len(goal) == len(run.players)), None)
    moves.insert(0, (0, whole))
    ends = [*(first for first, _ in moves[1:]), max(last, 1)]
    return [
        _Goal(first, end, np.array(list(goal.values()), dtype=float).reshape(len(goal), -1))
        for (first, goal), end in zip(moves, ends, strict=True)
        if goal
    ]
