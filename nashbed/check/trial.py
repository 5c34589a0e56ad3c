"""A short run of the scenario's own algorithm, with no attack and no mistaken distrust."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from nashbed.equilibrium.tolerance import default_tolerance
from nashbed.metrics.findings import Judgement
from nashbed.metrics.scorer import Scorer
from nashbed.metrics.target import Target
from nashbed.network.trust_samples import Channel, Distribution
from nashbed.plan import Plan
from nashbed.simulator.loop import scored_iterations

# The length is set by counts and not by a clock, so that a scenario always gets the same answer.
_MAX_ITERATIONS, _MIN_ITERATIONS = 2_000, 20
_MAX_ROUNDS = 20_000
_MAX_HEARD_ENTRIES = 15 * 10**8
_MAX_STRATEGY_ENTRIES = 5_000_000
_MAX_USER_CALLS = 50_000
_SIGNATURE_ENTRIES = 50  # Checking a signature costs as much as hearing this many entries.
_SETTLED_FOR = 30
_WELL_WITHIN = 1e-3  # as a share of the tolerance
_CERTAIN = (Distribution("uniform", 1.0, 1.0),)


class Trial(NamedTuple):
    iterations: int
    judgement: Judgement
    swings: bool
    """Whether the strategies go to and fro at the end, which needs no equilibrium to tell."""
    least_own_weight: float | None
    """The smallest v[i] after any iteration, if the algorithm divides by it without a bound."""


def undisturbed(plan: Plan) -> Plan:
    """Attackers follow the rules. Those that do not play keep their seats, which an automatic
    step counts, and lose their links."""
    network, settings, conditions = plan.network, plan.settings._replace(rule=None), plan.conditions
    # A user's algorithm may count on hearing from every seat, unless it expects to cut some off.
    linked = set(
        network.nodes if settings.code is not None and not plan.uses_trust else network.players
    )
    network = replace(network, links=tuple(filter(linked.issuperset, network.links)))
    if conditions is not None:
        outages = [
            each._replace(links=list(filter(linked.issuperset, each.links)))
            for each in conditions.outages
        ]
        conditions = conditions._replace(outages=outages)
    elif plan.traits.same_without_trust:
        settings = settings._replace(name=plan.traits.same_without_trust)
    never = plan.iterations + 1
    return replace(
        plan,
        network=network,
        channels={link: Channel(link, _CERTAIN) for link in network.links_into(network.honest)},
        settings=settings,
        conditions=conditions,
        attacks=tuple(each._replace(join_at=1, turn_at=never) for each in plan.attacks),
    )


def run_trial(plan: Plan, target: Target, *, stable: bool) -> Trial | None:
    """None if the scenario is too large for a trial of any use. The plan has its tolerance.

    `stable` says that the linearised iteration shrinks a small error. Only then, and only if all
    iterations are alike, is a run that has settled sure to stay, so that the trial can stop.
    """
    settings = plan.settings
    alike = not (plan.conditions or settings.rounds[1:] or (settings.step and settings.step[1]))
    near = _WELL_WITHIN * min(plan.tolerance, default_tolerance(target.reference.x))
    plan = undisturbed(plan)
    iterations = min(plan.iterations, _affordable_iterations(plan))
    if iterations < min(plan.iterations, _MIN_ITERATIONS):
        return None
    plan = replace(plan, iterations=iterations)
    scorer = Scorer(plan, target=target, with_costs=False)
    least, unsettled_at = 1.0 if plan.traits.divides_by_weight else None, 0
    for iteration, simulation, error in islice(scored_iterations(scorer, plan.seed), 1, None):
        players, before = simulation.players, least
        if least is not None:
            least = min(least, float(1 / np.abs(players.weight()).max()))
        if not error <= plan.tolerance or (least and before and least < (1 - 1e-6) * before):
            unsettled_at = iteration
        settled = iteration - unsettled_at >= _SETTLED_FOR and error <= near
        if stable and alike and settled and scorer.judgement().verdict == "converged":
            break
    return Trial(scorer.iteration, scorer.judgement(), scorer.swings(), least)


def _affordable_iterations(plan: Plan) -> int:
    network, settings, traits = plan.network, plan.settings, plan.traits
    nodes, rounds = len(network.nodes), max(settings.rounds)
    message = nodes + plan.width
    if not traits.mixes:  # It sends a record for each seat.
        message = nodes * (1 + plan.width + _SIGNATURE_ENTRIES * settings.signed) * 4
    elif traits.steps_at is None:  # It mixes once for each coordinate.
        message *= plan.width
    own_code = settings.code is not None
    gradients = 1 if settings.step or own_code else 3 + plan.game.dimension + plan.width
    budget = _MAX_STRATEGY_ENTRIES if isinstance(plan.game.kind, str) else _MAX_USER_CALLS
    if isinstance(plan.game.kind, str):
        gradients = 1 + gradients // 10  # They are cheap beside the projection.
    return min(
        _MAX_ITERATIONS,
        _MAX_ROUNDS // rounds,
        _MAX_HEARD_ENTRIES // (rounds * (2 * nodes + len(network.links)) * message),
        budget // (len(network.players) * plan.game.dimension * gradients),
        _MAX_USER_CALLS // (nodes * rounds) if own_code else _MAX_ITERATIONS,
    )
