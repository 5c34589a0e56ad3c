"""Figures of what the honest players hold: strategies, and estimates of the aggregate."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nashbed.arrays import Floats
from nashbed.plotting import style
from nashbed.plotting.network_picture import victims
from nashbed.plotting.node_labels import short
from nashbed.reports.curves import crowd, line
from nashbed.reports.drawing import (
    GOAL,
    Plate,
    Scale,
    iteration_axis,
    legend,
    mark_events,
    value_axis,
)
from nashbed.reports.settings import sums_strategies
from nashbed.storage.run_reader import Run

_MOST_NAMED = 8


class _Goal(NamedTuple):
    """The equilibrium, as (player, coordinate), while the same players are present."""

    first: int
    last: int
    x: Floats


def strategies(run: Run) -> Plate:
    axis, which = _coordinate(run.x)
    goals = [goal._replace(x=goal.x[:, axis]) for goal in _goals(run)]
    caption = f"Each player's strategy{which}"
    caption += ", against its value at the equilibrium." if goals else "."
    values = np.atleast_3d(run.x)[..., axis]
    if run.insider_x is not None:
        values = np.hstack([values, np.atleast_3d(run.insider_x)[..., axis]])
    figure = _by_player(run, values, goals, f"strategy{which}")
    return Plate("strategies", "Strategies", caption, figure)


def aggregate(run: Run) -> Plate:
    axis, which = _coordinate(run.sigma)
    known = _goals(run) if sums_strategies(run.folder) else []
    if run.insiders:  # their part of an equilibrium is logged for the last one only
        known = known[-1:] if run.summary["equilibrium"] else []
    goals = [goal._replace(x=goal.x[:, axis].sum(keepdims=True)) for goal in known]
    caption = f"Each honest player's estimate of the aggregate{which}"
    caption += ", against the aggregate at the equilibrium." if goals else "."
    label = f"estimated aggregate{which}"
    figure = _by_player(run, np.atleast_3d(run.sigma)[..., axis], goals, label)
    return Plate("aggregate", "Aggregate estimates", caption, figure)


def _by_player(run: Run, values: Floats, goals: list[_Goal], label: str) -> Figure:
    figure = style.figure(height_inches=3.4)
    reference = goals[-1].x if goals else np.nan_to_num(values[-1])
    typical = float(np.abs(reference).max())
    # A spike after a reset, or a forged value, flattens the approach: show that beside it.
    spiky = 0 < 5 * typical < np.nanmax(np.abs(values), initial=0)
    whole = figure.add_subplot(1, 1 + spiky, 1)
    _draw_with_goals(whole, run, values, goals, value_axis(whole, values, typical))
    whole.set_ylabel(label)
    if spiky:
        near = figure.add_subplot(1, 2, 2)
        _draw_with_goals(
            near, run, values, goals, lambda each: each.clip(-9 * typical, 9 * typical)
        )
        near.set_ylim(reference.min() - typical, reference.max() + typical)
        near.set_ylabel(f"close-up of the {'equilibrium' if goals else 'final values'}")
    legend(figure, whole)
    return figure


def _draw_with_goals(
    axes: Axes, run: Run, values: Floats, goals: list[_Goal], scale: Scale
) -> None:
    for index, goal in enumerate(goals):
        unit = np.abs(goal.x).max() or 1.0
        heights = scale(np.unique((goal.x / unit).round(9)) * unit)
        # Many dashed lines would hide the curves, so they shrink to ticks at the end.
        first = goal.first if len(heights) <= 12 else goal.last - (goal.last - goal.first) / 40
        axes.hlines(heights, first, goal.last, label="" if index else "equilibrium", **GOAL)
    draw_players(axes, run, scale(values))


def draw_players(axes: Axes, run: Run, curves: Floats) -> None:
    """A curve for each honest player; further columns are the insiders'.

    Names go to the victims, or to everyone where there are none, if there are few enough.
    """
    heard = victims(run, run.summary["iterations"])
    hit = [at for at, player in enumerate(run.players) if player in heard]
    rest = [at for at, player in enumerate(run.players) if player not in heard]
    named = hit or rest
    named = named if len(named) <= _MOST_NAMED else []
    if named is not rest:
        label = f"{len(rest):,} {'other ' * bool(hit)}player{'s' * (len(rest) > 1)}"
        crowd(axes, run.iterations, curves[:, rest], label, style.GREY if hit else style.BLUE)
    if named is not hit:
        crowd(axes, run.iterations, curves[:, hit], f"{len(hit):,} victims", style.WINE)
    for index, (at, look) in enumerate(zip(named, style.series_looks(len(named)), strict=True)):
        label = f"player {short(run.players[at])}{', a victim' * bool(hit)}"
        solid = look._replace(linestyle="-").curve(index)  # dashes are the equilibrium's here
        line(axes, run.iterations, curves[:, at], lw=1.3, label=label, **solid)
    for name, curve in zip(run.insiders, curves[:, len(run.players) :].T, strict=False):
        label = f"insider {short(name)}" if len(run.insiders) == 1 else "insiders"
        line(axes, run.iterations, curve, color=style.INK, lw=2.0, label=label)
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
    if run.summary["equilibrium"] and (last_goal := moves[-1][1]):
        insiders = run.summary.get("insiders") or {}
        moves[-1] = moves[-1][0], last_goal | {k: v["equilibrium"] for k, v in insiders.items()}
    return [
        _Goal(first, end, np.array(list(goal.values()), dtype=float).reshape(len(goal), -1))
        for (first, goal), end in zip(moves, ends, strict=True)
        if goal
    ]
