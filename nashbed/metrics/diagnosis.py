"""Why a run has not converged, and what to try next."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from nashbed.errors import counted, some
from nashbed.metrics.error_history import Trend
from nashbed.metrics.target import Target
from nashbed.network.ids import Link, NodeId
from nashbed.plan import Plan
from nashbed.text.reference import CLIP_CURE, describe_clip

_REFERENCE_DIGITS = 1e-9
_FAR_AHEAD = 4
_STEADY = 0.9  # an error that falls as a power of time keeps 0.87 of its rate over an eighth
_HOPELESS = 10**9
_CHECK = "`nashbed check` tells whether it would converge without an attack"


class Judgement(NamedTuple):
    verdict: str
    cause: str | None = None
    """A key of CAUSES."""
    reason: str | None = None
    next_step: str | None = None
    more_iterations: int | None = None
    converged_at: int | None = None


class Symptoms(NamedTuple):
    """How a run ended that is not steadily within the tolerance."""

    iteration: int
    error: float
    size: float
    """The length of the strategies."""
    trend: Trend | None
    disturbance: str | None
    """The latest, as a clause."""
    exits: int
    """How often the error has left the tolerance, if it is within it at the end."""
    believed: Sequence[Link]
    """The links on which an attacker that has altered something is listened to."""
    cut_off: Sequence[NodeId]
    """The insiders that no honest player listens to."""
    apart_by_outage: str | None
    apart_by_distrust: str | None
    biased: bool
    """Whether messages were lost under an algorithm that cannot make up for them."""
    awaited: Sequence[NodeId]
    """The players that have left so lately that the others still count on them."""


def obstructed(target: Target) -> Judgement:
    """The verdict where the target has an obstacle."""
    if target.disconnection:
        step = "add links, so that every honest player can reach every other without an attacker"
        return _failed("disconnected", str(target.obstacle), step)
    step = "judge the run by its regret, which needs no reference and is zero at any equilibrium"
    return Judgement("unknown", "no_reference", target.obstacle, step)


def elsewhere(error: float, arrived: bool) -> Judgement:
    reason = (
        f"the game has several equilibria, and the run ended {'at' if arrived else 'next to'} one "
        f"that is not the reference, at a squared distance of {error:.2g} from that"
    )
    step = "try other values of game.start to see which equilibrium each leads to"
    return Judgement("unknown", "other_equilibrium", reason, step)


def diagnose(plan: Plan, target: Target, seen: Symptoms) -> Judgement:
    """What keeps a run from ever arriving comes before how its error moves."""
    own = _of_the_error(plan, seen)
    found = _hindrance(plan, target, seen)
    if found is None:
        return own
    if found.cause in ("insider_cut_off", "unsettled"):
        return found
    trend = seen.trend
    # An attacker's noise can look like a fall for a while.
    noisy = trend is not None and trend.swings and found.cause == "believed"
    if trend is None or (own.cause == "falling" and not noisy and not _slows(plan, seen, trend)):
        # The hindrance may be harmless, or about to end: the error does not show it yet.
        return own._replace(reason=f"{own.reason}; but {found.reason}")
    return found._replace(reason=f"{found.reason}; {own.reason}")


def _failed(cause: str, reason: str, next_step: str, more: int | None = None) -> Judgement:
    return Judgement("not_converged", cause, reason, next_step, more)


def _hindrance(plan: Plan, target: Target, seen: Symptoms) -> Judgement | None:
    if seen.cut_off:
        reason = (
            f"the honest players have cut off {_named('insider', seen.cut_off)}, whose "
            "contribution is therefore missing from their estimates"
        )
        step = "compare the costs, which tell who pays for that; more iterations will not help"
        return _failed("insider_cut_off", reason, step)
    if seen.awaited:
        reason = (
            f"the others still count on {_named('player', seen.awaited)}, since a link is only "
            f"given up after {plan.settings.timeout:,} silent rounds"
        )
        return _failed("unsettled", reason, "raise iterations, or lower conditions.timeout")
    if seen.apart_by_outage:
        reason = f"the links that still work leave the honest players apart: {seen.apart_by_outage}"
        return _failed("disconnected", reason, "end the outage sooner, or add links around it")
    if seen.believed:
        attackers, victims = (dict.fromkeys(ends) for ends in zip(*seen.believed, strict=True))
        verb = "is" if len(attackers) == 1 else "are"
        reason = (
            f"{_named('attacker', attackers)} {verb} still believed by {_named('player', victims)}"
        )
        step = f'{plan.settings.name} cuts nobody off, so try algorithm.name = "hardened"'
        if plan.settings.code is not None:
            step = f"{plan.settings.name} cuts nobody off, so give its class `uses_trust = True`"
        if plan.uses_trust:
            step = "give the sensor more iterations, or let its samples tell attackers apart better"
        return _failed("believed", reason, f"{step}; {_CHECK}")
    if seen.apart_by_distrust:
        reason = f"distrust among the honest players leaves them apart: {seen.apart_by_distrust}"
        step = "run longer, since trust can return; or use a better sensor, or more links"
        return _failed("distrust", reason, step)
    if target.reference.clip:
        return _failed("clip", describe_clip(target.reference.clip), CLIP_CURE)
    if seen.biased:
        reason = f"each message that is lost or late shifts the sum that {plan.settings.name} keeps"
        return _failed("loss", reason, 'set algorithm.name = "relay", which has no sum to lose')
    if not plan.traits.keeps_sum:
        reason = f"{plan.settings.name} does not keep the sum, so it misses the equilibrium"
        return _failed("stuck", reason, 'try algorithm.name = "hardened"')
    return None


def _of_the_error(plan: Plan, seen: Symptoms) -> Judgement:
    trend = seen.trend
    calmer = "lower algorithm.step" if plan.settings.step else "give algorithm.step a small number"
    if "step" not in plan.traits.options:
        calmer = "give the algorithm a smaller step"
    calmer += _or_more_rounds(plan)
    if trend is not None and trend.kind == "falling" and trend.level > plan.tolerance:
        return _falling(plan, seen, trend)
    if seen.exits:
        reason = (
            f"the error oscillates: it keeps crossing the tolerance, and left it {seen.exits} times"
        )
        if trend is None or trend.kind == "falling":
            calmer = "raise iterations, to see whether it stays within the tolerance"
        return _failed("oscillating", reason, calmer)
    if math.sqrt(seen.error) < _REFERENCE_DIGITS * seen.size:
        reason = f"the error is down to rounding, at {seen.error:.2g}, and the tolerance is lower"
        return _failed("rounding", reason, "raise the tolerance, or leave it out")
    if trend is None:
        reason = "the run is too short to show where the error is going"
        if seen.disturbance:
            reason = f"{seen.disturbance}, too recently to show where the error is going"
        return _failed("unsettled", reason, "raise iterations, to get well past the last change")
    if trend.kind == "rising":
        step = f"raise iterations to see whether it turns; if not, {calmer}"
        return _failed("rising", f"the error is still rising, and is at {seen.error:.2g}", step)
    if trend.swings:
        reason = f"the strategies oscillate, with a squared error of up to {trend.level:.2g}"
        if trend.kind != "oscillating":
            reason += ", but it is too soon to tell whether that lasts"
            calmer = f"raise iterations; if it does last, {calmer}"
        return _failed("oscillating", reason, calmer)
    reason = f"the players are stuck at a wrong point, at a squared error of {seen.error:.2g}"
    step = "more iterations will not help; `nashbed check` tests the network, the game and the step"
    return _failed("stuck", reason, step)


def _falling(plan: Plan, seen: Symptoms, trend: Trend) -> Judgement:
    more = _iterations_left(plan, seen.iteration, trend)
    reason = "the error is still falling" + (", with ups and downs" if trend.swings else "")
    faster, slows = _or_more_rounds(plan), _slows(plan, seen, trend)
    if more is None:
        step = f"raise the tolerance, or take a larger step that does not shrink{faster}"
        return _failed("falling", f"{reason}, but too slowly ever to reach the tolerance", step)
    count = counted(more, "more iteration")
    # Slower modes come to the fore with time, so a long way ahead is mostly longer than it looks.
    far = more > _FAR_AHEAD * seen.iteration
    if slows:
        reason += f", ever more slowly, and needs at least {count}, if it arrives at all"
        reason += f" ({seen.disturbance})" if seen.disturbance else ""
    else:
        reason += f", and needs about {count}, or {seen.iteration + more:,} in all"
        reason += ", which is a rough guess so far ahead" * far
    enough = _rounded_up(seen.iteration + more * (3 if far or slows else 1.5))
    return _failed("falling", reason, f"set iterations = {enough}{faster}", more)


def _or_more_rounds(plan: Plan) -> str:
    return "" if plan.traits.rounds else ", or raise algorithm.rounds"


def _slows(plan: Plan, seen: Symptoms, trend: Trend) -> bool:
    """Whether the fall slackens by more than a shrinking step, or the luck of losses, explains."""
    if plan.conditions and plan.conditions.drops_messages and not seen.biased:
        return False
    _, power, offset = plan.settings.step or (0, 0, 0)
    earlier = trend.measured_at - 2 * (seen.iteration - trend.measured_at)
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


def _named(noun: str, nodes: Collection[NodeId]) -> str:
    return f"{noun}{'s' * (len(nodes) > 1)} {some(nodes, 4)}"


def _rounded_up(value: float) -> int:
    unit: int = 10 ** max(len(str(int(value))) - 2, 1)
    return math.ceil(value / unit) * unit
