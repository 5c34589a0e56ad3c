"""A verdict in words: its reason, and what to try next."""

from collections.abc import Collection
from typing import Any

from nashbed.errors import counted, some
from nashbed.metrics import findings as found
from nashbed.metrics.findings import Disturbance, Finding, Judgement
from nashbed.network.ids import NodeId
from nashbed.plan import Plan
from nashbed.text.reference import CLIP_CURE, describe_clip, describe_problem

STILL_GOING = "the run is still going, or was killed"
_USES_OF_CHECK = {
    found.Believed: "`nashbed check` tells whether it would converge without an attack",
    found.Stuck: "`nashbed check` tests the network, the game and the step",
}


def summary_keys(judgement: Judgement, plan: Plan) -> dict[str, Any]:
    """The keys of summary.json that hold the verdict."""
    step = next_step(judgement, plan)
    if step and (use := _USES_OF_CHECK.get(type(judgement.findings[0]))):
        step += f"; {use}"
    return {
        "verdict": judgement.verdict,
        "cause": judgement.cause,
        "reason": reason(judgement, plan),
        "next_step": step,
        "more_iterations": judgement.more_iterations,
        "converged_at": judgement.converged_at,
    }


def reason(judgement: Judgement | None, plan: Plan) -> str | None:
    if judgement is None or not judgement.findings:
        return None
    first, *others = judgement.findings
    joint = "; " if isinstance(first, found.Obstacle) else "; but "
    return joint.join(describe(each, plan) for each in (first, *others))


def describe(finding: Finding, plan: Plan) -> str:
    algorithm = plan.settings.name
    match finding:
        case found.NoReference(problem):
            return describe_problem(problem)
        case found.OtherEquilibrium(error, arrived):
            return (
                "the game has several equilibria, and the run ended "
                f"{'at' if arrived else 'next to'} one that is not the reference, at a squared "
                f"distance of {error:.2g} from that"
            )
        case found.Disconnected(gap, by_outage=True):
            return f"the links that still work leave the honest players apart: {gap}"
        case found.Disconnected(gap):
            return f"the honest players present are not strongly connected: {gap}"
        case found.Distrust(gap):
            return f"distrust among the honest players leaves them apart: {gap}"
        case found.InsidersCutOff(insiders):
            return (
                f"the honest players have cut off {_named('insider', insiders)}, whose "
                "contribution is therefore missing from their estimates"
            )
        case found.DepartureUnnoticed(players):
            return (
                f"the others still count on {_named('player', players)}, since a link is only "
                f"given up after {plan.settings.timeout:,} silent rounds"
            )
        case found.Believed(attackers, players):
            who, verb = _named("attacker", attackers), "is" if len(attackers) == 1 else "are"
            return f"{who} {verb} still believed by {_named('player', players)}"
        case found.Clipped(clip):
            return describe_clip(clip)
        case found.Loss():
            return f"each message that is lost or late shifts the sum that {algorithm} keeps"
        case found.SumNotKept():
            return f"{algorithm} does not keep the sum, so it misses the equilibrium"
        case found.Falling():
            return _falling(finding, plan)
        case found.Diverged(where):
            return f"the numbers blew up: {where or 'the strategies have grown past 1e100'}"
        case found.Rising(error):
            return f"the error is still rising, and is at {error:.2g}"
        case found.Oscillating(peak, lasting):
            doubt = "" if lasting else ", but it is too soon to tell whether that lasts"
            return f"the strategies oscillate, with a squared error of up to {peak:.2g}{doubt}"
        case found.Crossing(exits):
            return (
                f"the error oscillates: it keeps crossing the tolerance, and left it {exits} times"
            )
        case found.Stuck(error):
            return f"the players are stuck at a wrong point, at a squared error of {error:.2g}"
        case found.Rounding(error):
            return f"the error is down to rounding, at {error:.2g}, and the tolerance is lower"
        case found.TooShort(None):
            return "the run is too short to show where the error is going"
        case found.TooShort(Disturbance() as since):
            return f"{_disturbance(since)}, too recently to show where the error is going"
    raise TypeError(f"there are no words for {finding!r}")


def next_step(judgement: Judgement, plan: Plan) -> str | None:
    more_rounds = "" if plan.traits.rounds else ", or raise algorithm.rounds"
    calmer = "lower algorithm.step" if plan.settings.step else "give algorithm.step a small number"
    if "step" not in plan.traits.options:
        calmer = "give the algorithm a smaller step"
    calmer += more_rounds
    if judgement.cure:
        return f"set iterations = {judgement.cure['iterations']}{more_rounds}"
    match judgement.findings[0] if judgement.findings else None:
        case found.NoReference():
            return (
                "judge the run by its regret, which needs no reference and is zero at any "
                "equilibrium"
            )
        case found.OtherEquilibrium():
            return "try other values of game.start to see which equilibrium each leads to"
        case found.Disconnected(by_outage=True):
            return "end the outage sooner, or add links around it"
        case found.Disconnected():
            return (
                "add links, so that every honest player can reach every other without an attacker"
            )
        case found.Distrust():
            return "run longer, since trust can return; or use a better sensor, or more links"
        case found.InsidersCutOff():
            return "compare the costs, which tell who pays for that; more iterations will not help"
        case found.DepartureUnnoticed():
            return "raise iterations, or lower conditions.timeout"
        case found.Believed() if plan.uses_trust:
            return "give the sensor more iterations, or let its samples tell attackers apart better"
        case found.Believed() if plan.settings.code is not None:
            return f"{plan.settings.name} cuts nobody off, so give its class `uses_trust = True`"
        case found.Believed():
            return f'{plan.settings.name} cuts nobody off, so try algorithm.name = "hardened"'
        case found.Clipped():
            return CLIP_CURE
        case found.Loss():
            return 'set algorithm.name = "relay", which has no sum to lose'
        case found.SumNotKept():
            return 'try algorithm.name = "hardened"'
        case found.Falling():
            return f"raise the tolerance, or take a larger step that does not shrink{more_rounds}"
        case found.Rising():
            return f"raise iterations to see whether it turns; if not, {calmer}"
        case found.Oscillating(lasting=True) | found.Crossing(lasting=True):
            return calmer
        case found.Oscillating():
            return f"raise iterations; if it does last, {calmer}"
        case found.Crossing():
            return "raise iterations, to see whether it stays within the tolerance"
        case found.Stuck():
            return "more iterations will not help"
        case found.Rounding():
            return "raise the tolerance, or leave it out"
        case found.TooShort():
            return "raise iterations, to get well past the last change"
    return None


def why_stopped(done: int, plan: Plan, *causes: str | None) -> str:
    return "; ".join(
        [f"stopped after {done} of {plan.iterations} iterations", *filter(None, causes)]
    )


def inert_warning(attacker: NodeId, where: str = "") -> str:
    return (
        f"attacker {attacker} altered nothing that the algorithm sends{where}, "
        "so its attack was not tested"
    )


def _falling(fall: found.Falling, plan: Plan) -> str:
    words = "the error is still falling" + ", with ups and downs" * fall.swings
    if fall.more is None:
        return f"{words}, but too slowly ever to reach the tolerance"
    count = counted(fall.more, "more iteration")
    if fall.slows:
        words += f", ever more slowly, and needs at least {count}, if it arrives at all"
        return f"{words} ({_disturbance(fall.since)})" if fall.since else words
    words += f", and needs about {count}, or {plan.iterations + fall.more:,} in all"
    return words + ", which is a rough guess so far ahead" * fall.far_ahead


def _disturbance(since: Disturbance) -> str:
    what = {
        "join": f"{since.node} joined",
        "leave": f"{since.node} left",
        "turn": f"attacker {since.node} turned",
        "trust": f"trust has changed {since.changes:,} times, the last",
    }
    return f"{what[since.kind]} in iteration {since.iteration}"


def _named(noun: str, nodes: Collection[NodeId]) -> str:
    return f"{noun}{'s' * (len(nodes) > 1)} {some(nodes, 4)}"
