"""The report's tables on lost messages, outages and timeouts."""

import numpy as np

from nashbed.errors import some
from nashbed.metrics.link_state import is_timeout
from nashbed.reports.table import ReportTable
from nashbed.storage.derived import loss_counts
from nashbed.storage.run_reader import Run


def of_run(run: Run) -> list[ReportTable]:
    return [each for each in (_by_link(run), _outages(run)) if each.rows]


def _by_link(run: Run) -> ReportTable:
    rows = []
    if run.losses:
        lost, rounds = (each[-1].astype(int) for each in loss_counts(run))
        shares, links = lost / np.maximum(rounds, 1), list(run.losses)
        rows = [
            [*map(str, links[at]), int(lost[at]), int(rounds[at]), f"{shares[at]:.1%}"]
            for at in np.argsort(-shares, kind="stable")
        ]
    header = "sender", "receiver", "messages lost", "of messages due", "share"
    return ReportTable("loss-table", "Losses by link", "The worst come first.", header, rows)


def _outages(run: Run) -> ReportTable:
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
    return ReportTable(
        "outages", "Outages and timeouts", note, ["iteration", "what", "where"], rows
    )
