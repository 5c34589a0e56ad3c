"""Draws a whole scenario from a seed, simulates it, and checks the result independently."""

import random
import signal
from typing import Any

import daqp
import numpy as np
from scipy.optimize import least_squares

import nashbed
from benchmarks import harness
from benchmarks.soak import own_games
from nashbed.arrays import Floats
from nashbed.network import generators
from nashbed.scenario.attacks import catalogue

Keys = dict[str, Any]

_HANG_SECONDS = 120
_ALGORITHMS = (
    *["relay"] * 4, *["hardened"] * 2, "signed", "signed", "resilient", "resilient", "fast",
    "single-round", "trimmed", "koshal", "running-sums", "full-estimates",
)  # fmt: skip


def check(seed: int) -> list[str]:
    scenario = draw(seed)
    previous = signal.signal(signal.SIGALRM, _hung)
    signal.alarm(_HANG_SECONDS)
    try:
        with harness.scratch() as folder:
            nashbed.simulate(scenario, out=folder / "run")
            run: Any = nashbed.load_run(folder / "run")
            assert (
                len(run.x) == len(run.sigma) == len(run.squared_error) == scenario["iterations"] + 1
            )
            assert all(len(beta) == len(run.x) for beta in run.beta.values())
            _check_verdict(scenario, run)
            if seed % 8 == 0:  # the other mode of the simulator, from the saved scenario
                batch: Any = nashbed.simulate(run.folder / "scenario.toml", runs=2, out=False)
                row = batch.runs[0]
                assert row == tuple(run.summary[name] for name in row._fields), (row, run.summary)
            return [run.verdict]
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)


def _hung(*_: object) -> None:
    raise TimeoutError(f"it took more than {_HANG_SECONDS} s")


def draw(seed: int) -> Keys:
    rng = random.Random(seed)
    count, iterations = rng.randint(2, 6), rng.randint(10, 70)
    size = rng.randint(count, count * (count - 1))
    links = [list(link) for link in generators.random(count, size, seed)]
    name, scripts = rng.choice(_ALGORITHMS), list(catalogue())
    attackers: list[Keys] = []
    for node in range(count + 1, count + 1 + rng.choice([0, 1, 1, 2])):
        when = rng.choice(
            [{}, {}, {"join_at": rng.randint(2, 20)}, {"turn_at": rng.randint(2, 20)}]
        )
        attacker = {
            "id": node,
            "script": rng.choice(scripts),
            **when,
            "enrolled": rng.random() < 0.5,
        }
        attacker["to"] = rng.sample(range(1, node), rng.randint(1, 2))
        attacker["from"] = rng.sample(range(1, node), rng.randint(0, 2))
        attacker["plays"] = "join_at" not in when and rng.random() < 0.2
        attacker["samples"] = rng.choice(["always", "always", "when-lying"])
        attackers.append(attacker)
    players = count + sum(each["plays"] for each in attackers)
    algorithm = {"name": "relay", "signed": True} if name == "signed" else {"name": name}
    scenario: Keys = {
        "seed": seed,
        "iterations": iterations,
        "game": _game(rng, players),
        "network": {"edges": links},
        "algorithm": algorithm
        | ({} if name == "single-round" else {"rounds": rng.choice([1, 2, 4, [3, 1, 2]])}),
        "trust": {"quality": rng.uniform(0.1, 0.9)} | rng.choice([{}, {}, {}, {"rule": "window"}]),
        "attacker": attackers,
    }
    if rng.random() < 0.6:
        scenario["conditions"] = _conditions(rng, count, links, iterations)
    if (
        name in ("relay", "hardened")
        and scenario["game"]["kind"] == "quadratic"
        and rng.random() < 0.5
    ):
        weights = [rng.uniform(0.2, 2) for _ in range(players)]
        scenario["limit"] = [{"weights": weights, "at_most": players * rng.uniform(0.5, 6)}]
    return own_games.with_own_game(scenario, players, rng) if rng.random() < 0.3 else scenario


def _game(rng: random.Random, players: int) -> Keys:
    def each(low: float, high: float) -> list[list[float]]:
        return [[rng.uniform(low, high)] for _ in range(players)]

    kind = rng.choices(["quadratic", "phev", "cournot", "charging"], [6, 3, 2, 1])[0]
    games: dict[str, Keys] = {
        "quadratic": {
            "q": each(0.5, 2),
            "c": each(-20, 2),
            "x_min": 0,
            "x_max": rng.uniform(2, 12),
            "dimension": rng.choice([1, 1, 3]),
        },
        "phev": {"kappa": each(3, 5), "x_max": each(25, 40)},
        "charging": {
            "q": each(0.05, 0.2),
            "energy": each(2, 12),
            "rate": 5,
            "base_load": [[9, 2, 1, 7]],
        },
        "cournot": {"c": each(2, 10), "beta": each(0.8, 1.2)},
    }
    coupling = {"quadratic": rng.choice([0.02, 0.3]), "phev": 0.004, "charging": 0.02}
    return {"kind": kind, **games[kind]} | ({"a": coupling[kind]} if kind in coupling else {})


def _conditions(rng: random.Random, count: int, links: list[list[Any]], iterations: int) -> Keys:
    first = rng.randint(1, iterations)
    ends: list[Keys] = [{}, {"until": first + 8}, {"until": first + 3, "every": 9}]
    whats: list[Keys] = [{"links": rng.sample(links, 2)}, {"player": rng.randint(1, count)}]
    sender, receiver = rng.choice(links)
    options = {
        "loss": rng.choice([0.05, 0.3, {"rate": 0.2, "burst": 4}]),
        "delay": rng.choice([1, [0, 3]]),
        "awake": 0.8,
        "timeout": rng.choice([3, 12, 40]),
        "link": [{"sender": sender, "receiver": receiver, "loss": rng.choice([0, 0.7, 1])}],
        "outage": [{"from": first} | rng.choice(ends) | rng.choice(whats)],
    }
    return {key: value for key, value in options.items() if rng.random() < 0.45}


def _check_verdict(scenario: Keys, run: Any) -> None:
    summary, honest = run.summary, len(run.players)
    x = run.x[-1].reshape(honest, -1)
    present = np.isfinite(x[:, 0])
    insiders = [True] * sum(each["plays"] for each in scenario["attacker"])
    truth = _equilibrium(scenario, np.flatnonzero([*present, *insiders]))
    # Without bounds, a lie can throw a strategy far away. Errors are capped there.
    error = min(float(np.square(x[present] - truth[: present.sum()]).sum()), 1e300)
    gap = abs(error**0.5 - summary["squared_error"] ** 0.5)
    assert gap < 1e-5 + 1e-12 * error**0.5, (error, summary["squared_error"])
    assert run.verdict in ("converged", "not_converged"), summary["reason"]
    if run.verdict == "converged":
        assert error**0.5 <= summary["tolerance"] ** 0.5 + 1e-5, error
    else:
        assert summary["reason"] and summary["next_step"]


def _equilibrium(scenario: Keys, rows: Any) -> Floats:
    """Of the players in these rows, from the games' formulas and with none of nashbed's code."""
    game, count = scenario["game"], len(rows)
    if game["kind"] == own_games.FILE:
        return own_games.equilibrium(scenario, rows)

    def column(name: str) -> Floats:
        values: Floats = np.array(game[name], dtype=float)[rows]
        return values

    if game["kind"] == "cournot":

        def gradient(x: Floats) -> Floats:
            price = (5000 / x.sum()) ** (1 / 1.1)
            marginal = column("c")[:, 0] + (x / 5) ** (1 / column("beta")[:, 0])
            gap: Floats = x - np.clip(x - (marginal - price * (1 - x / (1.1 * x.sum()))), 1, 1000)
            return gap

        fit = least_squares(
            gradient, np.full(count, 30.0), bounds=(0.5, 1e3), xtol=1e-15, ftol=1e-15, gtol=1e-15
        )
        solution: Floats = fit.x[:, None]
        return solution
    if game["kind"] == "phev":
        high = column("x_max")
        own, offset = 11.2 * column("kappa") / high**2, 0.1 - 11.2 * column("kappa") / high
    elif game["kind"] == "charging":
        own, offset, high = 2 * column("q"), 0.1 + 0.02 * np.array(game["base_load"]), np.array(5.0)
    else:
        own, offset, high = (
            2 * column("q"),
            column("c") + np.zeros(game["dimension"]),
            game["x_max"],
        )
    shape = (count, offset.shape[1])
    jacobian = np.kron(np.diag(own[:, 0] + game["a"]) + game["a"], np.eye(shape[1]))
    sums: Any = np.zeros((0, len(jacobian)))
    upper = lower = np.zeros(0)
    if game["kind"] == "charging":
        sums, upper = np.kron(np.eye(count), np.ones(shape[1])), column("energy")[:, 0]
        lower = upper
    for limit in scenario.get("limit", ()):
        sums = np.kron(np.array(limit["weights"])[rows], np.eye(shape[1]))
        upper, lower = np.full(shape[1], limit["at_most"]), np.full(shape[1], -1e30)
    x, _, status, _ = daqp.solve(
        jacobian,
        np.broadcast_to(offset, shape).flatten(),
        np.ascontiguousarray(sums),
        np.concatenate([np.broadcast_to(high, shape).flatten(), upper]),
        np.concatenate([np.zeros(len(jacobian)), lower]),
        primal_tol=1e-10,
    )
    assert status == 1  # the Jacobian is symmetric, so the equilibrium minimises a potential
    return np.reshape(x, shape)
