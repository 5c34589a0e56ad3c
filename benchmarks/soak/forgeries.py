"""Draws a defence and forgeries of its fields, and checks that a cut-off forger leaves no trace.

A run that does not recover fails, unless the same scenario does not converge without attackers.
"""

import random
from pathlib import Path
from typing import Any

import numpy as np

import nashbed
from nashbed.algorithms.messages import Field
from nashbed.check.reference import quick_reference
from nashbed.network import generators
from nashbed.simulator.engine import Simulation
from nashbed.simulator.loop import iterations

Keys = dict[str, Any]

DEFENCES: dict[str, Keys] = {
    "resilient": {"name": "resilient"},
    "hardened": {"name": "hardened"},
    "relay": {"name": "relay"},
    "signed relay": {"name": "relay", "signed": True},
    "safe relay": {"name": "relay", "step": "safe"},
}
_ITERATIONS, _TOLERANCE, _STAYS_FOR = 1000, 1e-6, 10
_CLOCKS = ("round", "iteration")


def check(seed: int) -> list[str]:
    defence, scenario = draw(seed)
    # A recovery can start from further away than the run did, so it gets twice the time.
    if converges({**scenario, "iterations": 2 * _ITERATIONS}):
        return ["recovered", f"recovered under {defence}"]
    assert not converges({**scenario, "attacker": []}), f"{defence} did not recover: {scenario}"
    return ["do not converge without the attacker either"]


def converges(scenario: Keys) -> bool:
    """Whether the players reach the equilibrium and stay, with every attacker cut off."""
    plan = nashbed.load_scenario(scenario).plan
    truth = quick_reference(plan.game.build(), plan.network.players).x
    turned, stayed = max((attack.turn_at for attack in plan.attacks), default=0), 0
    with np.errstate(all="ignore"):
        for iteration, simulation in iterations(plan, plan.seed):
            near = np.square(simulation.players.x - truth).sum() <= _TOLERANCE
            stayed = stayed + 1 if near and iteration > turned and _all_cut_off(simulation) else 0
            if stayed == _STAYS_FOR:
                return True
    return False


def _all_cut_off(simulation: Simulation) -> bool:
    links = zip(simulation.links, simulation.players.neighbors.trusted, strict=True)
    return not any(trusted and sender in simulation.forgers for (sender, _), trusted in links)


def draw(seed: int) -> tuple[str, Keys]:
    rng = random.Random(seed)
    defence = rng.choice([*DEFENCES, "relay", "relay", "hardened"])
    count = rng.randint(3, 7)
    links = generators.random(count, rng.randint(count, count * (count - 1)), seed)
    game, typical = _game(rng, count)
    scenario: Keys = {
        "seed": seed,
        "iterations": _ITERATIONS,
        "game": game,
        "network": {"edges": [list(link) for link in links]},
        "algorithm": {**DEFENCES[defence], "rounds": rng.choice([1, 2, 2, 4])},
        "trust": {"quality": rng.uniform(0.4, 0.8)},
    }
    if "relay" in defence and rng.random() < 0.3:
        scenario["algorithm"]["sparse"] = True
    if defence == "signed relay" and game["kind"] == "quadratic":
        scenario["algorithm"]["bound"] = 50
    takes_limits = defence not in ("resilient", "signed relay", "safe relay")
    if takes_limits and rng.random() < 0.6:
        weights = [rng.uniform(0.5, 1.5) for _ in range(count)]
        scenario["limit"] = [
            {"weights": weights, "at_most": count * typical * rng.uniform(0.4, 1.2)}
        ]
    if "relay" in defence and rng.random() < 0.6:
        loss, delay = rng.choice([0, 0.1, 0.3]), rng.choice([0, 1, [0, 3]])
        scenario["conditions"] = {"loss": loss, "delay": delay, "timeout": rng.choice([60, 200])}
    fields = Simulation(nashbed.load_scenario(scenario).plan, seed).players.fields(True)
    scenario["attacker"] = [
        {
            "id": node,
            "script": Path(__file__).with_name("forger.py"),
            "params": {
                "forgeries": [
                    _forgery(rng, each) for each in rng.sample(fields, rng.randint(1, 2))
                ],
                "restamp": rng.random() < (0.3 if "signed" in defence else 0.9),
            },
            "to": rng.sample(range(1, count + 1), rng.randint(1, 2)),
            "from": rng.sample(range(1, count + 1), rng.randint(1, 2)),
            "turn_at": rng.randint(2, 25),
        }
        for node in range(count + 1, count + 1 + rng.randint(1, 2))
    ]
    return defence, scenario


def _forgery(rng: random.Random, field: Field) -> list[Any]:
    """Mostly within the field's range, since a value outside it is a fault and is never used."""
    size = 10 ** rng.choice([rng.uniform(-3, 3), rng.uniform(3, 12), rng.uniform(-300, 150)])
    number, share = rng.choice([0, size, size, -size]), rng.choice([1, 1, 0.5])
    if rng.random() < 0.4:
        return [field.name, rng.choice(["add", "scale", "noise"]), number, share]
    if field.high in _CLOCKS and rng.random() < 0.6:
        return [field.name, field.high, 0, share]
    high = 1 if isinstance(field.high, str) else field.high
    return [field.name, "set", min(max(number, field.low), high), share]


def _game(rng: random.Random, count: int) -> tuple[Keys, float]:
    """A game, and about what a player takes in it if nothing limits it."""

    def each(low: float, high: float) -> list[list[float]]:
        return [[rng.uniform(low, high)] for _ in range(count)]

    quadratic = {
        "kind": "quadratic",
        "q": each(0.5, 2),
        "c": each(-20, -5),
        "x_min": 0,
        "x_max": 12,
    }
    games: list[tuple[Keys, float]] = [
        ({**quadratic, "a": rng.choice([0.02, 0.3]), "dimension": rng.choice([1, 3])}, 4),
        ({"kind": "quadratic", "q": each(0.5, 2), "c": each(-20, -5), "a": 0.1}, 4),  # no bounds
        ({"kind": "phev", "kappa": each(3, 5), "x_max": each(25, 40)}, 18),
        ({"kind": "cournot", "c": each(2, 10), "beta": each(0.8, 1.2)}, 35),
    ]
    return rng.choice(games)
