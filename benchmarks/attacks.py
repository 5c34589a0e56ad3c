"""Every algorithm against every attack, and what `hardened` gains. All figures are seeded."""

import math
import statistics
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import nashbed
from benchmarks import harness
from benchmarks.grids import SEEDS, Keys, brief, print_grid, summary
from nashbed.arrays import Floats
from nashbed.metrics.target import Target
from nashbed.scenario.attacks import catalogue
from nashbed.simulator.batch import chunks
from nashbed.storage.batch_rows import Row

HARDENED: Keys = {"algorithm.name": "hardened"}
RELAY: Keys = {"algorithm.name": "relay"}
COLUMNS: dict[str, Keys] = {
    "resilient": {"iterations": 300},
    "hardened": HARDENED,
    "relay": RELAY,
    "relay, sleepers": {**RELAY, "attacker.turn_at": 50, "iterations": 300},
    "relay, latecomers": {**RELAY, "attacker.join_at": 50},
    "fast": {"algorithm.name": "fast"},
    "trimmed": {"algorithm.name": "trimmed"},
}
LIMIT: Keys = {"limit": [{"at_most": 100}]}
AGAINST_LIMITS = ("overload", "forged-multiplier", "forged-usage")


def _batch(keys: Keys, runs: int = SEEDS, path: str | None = None) -> tuple[list[Row], Floats]:
    plan = nashbed.load_scenario(path, keys).plan
    parts = list(chunks(plan, Target.of(plan, plan.network.honest), runs))
    return [row for part in parts for row in part.rows], np.hstack([part.errors for part in parts])


def _times(rows: list[Row]) -> list[float]:
    return [math.inf if row.converged_at is None else row.converged_at for row in rows]


def _cell(keys: Keys) -> str:
    if keys["attacker.script"] in AGAINST_LIMITS and keys.get("algorithm.name") in (
        "hardened",
        "relay",
    ):
        keys = {**keys, **LIMIT, "iterations": keys["iterations"] + 200}
    # Without trust, the seed fixes only the attack's own random numbers.
    return brief(summary(keys, SEEDS if nashbed.load_scenario(None, keys).plan.uses_trust else 10))


def _generated(generator: str, players: int, **network: int) -> Keys:
    keys = {"generator": generator, "players": players, **network}
    return {**HARDENED, "network": keys, "attacker": [], "game.a": 0.032 / players}


def table() -> None:
    """every attack against every algorithm; 200 seeds, or 10 without trust"""
    rows = {script: {"iterations": 200, "attacker.script": script} for script in catalogue()}
    print_grid("attack", rows, COLUMNS, _cell)
    unguarded = {**rows["forged-counter"], "algorithm.guards": False, "iterations": 300}
    print(f"forged-counter against resilient without guards: {_cell(unguarded)}")


def speed() -> None:
    """median iterations to 1e-6 on the paper's scenario, over 200 seeds"""
    medians = {}
    for name in ("resilient", "hardened", "relay"):
        for step in (5, "auto"):
            keys = {"algorithm.name": name, "algorithm.step": step, "iterations": 600}
            medians[name, step] = statistics.median(_times(_batch(keys)[0]))
            share = medians[name, step] / medians["resilient", 5]
            print(f"  {name}, step {step}: {medians[name, step]:g} ({share:.2f} of the paper's)")


def _one_run(keys: Keys) -> float:
    return _times(_batch(keys, 1)[0])[0]


def untuned() -> None:
    """`hardened` with its own step, and a = 0.032 / N"""
    small = [
        {**_generated("random", 8, links=14, seed=seed), "seed": seed, "iterations": 400}
        for seed in range(1, SEEDS + 1)
    ]
    with ProcessPoolExecutor() as pool:
        times = list(pool.map(_one_run, small))
    print(
        f"  random digraphs of 8 players and 14 links: {np.isfinite(times).sum()} of {SEEDS} "
        f"converge, median {statistics.median(times):g}, slowest {max(times):g}"
    )
    for generator, players, iterations in (
        ("ring", 64, 1500),
        ("random", 200, 150),
        ("random", 1000, 150),
    ):
        keys = {**_generated(generator, players), "algorithm.rounds": 10, "iterations": iterations}
        print(f"  {generator}, {players} players, S = 10: iteration {_one_run(keys):g}")
    for name in ("cournot", "charging"):
        times = _times(_batch(HARDENED, 20, f"examples/{name}.toml")[0])
        print(f"  {name}: {np.isfinite(times).sum()} of 20, median {statistics.median(times):g}")


def newcomers() -> None:
    """latecomers at iteration 300, and sleepers that turn at 500, over 200 seeds"""
    for name in ("resilient", "hardened", "relay"):
        _, errors = _batch({"algorithm.name": name, "attacker.join_at": 300, "iterations": 600})
        calm = (errors[299:] <= 1e-6).all(axis=0).sum()
        before = (errors[299] <= 1e-6).sum()
        print(f"  {name}: latecomers leave {calm} of {before} converged runs undisturbed")
        rows, _ = _batch({"algorithm.name": name, "attacker.turn_at": 500, "iterations": 3000})
        back = statistics.median(_times(rows)) - 500
        print(f"  {name}: after sleepers turn, back within tolerance in a median of {back:g}")


def trimming() -> None:
    """`trimmed` where it has room to trim: 8 players with 40 links, F = 1"""
    dense = {**_generated("random", 8, links=40), "algorithm.name": "trimmed", "iterations": 400}
    eve = {"id": "eve", "to": [3], "from": [2]}
    for script in (None, "constant", "stealthy"):
        keys = {**dense, "attacker": [{**eve, "script": script}] if script else []}
        errors = [
            _batch({**keys, "algorithm.name": name}, 1)[1][-1, 0] for name in ("trimmed", "fast")
        ]
        print(f"  {script or 'no attack'}: final error {errors[0]:.2g}; fast: {errors[1]:.2g}")


if __name__ == "__main__":
    harness.main(table, speed, untuned, newcomers, trimming)
