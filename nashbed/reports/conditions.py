"""What the network did to a run: figures of losses and of the age of news, and their tables."""

import numpy as np
from matplotlib.ticker import PercentFormatter

from nashbed.arrays import Floats
from nashbed.errors import some
from nashbed.metrics.link_state import is_timeout
from nashbed.plotting import style
from nashbed.reports.cells import Table, table
from nashbed.reports.drawing import Plate, iteration_axis, legend, mark_events
from nashbed.reports.state_figures import draw_players
from nashbed.storage.run_reader import Run

_STRETCHES = 60


def losses(run: Run) -> Plate | None:
    if not run.losses or len(run.iterations) < 2:
        return None
    rows = np.unique(np.linspace(0, len(run.iterations) - 1, _STRETCHES + 1).round().astype(int))
    lost, rounds = (np.diff(each[rows], axis=0) for each in _counts(run))
    figure = style.figure(height_inches=2.8)
    axes = figure.subplots()
    with np.errstate(invalid="ignore"):
        share, worst = lost.sum(axis=1) / rounds.sum(axis=1), np.fmax.reduce(lost / rounds, axis=1)
    edges = run.iterations[rows]
    axes.stairs(share, edges, baseline=None, color=style.BLUE, lw=1.4, label="all links", zorder=3)
    axes.stairs(worst, edges, baseline=None, color=style.INK, ls=":", label="the worst link")
    axes.set(ylim=(-0.02, 1.02), ylabel="rounds without a message")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    mark_events(axes, run)
    iteration_axis(axes, run.summary["iterations"])
    legend(figure, axes)
    caption = (
        "The share of rounds in which nothing arrived on a link into an honest player, because "
        "of loss, delay, sleep or an outage. Each step covers a few iterations, and has its own "
        "worst link."
    )
    return Plate("losses", "Lost messages", caption, figure)


def age(run: Run) -> Plate | None:
    if run.age is None:
        return None
    figure = style.figure()
    axes = figure.subplots()
    draw_players(axes, run, run.age)
    axes.set(ylim=(0, None), ylabel="oldest contribution (rounds)")
    legend(figure, axes)
    caption = "How long ago the oldest contribution in each player's estimate was made."
    return Plate("age", "Age of what players know", caption, figure)


def tables(run: Run) -> list[Table]:
    return [each for each in (_by_link(run), _outages(run)) if each.rows]


def _counts(run: Run) -> tuple[Floats, Floats]:
    """(row, link): the rounds lost so far, and all so far. They stand still during an absence."""
    lost, rounds = (
        np.fmax.accumulate(np.nan_to_num(np.column_stack([each[link] for link in run.losses])))
        for each in (run.losses, run.link_rounds)
    )
    return lost, rounds


def _by_link(run: Run) -> Table:
    rows = []
    if run.losses:
        lost, rounds = (each[-1].astype(int) for each in _counts(run))
        shares, links = lost / np.maximum(rounds, 1), list(run.losses)
        rows = [
            [*map(str, links[at]), int(lost[at]), int(rounds[at]), f"{shares[at]:.1%}"]
            for at in np.argsort(-shares, kind="stable")
        ]
    header = "sender", "receiver", "rounds without a message", "of rounds", "share"
    return table("loss-table", "Losses by link", "The worst come first.", header, rows)


def _outages(run: Run) -> Table:
    rows = []
    for event in run.events:
        kind, iteration = event["event"], event["iteration"]
        if iteration > run.summary["iterations"]:
            break
        if kind in ("link_down", "link_up"):
            links = some([f"{a} \N{RIGHTWARDS ARROW} {b}" for a, b in event["links"]], 8)
            rows.append(
                [iteration, f"an outage {'begins' if kind == 'link_down' else 'ends'}", links]
            )
        elif event.get("scheduled"):
            what = f"an outage {'begins' if kind == 'leave' else 'ends'}"
            rows.append([iteration, what, f"player {event['player']}"])
        elif kind == "heard" or is_timeout(event):
            what = "the link delivers again" if kind == "heard" else "the link times out"
            rows.append(
                [iteration, what, f"{event['neighbor']} \N{RIGHTWARDS ARROW} {event['player']}"]
            )
    note = "A link that times out was silent for too long. That says nothing against its sender."
    return table("outages", "Outages and timeouts", note, ["iteration", "what", "where"], rows)
