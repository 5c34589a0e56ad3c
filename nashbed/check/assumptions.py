"""The paper's assumptions, and the conditions of its theorems, each as a finding."""

import numpy as np

from nashbed.check.constants import Constants
from nashbed.check.findings import Finding, Status, near_one
from nashbed.check.mixing import Mixing
from nashbed.check.theorem import Gamma
from nashbed.errors import some
from nashbed.games.base import Game
from nashbed.games.user import UserGame
from nashbed.network.ids import Link
from nashbed.plan import Plan


def connectivity(disconnection: str | None) -> Finding:
    if disconnection is None:
        return Finding("connectivity", "holds", "the honest players are strongly connected")
    warning = "the honest players are not strongly connected, so no run counts as converged"
    return Finding("connectivity", "fails", disconnection, f"{warning}; add links")


def trust_means(plan: Plan) -> Finding:
    subject, attackers = "trust means", set(plan.network.attackers)
    if not plan.uses_trust:
        heard = any(sender in attackers for sender, _ in plan.channels)
        warning = f"{plan.settings.name} isolates no attacker; resilient, hardened and relay do"
        detail = f"{plan.settings.name} reads no trust samples"
        return Finding(subject, "unused", detail, warning if heard else None)
    # By how much each link's weakest distribution lies on the right side of 1/2.
    margins = {
        link: round(min(0.5 - m if link[0] in attackers else m - 0.5 for m in means), 12)
        for link in plan.channels
        if (means := _means(plan, link))
    }
    if not margins:
        return Finding(subject, "unused", "no honest player has a neighbour to judge")
    if wrong := [f"{link[0]} -> {link[1]}" for link, margin in margins.items() if margin <= 0]:
        detail = f"the mean can be 1/2, or on the wrong side of it, on {some(wrong, 6)}"
        warning = "some links' trust samples mislead, so their senders can be misjudged for good"
        return Finding(subject, "fails", detail, warning)
    recorded = any(channel.trace is not None for channel in plan.channels.values())
    detail = (
        f"{'the recorded means are ' if recorded else ''}above 1/2 for honest senders and below "
        f"for attackers, by at least {min(margins.values()):.3g}"
    )
    if sleepers := [attack.id for attack in plan.attacks if attack.turn_at > attack.join_at]:
        detail += (
            f"; but not until turn_at, before which sensors read {some(sleepers, 6)} as honest"
        )
        return Finding(subject, "fails", detail)
    if patient := dict.fromkeys(link[0] for link, each in plan.channels.items() if each.when_lying):
        detail += f"; but sensors read {some(patient, 6)} as honest in every round without a lie"
        return Finding(subject, "fails", detail)
    if plan.settings.rule is not None:
        detail += f"; what follows from that is up to the rule {plan.settings.rule.source.name}"
    return Finding(subject, "sampled" if recorded else "holds", detail)


def _means(plan: Plan, link: Link) -> list[float]:
    channel = plan.channels[link]
    if channel.trace is None:
        return [choice.mean for choice in channel.choices]
    first = max(plan.settings.rounds_before(plan.starts_at(link)), channel.disguised_rounds)
    samples = channel.trace[first:]
    return [float(samples.mean())] if len(samples) else []


def compact_sets(game: Game) -> Finding:
    subject = "compact sets"
    if not (isinstance(game, UserGame) and game.projects):
        boxes = "boxes with a fixed sum" if game.has("x_sum") else "boxes"
        return Finding(
            subject, "holds", f"strategies lie in {'balls' if game.has('radius') else boxes}"
        )
    start = game.start()
    directions = np.sign(np.random.default_rng(1).standard_normal((3, *game.shape)))
    directions[0] = 1.0
    far = 1e12 * (np.abs(start).max() + 1)
    reach = np.abs(game.project(start + far * np.concatenate([directions, -directions])) - start)
    if (reach > 1e-3 * far).any():
        warning = "the strategy sets seem unbounded, so an attack can push a strategy without limit"
        return Finding(subject, "fails", "project() leaves far points far away", warning)
    return Finding(subject, "sampled", "project() brings far points back; convexity is not tested")


def game_constants(constants: Constants | str) -> list[Finding]:
    if isinstance(constants, str):
        subjects = "strong monotonicity", "Lipschitz bounds"
        return [Finding(subject, "skipped", constants) for subject in subjects]
    mu, aggregate, share, pairs = constants
    status: Status = "holds" if pairs is None else "sampled"
    slopes = f"L2 = {aggregate:.4g} for G in sigma, L3 = {share:.4g} for phi"
    if pairs is None:
        detail = f"mu = {mu:.4g}, exact, since G is affine"
    else:
        detail = f"mu is at most {mu:.4g}, the least over {pairs} sampled pairs of strategies"
        slopes += "; the largest sampled, so the true values may be larger"
    warning = "the game is not strongly monotone, so none of the paper's theorems applies"
    return [
        Finding("strong monotonicity", status, detail)
        if mu > 0
        else Finding("strong monotonicity", "fails", detail, warning),
        Finding("Lipschitz bounds", status, slopes),
    ]


def network_constants(plan: Plan, mixing: Mixing | str) -> list[Finding]:
    if isinstance(mixing, str):
        return [
            Finding(subject, "skipped", mixing) for subject in ("mixing rate", "smallest weight")
        ]
    weights = mixing.weights
    # Weights that differ by rounding alone should always name the same player.
    lightest = plan.network.players[int(np.argmax(weights <= weights.min() * (1 + 1e-9)))]
    weight = (
        f"{weights.min():.4g}, at player {lightest}; "
        f"in a balanced network all are {1 / len(weights):.4g}"
    )
    rate = f"rho_1 = {near_one(round(mixing.rate, 12))} per round; smaller is faster"
    return [Finding("mixing rate", "", rate), Finding("smallest weight", "", weight)]


def diminishing_condition(plan: Plan, mixing: Mixing | str) -> Finding:
    subject, step = "diminishing step", plan.settings.step
    if isinstance(mixing, str):
        return Finding(subject, "skipped", mixing)
    least, rounds = mixing.least_rounds, min(_rounds_used(plan))
    if least is None:
        return Finding(subject, "unknown", "rho_1 is too near 1 to give the least S")
    needs = f"needs S >= {least:,} and a power strictly between 1/2 and 1"
    if step is None or not step[1]:
        return Finding(subject, "unused", needs)
    holds = rounds >= least and 0.5 < step[1] < 1
    detail = f"{needs}; here S = {rounds} and the power is {step[1]:g}"
    return Finding(subject, "holds" if holds else "fails", detail)


def constant_condition(plan: Plan, constants: Constants | str, mixing: Mixing | str) -> Finding:
    subject, step = "constant step", plan.settings.step
    if isinstance(mixing, str):
        return Finding(subject, "skipped", mixing)
    if isinstance(constants, str):
        return Finding(subject, "skipped", "needs mu and L2, which were skipped")
    if constants.monotonicity <= 0:
        return Finding(subject, "skipped", "needs a strongly monotone game")
    if mixing.least_rounds is None:
        return Finding(subject, "unknown", "rho_1 is too near 1 to give rho(Gamma)")
    # The theorem is for one S, so under a list it must hold for each. The strictest is shown.
    gammas = {rounds: Gamma.of(constants, mixing, rounds) for rounds in _rounds_used(plan)}
    rounds, gamma = min(gammas.items(), key=lambda pair: pair[1].largest_step())
    needs = f"needs rho(Gamma) < 1, which at S = {rounds} means a step below "
    needs += f"{gamma.largest_step():.4g}" + (
        " (from sampled constants)" if constants.pairs else ""
    )
    if step is None or step[1]:
        return Finding(subject, "unused", needs)
    detail = f"{needs}; at step {step[0]:g}, rho(Gamma) = {near_one(gamma.radius(step[0]))}"
    if step[0] >= gamma.largest_step():
        return Finding(subject, "fails", detail)
    return Finding(subject, "sampled" if constants.pairs else "holds", detail)


def _rounds_used(plan: Plan) -> set[int]:
    """The values of S_k that the run reaches."""
    return set(plan.settings.rounds[: plan.iterations])
