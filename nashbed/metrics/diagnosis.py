"""Why a run has not converged: what stands in its way, and how its error moves."""

import math

import numpy as np

from nashbed.metrics import findings as found
from nashbed.metrics.error_history import Trend
from nashbed.metrics.final_state import FinalState
from nashbed.network.graph import Gap, why_not_connected
from nashbed.network.ids import Link, NodeId
from nashbed.plan import Plan

_REFERENCE_DIGITS = 1e-9
_FAR_AHEAD = 4
_STEADY = 0.9  # An error that falls as a power of time keeps 0.87 of its rate over an eighth.
_HOPELESS = 10**9


def obstacle_in(end: FinalState, run: int, trend: Trend | None) -> found.Obstacle | None:
    """The first thing found that can keep the run from arriving."""
    plan, detector = end.plan, end.detectors[run]
    live = [link for link in detector.roles.onsets if detector.is_live(link)]
    heeded = [link for link in live if not plan.uses_trust or detector.trusts(link)]
    unheeded = {sender for sender, _ in live} - {sender for sender, _ in heeded}
    if cut_off := [node for node in end.target.insiders if node in unheeded]:
        return found.InsidersCutOff(cut_off)
    if awaited := _awaited(end):
        return found.DepartureUnnoticed(awaited)
    # A network that changes may be apart at any one time, so short outages do not count.
    down = {link for link, since in end.roster.down_since.items() if since <= 0.75 * end.iteration}
    if gap := _gap_without(end, down | detector.network.timed_out):
        return found.Disconnected(gap, by_outage=True)
    harmful = set(end.attacking).difference(end.inert(run))
    if believed := [link for link in heeded if link[0] in harmful]:
        return found.Believed(*(list(dict.fromkeys(ends)) for ends in zip(*believed, strict=True)))
    if gap := _gap_without(end, detector.network.distrusted):
        return found.Distrust(gap)
    if end.target.reference.clip:
        return found.Clipped(end.target.reference.clip)
    if _is_biased(end, run, trend):
        return found.Loss()
    return None if plan.traits.keeps_sum else found.SumNotKept()


def course_of(end: FinalState, run: int, trend: Trend | None) -> found.Finding:
    """How the error moves at the end of a run that is not steadily within the tolerance."""
    plan, error = end.plan, float(end.errors[run])
    if trend is not None and trend.kind == "falling" and trend.level > plan.tolerance:
        more = _iterations_left(plan, end.iteration, trend)
        # Slower modes come to the fore with time, so a long way ahead is longer than it looks.
        far = more is not None and more > _FAR_AHEAD * end.iteration
        return found.Falling(trend.swings, _slows(end, run, trend), more, far, end.disturbance(run))
    if error <= plan.tolerance:
        lasting = trend is not None and trend.kind != "falling"
        return found.Crossing(int(end.totals.history.exits[run]), lasting)
    if math.sqrt(error) < _REFERENCE_DIGITS * np.linalg.norm(end.x[run]):
        return found.Rounding(error)
    if trend is None:
        return found.TooShort(end.disturbance(run))
    if trend.kind == "rising":
        return found.Rising(error)
    if trend.swings:
        return found.Oscillating(trend.level, lasting=trend.kind == "oscillating")
    return found.Stuck(error)


def _awaited(end: FinalState) -> list[NodeId]:
    """The others notice a departure after the timeout, and the news takes a round per seat."""
    settings, roster = end.plan.settings, end.roster
    recent = settings.rounds_before(end.iteration) - settings.timeout - len(roster.senders)
    return [node for node, at in roster.out_since.items() if settings.rounds_before(at) > recent]


def _gap_without(end: FinalState, missing: set[Link]) -> Gap | None:
    players = end.target.players
    if not any(map(set(players).issuperset, missing)):
        return None
    return why_not_connected(players, set(end.plan.network.links) - missing)


def _is_biased(end: FinalState, run: int, trend: Trend | None) -> bool:
    if not end.plan.traits.mixes or end.totals.lost is None:
        return False
    # What a player's outage did is often undone by the restart that follows it.
    lasting = end.roster.had_outages and trend is not None and trend.kind == "stuck"
    return bool(end.totals.lost[run] or lasting)


def _slows(end: FinalState, run: int, trend: Trend) -> bool:
    """Whether the fall slackens by more than a shrinking step, or the luck of losses, explains."""
    plan = end.plan
    if plan.conditions and plan.conditions.drops_messages and not _is_biased(end, run, trend):
        return False
    _, power, offset = plan.settings.step or (0, 0, 0)
    earlier = trend.measured_at - 2 * (end.iteration - trend.measured_at)
    shrinking = ((earlier + offset) / (trend.measured_at + offset)) ** power if power else 1
    return bool(trend.rate < _STEADY * shrinking * trend.earlier_rate)


def _iterations_left(plan: Plan, now: int, trend: Trend) -> int | None:
    """The error's logarithm falls in proportion to the steps taken, which may shrink."""
    if not plan.tolerance:
        return None
    more = (math.log(trend.level) - math.log(plan.tolerance)) / trend.rate
    _, power, offset = plan.settings.step or (0, 0, 0)
    if power:
        # The steps from now on, each as a multiple of the present one, must add up to this.
        needed = more * ((now + offset) / (trend.measured_at + offset)) ** power / (now + offset)
        if (power - 1) * needed >= 1:
            return None
        growth = needed if power == 1 else math.log1p((1 - power) * needed) / (1 - power)
        more = (now + offset) * math.expm1(min(growth, 100))
    return math.ceil(more) if more < _HOPELESS else None
