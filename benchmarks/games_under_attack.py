"""Our defences on games and sensors that the paper does not have, under the paper's attack."""

from pathlib import Path

import nashbed
from benchmarks import harness
from benchmarks.grids import Keys, brief, summary

CHAIN: Keys = {
    "kind": Path(__file__).with_name("chain_game.py"),
    "aggregative": False,
    "x_min": 0,
    "x_max": 20,
}
GAMES: dict[str, Keys] = {
    "not aggregative": {"game": CHAIN},
    "matrix limits": {
        "game": {"kind": "quadratic", "dimension": 2, "q": 1, "a": 0.05, "x_min": 0, "x_max": 20}
        | {"c": [[-10.0 - player, -20.0 + player] for player in range(8)]},
        "limit": [{"matrix": {"all": [[1, 1], [1, -1], [0, 2]]}, "at_most": [70, 5, 72]}],
    },
}
SENSORS: dict[str, Keys] = {
    "normal, sd 0.5": {"normal": [0.5]},
    "Student, scale 0.2, 3 degrees": {"student": [0.2, 3]},
    "Student, scale 0.2, 1.5 degrees": {"student": [0.2, 1.5]},
}


def games() -> None:
    """share of 200 seeds that converge / median iterations"""
    for title, keys in GAMES.items():
        for name in "relay", "hardened":
            batch = summary({**keys, "algorithm.name": name, "iterations": 700})
            print(f"  {title}, {name}: {brief(batch)}", flush=True)


def with_sensor(spread: Keys) -> Keys:
    ((kind, rest),) = spread.items()
    return {"legitimate": [{kind: [0.7, *rest]}], "malicious": [{kind: [0.3, *rest]}]}


def sensors() -> None:
    """the same for trust samples without bounds, with the means 0.7 and 0.3"""
    for title, spread in SENSORS.items():
        for name in "relay", "hardened", "resilient":
            batch = summary(
                {"trust": with_sensor(spread), "algorithm.name": name, "iterations": 300}
            )
            print(f"  {title}, {name}: {brief(batch)}", flush=True)


def bytes_with(aggregative: bool) -> float:
    """What `relay` sends in one iteration among 50 players."""
    keys = {"network": {"generator": "ring", "players": 50}, "attacker": [], "iterations": 1}
    keys |= {"algorithm.name": "relay"} | ({"game.a": 0.0005} if aggregative else {"game": CHAIN})
    return float(nashbed.simulate(nashbed.load_scenario(None, keys), out=False).summary["bytes"])


def size() -> None:
    """`relay`'s bytes with 50 players, in a game that is not aggregative over one that is"""
    table, total = bytes_with(aggregative=False), bytes_with(aggregative=True)
    print(f"  {table:,.0f} over {total:,.0f}: {table / total:.2f}")


if __name__ == "__main__":
    harness.main(games, sensors, size)
