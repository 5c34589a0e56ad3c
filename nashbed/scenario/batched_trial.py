"""Tries an algorithm that says BATCHED = True on a few runs, together and apart."""

from itertools import count
from typing import cast

import numpy as np

from nashbed.algorithms.base import Heard, Setup
from nashbed.algorithms.links import Links, OwnLinks
from nashbed.algorithms.neighbors import Neighbors
from nashbed.algorithms.settings import UserCode
from nashbed.algorithms.user.driver import UserAlgorithm
from nashbed.arrays import Floats
from nashbed.errors import InputError
from nashbed.plan import Plan
from nashbed.scenario.algorithm_trial import try_algorithm

_PLAYERS, _ITERATIONS = 3, 5


def try_batched(code: UserCode, plan: Plan, warnings: list[str]) -> UserCode:
    """The code, set to be called in the quickest way that gives each run its own result."""
    name, noted = code.source.name, list[str]()
    try:
        apart = try_algorithm(code, plan, noted)
    except InputError as error:
        if plain := _as_plain(code, plan, warnings, error):
            return plain
        raise
    together = apart._replace(together=True) if _runs_keep_in_step(plan) else apart
    if code.source.is_built_in:
        return together
    try:
        expected = _trajectory(apart, plan)
    except InputError as error:
        # The made-up messages may be to blame. If not, the run will report the mistake.
        return _as_plain(code, plan, warnings, error) or apart
    warnings += noted
    try:
        if together is apart or np.allclose(_trajectory(together, plan), expected, 1e-9, 1e-12):
            return together
        why = "a run gets another result when it is among others"
    except InputError as error:
        why = str(error)
    warnings.append(
        f"{name} says BATCHED = True, but does not work on many runs at once ({why}), "
        "so it gets one at a time; mend it, or remove BATCHED"
    )
    return apart


def _as_plain(code: UserCode, plan: Plan, warnings: list[str], why: InputError) -> UserCode | None:
    """The file's BATCHED may be meant for its game, or it may not have been written for rows."""
    noted: list[str] = []
    try:
        _trajectory(plain := try_algorithm(code._replace(batched=False), plan, noted), plan)
    except InputError:
        return None
    warnings += noted
    warnings.append(
        f"{code.source.name} says BATCHED = True, but its Algorithm does not work on arrays of "
        f"runs ({why}), so it gets plain numbers; mend it, or remove BATCHED"
    )
    return plain


def _runs_keep_in_step(plan: Plan) -> bool:
    """Whether a player is always awake, and has the same neighbours in all runs."""
    if (conditions := plan.conditions) is None:
        return True
    leaves = any(outage.player is not None for outage in conditions.outages)
    return conditions.awake == 1 and not leaves and not conditions.announced


def _trajectory(code: UserCode, plan: Plan) -> Floats:
    """All that the first few players send and log, when they hear each other with loss and noise.

    The scenario itself would not do, since its runs may not differ until much later.
    """
    network, nodes = plan.network, plan.network.honest[:_PLAYERS]
    lengths = {plan.game.dimension, plan.width, len(network.nodes)}
    lengths |= {len(network.in_neighbors[node]) for node in nodes}
    runs = next(each for each in count(3) if each not in lengths)  # A mix-up of axes then shows.
    pairs, out_links = network.links_into(nodes), [plan.out_links_of(node) for node in nodes]
    links = OwnLinks(len(pairs))
    links.receivers = np.array([nodes.index(receiver) for _, receiver in pairs], dtype=int)
    linked = np.tile([plan.starts_at(link) == 1 for link in pairs], (runs, 1)).astype(bool)
    settings, seeds = plan.settings._replace(code=code), list(range(runs))
    setup = Setup(settings, plan.game_of(nodes), nodes, network.nodes, seeds, out_links)
    algorithm = UserAlgorithm(setup, Neighbors(pairs, cast(Links, links), linked, False))
    rng, seen = np.random.default_rng(0), []
    algorithm.round = 1
    for algorithm.iteration in range(1, _ITERATIONS + 1):
        algorithm.begin(None, None)
        for _ in range(min(settings.rounds_in(algorithm.iteration), 4)):
            sent, silent = algorithm.send()["message"], algorithm.silent
            if not sent.size:  # These players have nobody to send to.
                return np.empty(0)
            rows = (links.sources + 1) % sent.shape[1]
            heard, arrived = sent[:, rows], linked & (rng.random(linked.shape) < 0.7)
            if silent is not None:
                sent, arrived = sent * ~silent[..., None], arrived & ~silent[:, rows]
            # Whole numbers may be stamps or indices, which noise would make meaningless.
            noise = 1 + 0.1 * rng.random(heard.shape) * (heard % 1 != 0)
            algorithm.receive(Heard({"message": heard * noise}, arrived, arrived))
            algorithm.round += 1
            seen.append(sent.ravel())
        algorithm.update()
        seen += [algorithm.x.flatten(), algorithm.sigma.flatten()]
    return np.concatenate(seen)
