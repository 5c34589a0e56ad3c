"""`nashbed check`: the equilibrium, the paper's assumptions, and whether the step will settle."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace

import numpy as np

from nashbed.check import assumptions
from nashbed.check.conditions import condition_findings
from nashbed.check.constants import Constants, constants_of
from nashbed.check.convergence import outlook
from nashbed.check.equilibrium import equilibrium_lines
from nashbed.check.findings import Finding, aligned, hanging
from nashbed.check.mixing import MAX_PLAYERS, Mixing, mixing_of
from nashbed.check.reference import quick_reference
from nashbed.check.trial import among_players
from nashbed.equilibrium.reference import Reference
from nashbed.equilibrium.tolerance import default_tolerance, doubts
from nashbed.errors import counted, some
from nashbed.games.base import Game
from nashbed.games.user import UserGame
from nashbed.network.graph import why_not_connected
from nashbed.plan import Plan
from nashbed.text.reference import CLIP_CURE, describe_clip


def describe(plan: Plan) -> str:
    """Plain aligned text. It runs the game's and the algorithm's code, and no attack."""
    with np.errstate(all="ignore"), redirect_stdout(sys.stderr):  # a user's game may print
        game = plan.game.build()
        reference = quick_reference(game, plan.network.players)
        x = None if reference is None else reference.x
        # Not plan.tolerance, which would solve the game with no limit on work.
        given = plan.given_tolerance
        tolerance = default_tolerance(x, game) if given is None else given
        blocks = [_heading(plan)]
        if plan.readings:
            blocks.append(["What was read", *(hanging("  - ", line) for line in plan.readings)])
        blocks.append(equilibrium_lines(plan, game, reference, tolerance))
        sections = _sections(replace(plan, given_tolerance=tolerance), game, reference)
        warnings = [*plan.warnings, *doubts(tolerance, x, game.start())]
        own_step = plan.settings.step is None and plan.traits.mixes
        if isinstance(game, UserGame) and (hint := game.hint(plan.iterations, own_step)):
            blocks[0].append(hanging("  speed      ", hint))
    blocks += [[title, *aligned(findings)] for title, findings in sections.items() if findings]
    if reference is not None and x is None:
        warnings.append("with no reference equilibrium, runs get no verdict from their error")
    if reference is not None and reference.clip:
        warnings.append(f"{describe_clip(reference.clip)}; {CLIP_CURE}")
    warnings += [each.warning for found in sections.values() for each in found if each.warning]
    lines = [hanging("  - ", warning) for warning in dict.fromkeys(warnings)]
    blocks.append(["Warnings", *lines] if lines else ["No warnings."])
    return "\n\n".join("\n".join(block) for block in blocks)


def _sections(plan: Plan, game: Game, reference: Reference | None) -> dict[str, list[Finding]]:
    disconnection = why_not_connected(plan.network.honest, plan.network.links)
    constants, mixing = constants_of(game, reference.x if reference else None), _mixing(plan)
    return {
        "The paper's assumptions": [
            assumptions.connectivity(disconnection),
            assumptions.trust_means(plan),
            assumptions.compact_sets(game),
            *assumptions.game_constants(constants),
        ],
        f"The conditions of its theorems{_coverage(plan)}": _theorems(plan, constants, mixing),
        "Under loss, delay, sleep and outages": condition_findings(
            plan, connected=not disconnection
        ),
        "Convergence with no attack and no mistaken distrust": outlook(
            plan, reference, mixing, disconnection
        ),
    }


def _mixing(plan: Plan) -> Mixing | str:
    if not plan.traits.mixes:
        return "only the built-in algorithms that mix estimates are linearised"
    if len(plan.network.players) > MAX_PLAYERS:
        return f"too slow for more than {MAX_PLAYERS:,} players"
    if why_not_connected(plan.network.players, plan.network.links):
        return "needs a strongly connected network"
    return mixing_of(among_players(plan).network) or "the smallest weight is below 1e-290"


def _theorems(plan: Plan, constants: Constants | str, mixing: Mixing | str) -> list[Finding]:
    if not plan.traits.mixes:
        detail = f"they are about the paper's way to mix estimates, not about {plan.settings.name}"
        return [Finding("all of them", "unused", detail)]
    return [
        *assumptions.network_constants(plan, mixing),
        assumptions.constant_condition(plan, constants, mixing),
        assumptions.diminishing_condition(plan, mixing),
    ]


def _coverage(plan: Plan) -> str:
    if plan.traits.mixes and (plan.settings.momentum or not plan.traits.from_paper):
        return ", which are for fast and resilient, without momentum"
    return ", which are for a perfect network" if plan.traits.mixes and plan.conditions else ""


def _heading(plan: Plan) -> list[str]:
    network, settings, kind = plan.network, plan.settings, plan.game.kind
    if settings.step is None:
        step = "auto" if settings.code is None else "its own"
    else:
        scale, power, offset = settings.step
        k = f"(k + {offset:g})" if offset else "k"
        step = f"{scale:g} / {k}^{power:g}" if power else f"{scale:g}"
    game = kind if isinstance(kind, str) else kind.name
    if plan.game.dimension > 1:
        game += f", with {plan.game.dimension:,} coordinates"
    attackers = counted(len(network.attackers), "attacker")
    if network.insiders:
        attackers += f" (playing as insiders: {some(network.insiders, 6)})"
    return [
        f"Scenario {plan.name}",
        f"  game       {game}",
        hanging(
            "  network    ",
            f"{counted(len(network.honest), 'honest player')}, {attackers}, "
            f"{counted(len(network.links), 'link')}",
        ),
        f"  algorithm  {settings.label}; S = {some(settings.rounds, 6)}; step {step}; "
        f"{counted(plan.iterations, 'iteration')}",
    ]
