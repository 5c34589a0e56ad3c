"""The defences on networks that lose and delay messages. All figures are seeded."""

import os
from pathlib import Path

import nashbed
from benchmarks import harness
from benchmarks.grids import Keys, brief, print_grid, summary

ROUGH: Keys = {"loss": 0.3, "delay": [0, 5]}
CONDITIONS: dict[str, Keys] = {
    "None": {},
    "Loss 1%": {"loss": 0.01},
    "Loss 10%": {"loss": 0.1},
    "Loss 30%": {"loss": 0.3},
    "Loss 50%": {"loss": 0.5},
    "Loss 30% in bursts of 10": {"loss": {"rate": 0.3, "burst": 10}},
    "Delay 0 to 5": {"delay": [0, 5]},
    "Awake 50%": {"awake": 0.5},
    "Loss 30%, that delay, awake 70%": {**ROUGH, "awake": 0.7},
}
RELAY: Keys = {"algorithm.name": "relay"}
SPARSE: Keys = {**RELAY, "algorithm.sparse": True}
SIGNED: Keys = {**RELAY, "algorithm.signed": True}


def _rows() -> dict[str, Keys]:
    return {name: {"conditions": each, "iterations": 600} for name, each in CONDITIONS.items()}


def _named(*names: str) -> dict[str, Keys]:
    return {name: {"algorithm.name": name} for name in names}


def _cell(keys: Keys) -> str:
    batch = summary(keys)
    return f"{brief(batch)} / {batch['median_bytes'] / batch['iterations'] / 1000:.1f} kB"


def attacked() -> None:
    """the paper's scenario: share converged / median iterations or error / bytes per iteration"""
    columns = {
        **_named("relay"),
        "sparse relay": SPARSE,
        "signed relay": SIGNED,
        **_named("resilient", "hardened"),
    }
    print_grid("conditions", _rows(), columns, _cell)


def games() -> None:
    """`relay` under attack with 30% loss and a delay of 0 to 5; and with a player out for a time"""
    rough = {**RELAY, "conditions": ROUGH, "iterations": 1000}
    print(f"  vehicles, a = 0.1: {brief(summary({**rough, 'game.a': 0.1}))}")
    for name in "cournot", "charging":
        batch = summary({**rough, "iterations": 600}, path=f"examples/{name}.toml")
        print(f"  {name}: {brief(batch)}")
    for name, iterations in ("while it is out", 399), ("after its return", 600):
        keys = {"conditions.loss": 0.3, "conditions.delay": 0, "iterations": iterations}
        print(f"  lossy.toml, {name}: {brief(summary(keys, path='examples/lossy.toml'))}")


def public() -> None:
    """Syringa.graphml and grenoble.k7.gz, from the folder that NASHBED_DATA names; five seeds"""
    data = Path(os.environ.get("NASHBED_DATA", "."))
    eve = [{"id": "eve", "script": "constant", "to": [1], "from": [2]}]
    trace = {"file": data / "grenoble.k7.gz", "unmeasured": "lost"}
    for name, players, keys in (
        ("Syringa", 74, {"network": {"file": data / "Syringa.graphml"}}),
        ("Grenoble", 50, {"network": {}, "conditions": {"trace": trace}}),
    ):
        scenario = nashbed.load_scenario(
            None, {**RELAY, **keys, "attacker": eve, "game.a": 0.032 / players}
        )
        batch = nashbed.simulate(scenario, runs=5, out=False)
        print(f"  {name}: iterations {[row.converged_at for row in getattr(batch, 'runs', ())]}")


if __name__ == "__main__":
    harness.main(attacked, games, public)
