"""Detection times and false alarms. People publish these, so docs/results.md defines each one.

Time is in iterations. An event's iteration is the first in which it holds, so a change of trust in
iteration k rests on what the player had seen by the end of k - 1. A link is *live* while both of
its ends are present.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from nashbed.folder.journal import Event
from nashbed.folder.reader import Run
from nashbed.folder.standings import Node, Standing, attacks_in, onset
from nashbed.model.ids import Link, NodeId

Cause = Literal["beta", "fault", "absence", "unknown"]
Outcome = Literal["caught", "never trusted", "already distrusted", "not caught", "no attack"]
BetaAfter = Callable[[Link, int], float]
"""A link's beta after an iteration; NaN if it was not logged."""


class Change(NamedTuple):
    """One player's change of mind about one in-neighbour."""

    iteration: int
    player: NodeId
    neighbor: NodeId
    trusted: bool
    hostile: bool
    """Whether the neighbour is attacking when trusted, or had attacked when distrusted."""
    cause: Cause | None
    """Why trust ended; None where it began."""
    until: int | None
    """The iteration of the link's next change."""

    @property
    def is_false_alarm(self) -> bool:
        return self.cause == "beta" and not self.hostile


class Detection(NamedTuple):
    """How one link from an attacker to an honest player fared, from the attack's onset on."""

    attacker: NodeId
    player: NodeId
    onset: int
    outcome: Outcome
    first_distrusted_at: int | None
    shut_out_at: int | None
    """From this iteration on, the link was never both live and trusted."""
    exposure: int
    """The number of iterations in which it was."""

    @property
    def time(self) -> int | None:
        return None if self.shut_out_at is None else self.shut_out_at - self.onset


class Assessment(NamedTuple):
    changes: list[Change]
    detections: list[Detection]

    @property
    def false_alarms(self) -> list[Change]:
        return [change for change in self.changes if change.is_false_alarm]


class _Span(NamedTuple):
    first: int
    last: int
    trusted: bool


def assess(run: Run) -> Assessment | None:
    """None for an algorithm without a trusted set, which detects nothing."""
    if not run.summary["uses_trust"]:
        return None
    rows = {iteration: row for row, iteration in enumerate(run.iterations.tolist())}

    def beta_after(link: Link, iteration: int) -> float:
        logged = iteration in rows and link in run.beta
        return float(run.beta[link][rows[iteration]]) if logged else math.nan

    links = [(sender, receiver) for sender, receiver in run.network["links"]]
    last = run.summary["iterations"]
    return assess_events(run.network["nodes"], links, run.events, last, beta_after)


def assess_events(
    nodes: Sequence[Node],
    links: Sequence[Link],
    events: Sequence[Event],
    last: int,
    beta_after: BetaAfter,
) -> Assessment:
    """`events` are in order of iteration; those after the `last` finished one do not count."""
    node = {each["id"]: each for each in nodes}
    about: dict[Link | NodeId, list[Event]] = defaultdict(list)
    for event in events:
        if event["iteration"] > last:
            break
        if event["event"] in ("join", "leave"):
            about[event["player"]].append(event)
        elif event["event"] in ("trust", "distrust", "fault"):
            about[event["neighbor"], event["player"]].append(event)
    changes: list[Change] = []
    detections = []
    for link in links:
        sender, receiver = node[link[0]], node[link[1]]
        first = onset(sender)
        if receiver["role"] != "honest" or (first is None and link not in about):
            continue
        story = sorted(about[link[0]] + about[link[1]] + about[link], key=_iteration)
        spans = list(_live_spans(sender, receiver, story, last))
        changes += _changes(sender, link, story, spans, beta_after)
        if first is not None:
            detections.append(_detection(link, first, spans))
    changes.sort(key=lambda change: change.iteration)
    return Assessment(changes, detections)


def isolation_time(detections: Sequence[Detection]) -> int | None:
    """The longest detection time of these links; None unless all that attacked were shut out."""
    times = [each.time for each in detections if each.outcome != "no attack"]
    return None if None in times else max((t for t in times if t is not None), default=None)


def _iteration(event: Event) -> int:
    return int(event["iteration"])


def _live_spans(sender: Node, receiver: Node, story: list[Event], last: int) -> Iterator[_Span]:
    standing, first = Standing(), 1
    steps = [(k, list(events)) for k, events in groupby(story, _iteration)]
    for iteration, events in [*steps, (last + 1, [])]:
        if first < iteration and standing.present(sender) and standing.present(receiver):
            yield _Span(first, iteration - 1, standing.trusts(sender, receiver))
        for event in events:
            standing.apply(event)
        first = max(iteration, 1)


def _changes(
    sender: Node, link: Link, story: list[Event], spans: list[_Span], beta_after: BetaAfter
) -> Iterator[Change]:
    turns = [event for event in story if event["event"] in ("trust", "distrust")]
    faults = [event for event in story if event["event"] == "fault"]
    # Every event of the story ends a span, so a link live in k - 1 and k has an edge at both.
    starts, ends = {span.first for span in spans}, {0, *(span.last for span in spans)}
    for index, event in enumerate(turns):
        k, trusted = _iteration(event), event["event"] == "trust"
        cause: Cause | None = None
        if not trusted:
            live = k in starts and k - 1 in ends
            cause = _cause(k, beta_after(link, k - 1), faults) if live else "absence"
        until = _iteration(turns[index + 1]) if index + 1 < len(turns) else None
        hostile = attacks_in(sender, k if trusted else k - 1)
        yield Change(k, link[1], link[0], trusted, hostile, cause, until)


def _cause(iteration: int, beta: float, faults: list[Event]) -> Cause:
    if not math.isnan(beta):
        return "beta" if beta < 0 else "fault"
    if any(fault["iteration"] == iteration - 1 for fault in faults):
        return "fault"
    # Only the 1st, 2nd, 4th... fault is logged, so after the second, one may have gone unlogged.
    unlogged = any(each["iteration"] < iteration and each["count"] > 1 for each in faults)
    return "unknown" if unlogged else "beta"


def _detection(link: Link, first: int, spans: list[_Span]) -> Detection:
    during = [span._replace(first=max(span.first, first)) for span in spans if span.last >= first]
    if not during:
        return Detection(*link, first, "no attack", None, None, 0)
    trusted = [span for span in during if span.trusted]
    exposure = sum(span.last - span.first + 1 for span in trusted)
    distrusted_at = next((span.first for span in during if not span.trusted), None)
    if during[-1].trusted:
        return Detection(*link, first, "not caught", distrusted_at, None, exposure)
    if trusted:
        return Detection(*link, first, "caught", distrusted_at, trusted[-1].last + 1, exposure)
    once = any(span.trusted for span in spans)
    outcome: Outcome = "already distrusted" if once else "never trusted"
    return Detection(*link, first, outcome, distrusted_at, first, 0)
