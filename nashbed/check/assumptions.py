"""The paper's assumptions on the network, the trust samples and the game."""

import numpy as np

from nashbed.check.constants import Constants
from nashbed.check.trust import sample_results
from nashbed.games.base import Game
from nashbed.metrics.check_results import CheckResult, Status, result
from nashbed.network.graph import Gap
from nashbed.network.ids import Link
from nashbed.plan import Plan


def assumption_results(
    plan: Plan, game: Game, gap: Gap | None, constants: Constants | str
) -> list[CheckResult]:
    connectivity = result("connectivity", "holds", "connected")
    if gap:
        connectivity = result("connectivity", "fails", "gap", warning="disconnected", gap=gap)
    return [
        connectivity,
        _trust_means(plan),
        *sample_results(plan),
        _compact_sets(game),
        *_game_constants(constants),
    ]


def _trust_means(plan: Plan) -> CheckResult:
    subject, attackers = "trust means", set(plan.network.attackers)
    if not plan.uses_trust:
        heard = any(sender in attackers for sender, _ in plan.channels)
        return result(subject, "unused", "no_trust", warning="no_defence" if heard else None)
    # A link's margin is how far its weakest distribution lies on the right side of 1/2.
    margins = {
        link: round(min(0.5 - m if link[0] in attackers else m - 0.5 for m in means), 12)
        for link in plan.channels
        if (means := _means(plan, link))
    }
    if not margins:
        return result(subject, "unused", "no_neighbours")
    if wrong := [link for link, margin in margins.items() if margin <= 0]:
        return result(subject, "fails", "wrong_means", warning="misleading", links=wrong)
    recorded = any(channel.trace is not None for channel in plan.channels.values())
    facts, margin = ("recorded" if recorded else None, "margin"), min(margins.values())
    if sleepers := [attack.id for attack in plan.attacks if attack.turn_at > attack.join_at]:
        return result(subject, "fails", *facts, "sleepers", margin=margin, attackers=sleepers)
    if patient := dict.fromkeys(link[0] for link, each in plan.channels.items() if each.when_lying):
        return result(subject, "fails", *facts, "when_lying", margin=margin, attackers=[*patient])
    rule = "own_rule" if plan.settings.rule else None
    return result(subject, "sampled" if recorded else "holds", *facts, rule, margin=margin)


def _means(plan: Plan, link: Link) -> list[float]:
    channel = plan.channels[link]
    if channel.trace is None:
        return [choice.mean for choice in channel.choices]
    first = max(plan.settings.rounds_before(plan.starts_at(link)), channel.disguised_rounds)
    samples = channel.trace[first:]
    return [float(samples.mean())] if len(samples) else []


def _compact_sets(game: Game) -> CheckResult:
    subject = "compact sets"
    if not game.has_own_projection:
        if np.isinf(game.extent).any():
            return result(subject, "fails", "no_bounds", warning="unbounded")
        boxes = "boxes_with_sum" if game.has("x_sum") else "boxes"
        return result(subject, "holds", "balls" if game.has("radius") else boxes)
    start = game.start()
    directions = np.sign(np.random.default_rng(1).standard_normal((3, *game.shape)))
    directions[0] = 1.0
    far = 1e12 * (np.abs(start).max() + 1)
    reach = np.abs(game.project(start + far * np.concatenate([directions, -directions])) - start)
    if (reach > 1e-3 * far).any():
        return result(subject, "fails", "far_points_stay", warning="unbounded")
    return result(subject, "sampled", "far_points_return")


def _game_constants(constants: Constants | str) -> list[CheckResult]:
    monotone, lipschitz = "strong monotonicity", "Lipschitz bounds"
    if isinstance(constants, str):
        return [result(subject, "skipped", constants) for subject in (monotone, lipschitz)]
    mu, l2, l3, pairs = constants
    status: Status = "sampled" if pairs else "holds"
    least = result(monotone, status, "sampled_mu" if pairs else "exact_mu", mu=mu, pairs=pairs)
    return [
        least if mu > 0 else least._replace(status="fails", warnings=("not_monotone",)),
        result(lipschitz, status, "slopes", "sampled_slopes" if pairs else None, l2=l2, l3=l3),
    ]
