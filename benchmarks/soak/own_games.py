"""Draws games that are not aggregative, drift, have kinks, lack bounds, or have matrix limits."""

import ctypes
import random
from pathlib import Path
from typing import Any

import daqp
import numpy as np

from nashbed.arrays import Floats

Keys = dict[str, Any]

FILE = str(Path(__file__).with_name("kinked_game.py"))


def with_own_game(scenario: Keys, players: int, rng: random.Random) -> Keys:
    """The same scenario with such a game. Zero meets its limits, whoever leaves."""

    def each(low: float, high: float) -> Keys:
        return {"each": [rng.uniform(low, high) for _ in range(players)]}

    def matrices(rows: int) -> Keys:
        shape = players, rows, dimension
        return {"each": np.reshape([rng.uniform(-1, 2) for _ in np.ndindex(shape)], shape).tolist()}

    dimension, algorithm = rng.choice([1, 2]), scenario["algorithm"]
    game: Keys = {"kind": FILE, "dimension": dimension, "q": each(0.5, 2), "c": each(-12, 2)}
    game |= {"a": rng.choice([0.02, 0.3]), "tax": each(0, rng.choice([0, 6]))}
    game |= rng.choice([{"aggregative": False}, {"index": -1}])
    game |= rng.choice([{"iteration": 1}, {"iteration": 5}, {}])
    game |= rng.choice([{"x_min": -5, "x_max": 8}, {"x_min": -5, "x_max": 8}, {"x_min": -5}, {}])
    limits = []
    if algorithm.get("signed"):
        algorithm = algorithm | {"bound": 30}
    elif algorithm["name"] in ("relay", "hardened"):
        options: list[Keys] = [
            {"matrix": matrices(2), "at_most": [rng.uniform(1, 9), rng.uniform(1, 9)]},
            {"matrix": matrices(1), "equals": 0},
        ]
        limits = [limit for limit in options if rng.random() < 0.4]
    return scenario | {"game": game, "limit": limits, "algorithm": algorithm}


def drifts(game: Keys) -> bool:
    return game["kind"] == FILE and "iteration" not in game


def equilibrium(scenario: Keys, rows: Any, iteration: int) -> Floats:
    """That of the players in these rows in this iteration, with none of nashbed's code."""
    game, dimension = scenario["game"], scenario["game"]["dimension"]
    q, c, tax = (np.array(game[key]["each"])[rows].repeat(dimension) for key in ("q", "c", "tax"))
    count, size = len(game["q"]["each"]), len(q)
    coupling = 1 + np.eye(count) if "index" in game else np.roll(np.eye(count), 1, axis=0)
    matrix = np.diag(2 * q) + game["a"] * np.kron(coupling[np.ix_(rows, rows)], np.eye(dimension))
    offset = matrix.sum(axis=1) + c + np.sin(game.get("iteration", iteration) / 7)
    sums, upper, lower = np.zeros((0, size)), np.zeros(0), np.zeros(0)
    for limit in scenario["limit"]:
        block = np.hstack(list(np.array(limit["matrix"]["each"])[rows]))
        room = limit.get("at_most", 0) - block.sum(axis=1)
        sums, upper = np.vstack([sums, block]), np.append(upper, room)
        lower = np.append(lower, room if "equals" in limit else room - 1e30)
    # In x = 1 + up - down there is no kink. A term in up * down, which ends at 0, helps the solver.
    split = np.hstack([np.eye(size), -np.eye(size)])
    reach = np.repeat([game.get("x_max", 1e6) - 1, 1 - game.get("x_min", -1e6)], size)
    y, _, status, _ = daqp.solve(
        split.T @ matrix @ split + 0.1 * np.kron([[0, 1], [1, 0]], np.eye(size)),
        split.T @ offset + np.tile(tax, 2),
        sums @ split,
        np.concatenate([reach, upper]),
        np.concatenate([np.zeros(2 * size), lower]),
        np.zeros(2 * size + len(upper), ctypes.c_int),
        is_avi=True,
        primal_tol=1e-10,
    )
    assert status == 1
    return np.reshape(1 + split @ y, (-1, dimension))


def regrets(game: Keys, rows: Any, iteration: int, x: Floats) -> Floats:
    """What each player in these rows could save by moving alone, where there are no limits."""
    q, c, tax = (np.array(game[key]["each"])[rows, None] for key in ("q", "c", "tax"))
    table = np.zeros((len(game["q"]["each"]), x.shape[1]))
    table[rows] = x
    rivals = x.sum(axis=0) - x if "index" in game else table[rows - 1]
    curvature = 2 * (q + game["a"] * ("index" in game))
    slope = c + np.sin(iteration / 7) + game["a"] * rivals
    free = -slope / curvature
    free -= np.clip(free - 1, -tax / curvature, tax / curvature)
    best = np.clip(free, game.get("x_min", -np.inf), game.get("x_max", np.inf))
    now, least = (curvature / 2 * y**2 + slope * y + tax * abs(y - 1) for y in (x, best))
    return np.asarray((now - least).sum(axis=1))
