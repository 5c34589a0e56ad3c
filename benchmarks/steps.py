"""Whether `relay`'s two rules for the step settle, on drawn potential games. All is seeded."""

import statistics
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

import numpy as np

import nashbed
from benchmarks import harness
from benchmarks.grids import Keys
from nashbed.arrays import Floats
from nashbed.simulator.loop import iterations

GAMES = 300
_PART, _PARTS = 200, 3
"""A run has three parts of this many iterations. The slowest swing takes less than one."""
_AT_REST = 1e-7


def draw(seed: int) -> Keys:
    rng = np.random.default_rng(seed)
    players, dimension = int(rng.integers(4, 15)), int(rng.integers(2, 5))

    def symmetric(slopes: Floats) -> Floats:
        axes = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
        axes = axes if seed % 2 else np.eye(dimension)
        return axes @ np.diag(slopes) @ axes.T

    # A player's slopes differ by a factor of up to 1,000. The coupling is near the steepest.
    slopes = 10 ** rng.uniform(-1.5, 1.5, dimension)
    own = [symmetric(slopes * rng.uniform(0.5, 2, dimension)) for _ in range(players)]
    coupling = 10 ** rng.uniform(-0.3, 0.6) * slopes.max() / players
    shared = symmetric(coupling * rng.uniform(0.3, 1, dimension))
    inside = rng.uniform(-1, 9, (players, dimension))
    offset = [-(q + shared) @ x - shared @ inside.sum(0) for q, x in zip(own, inside, strict=True)]
    most = int(rng.integers(0, 11))
    return {
        "seed": seed,
        "iterations": _PART * _PARTS,
        "game": {
            "kind": Path(__file__).with_name("potential_game.py"),
            "dimension": dimension,
            "own": {"each": np.array(own).tolist()},
            "shared": {"all": shared.tolist()},
            "offset": {"each": np.array(offset).tolist()},
            "x_min": 0,
            "x_max": 10,
        },
        "network": {"generator": "ring", "players": players}
        if rng.random() < 0.5
        else {"generator": "random", "players": players, "links": 2 * players, "seed": seed},
        "conditions": {"delay": [most * int(rng.integers(2)), most]},
        "trust": {"legitimate": [[0.6, 1.0]]},
    }


def outcome(scenario: Keys, step: object) -> tuple[str, int]:
    """Whether the run is at rest, swings or is on its way, and after how many iterations.

    A run swings if in its last part it travels over three times as far as it gets, and at least
    0.7 times as far as in the part before. So one whose swings die down is on its way.
    """
    plan = nashbed.load_scenario(scenario, {"algorithm": {"name": "relay", "step": step}}).plan
    path = []
    for iteration, simulation in iterations(plan, plan.seed):
        path.append(simulation.players.x.ravel())
        if iteration % 10 == 0 and iteration > 60 and np.ptp(path[-60:], axis=0).max() < _AT_REST:
            return "at rest", iteration
    moves = np.linalg.norm(np.diff(path, axis=0), axis=1)
    before, last = moves.reshape(_PARTS, _PART).sum(axis=1)[-2:]
    swings = last > 3 * np.linalg.norm(path[-1] - path[-1 - _PART]) and last > 0.7 * before
    return "swings" if swings else "on its way", plan.iterations


def potential() -> None:
    """300 drawn games of 4 to 14 players in 2 to 4 dimensions, with delays of up to 10 rounds"""
    games = list(map(draw, range(GAMES)))
    with ProcessPoolExecutor() as pool:
        found = {step: list(pool.map(outcome, games, repeat(step))) for step in ("auto", "safe")}
    for step, outcomes in found.items():
        swinging = [seed for seed, (kind, _) in enumerate(outcomes) if kind == "swings"]
        print(f"  {step}: {dict(Counter(kind for kind, _ in outcomes))}; swinging: {swinging}")
    both = zip(found["auto"], found["safe"], strict=True)
    ratios = [safe[1] / auto[1] for auto, safe in both if auto[0] == safe[0] == "at rest"]
    print(f"  where both came to rest, safe took {statistics.median(ratios):.1f} times as long")


if __name__ == "__main__":
    harness.main(potential)
