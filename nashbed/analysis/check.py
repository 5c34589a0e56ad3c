"""`nashbed check`: the equilibrium, the paper's assumptions, and whether the step will settle."""

import sys
from contextlib import redirect_stdout

import numpy as np

from nashbed.analysis import assumptions
from nashbed.analysis.constants import constants_of
from nashbed.analysis.findings import aligned, hanging
from nashbed.analysis.mixing import MAX_PLAYERS, Mixing, mixing_of
from nashbed.analysis.outlook import outlook
from nashbed.analysis.reference import quick_reference
from nashbed.errors import some
from nashbed.model.equilibrium import Reference
from nashbed.model.games.base import Game
from nashbed.model.network import why_not_connected
from nashbed.plan import Plan

_MAX_ROWS = 100
_MAX_NUMBERS = 240


def describe(plan: Plan) -> str:
    """Plain aligned text. It runs the game's code, and none of the attack scripts."""
    with np.errstate(all="ignore"), redirect_stdout(sys.stderr):  # a user's game may print
        game = plan.game.build()
        reference = quick_reference(game, plan.network.honest)
        x = None if reference is None else reference.x
        disconnection = why_not_connected(plan.network.honest, plan.network.links)
        constants, mixing = constants_of(game, x), _mixing(plan, disconnection)
        sections = {
            "The paper's assumptions": [
                assumptions.connectivity(disconnection),
                assumptions.trust_means(plan),
                assumptions.compact_sets(game),
                *assumptions.game_constants(constants),
            ],
            f"The conditions of its theorems{_coverage(plan)}": [
                *assumptions.network_constants(plan, mixing),
                assumptions.constant_condition(plan, constants, mixing),
                assumptions.diminishing_condition(plan, mixing),
            ],
            "Convergence with no attack and no mistaken distrust": outlook(
                plan, x, mixing, connected=disconnection is None
            ),
        }
        blocks = [_heading(plan), _equilibrium(plan, game, reference)]
    blocks += [[title, *aligned(findings)] for title, findings in sections.items()]
    warnings = list(plan.warnings)
    if reference is not None and x is None:
        warnings.append("with no reference equilibrium, runs get no verdict from their error")
    warnings += [each.warning for found in sections.values() for each in found if each.warning]
    lines = [hanging("  - ", warning) for warning in warnings]
    blocks.append(["Warnings", *lines] if lines else ["No warnings."])
    return "\n\n".join("\n".join(block) for block in blocks)


def _mixing(plan: Plan, disconnection: str | None) -> Mixing | str:
    if disconnection:
        return "needs a strongly connected network"
    if len(plan.network.honest) > MAX_PLAYERS:
        return f"too slow for more than {MAX_PLAYERS:,} players"
    return mixing_of(plan.network) or "the smallest weight is below 1e-290"


def _coverage(plan: Plan) -> str:
    settings = plan.settings
    covered = settings.name in ("fast", "resilient", "single-round") and not settings.momentum
    return "" if covered else ", which are for fast and resilient, without momentum"


def _heading(plan: Plan) -> list[str]:
    network, settings, kind = plan.network, plan.settings, plan.game.kind
    if settings.step is None:
        step = "auto"
    else:
        scale, power, offset = settings.step
        k = f"(k + {offset:g})" if offset else "k"
        step = f"{scale:g} / {k}^{power:g}" if power else f"{scale:g}"
    name = settings.name + (" (a reconstruction)" if settings.name == "single-round" else "")
    game = kind if isinstance(kind, str) else kind.name
    if plan.game.dimension > 1:
        game += f", with {plan.game.dimension:,} coordinates"
    return [
        f"Scenario {plan.name}",
        f"  game       {game}",
        f"  network    {_count(len(network.honest), 'honest player')}, "
        f"{_count(len(network.attackers), 'attacker')}, {_count(len(network.links), 'link')}",
        f"  algorithm  {name}; S = {some(settings.rounds, 6)}; step {step}; "
        f"{_count(plan.iterations, 'iteration')}",
    ]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _equilibrium(plan: Plan, game: Game, reference: Reference | None) -> list[str]:
    if reference is None:
        why = "too slow to find for a game of this size; a run takes the time, for its summary.json"
        return ["Equilibrium", f"  skipped: {why}"]
    x, residual, problem = reference.x, reference.residual, reference.problem
    if x is None:
        return ["Equilibrium", hanging("  none: ", problem or "")]
    shown = min(_MAX_ROWS, max(_MAX_NUMBERS // x.shape[1], 1), len(x))
    rows = [(f"player {plan.network.honest[index]}", x[index]) for index in range(shown)]
    rows.append(("sigma", game.contribution(x).sum(axis=0)))
    width = max(len(name) for name, _ in rows)
    lines = []
    for name, values in rows:
        numbers = " ".join(f"{value + 0.0:.8g}" for value in values[:_MAX_NUMBERS])
        more = " ..." if len(values) > _MAX_NUMBERS else ""
        lines.append(hanging(f"  {name:<{width}}  ", numbers + more))
    if shown < len(x):
        lines.insert(-1, f"  ... and {len(x) - shown:,} more; a run's summary.json lists all")
    return [f"Equilibrium (residual {residual:.1e})", *lines]
