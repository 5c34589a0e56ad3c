"""The simulator, timed as whole commands."""

import statistics
import time

import numpy as np

import nashbed
from benchmarks import harness
from benchmarks.harness import as_options, spread, timed


def _bare_seconds() -> float:
    rng = np.random.default_rng(1)
    weights, values = rng.random((2000, 10, 10)), rng.random((2000, 10, 11))
    product = np.empty_like(values)
    began = time.perf_counter()
    for _ in range(400):
        np.matmul(weights, values, out=product)
    return time.perf_counter() - began


def _large(players: int, iterations: int = 150) -> list[str]:
    network = f'{{generator = "random", players = {players}}}'
    keys = {"network": network, "attacker": [], "game.a": 0.032 / players, "iterations": iterations}
    return as_options({**keys, "algorithm.name": "hardened", "algorithm.rounds": 10})


def batch() -> None:
    """2,000 runs of the paper's scenario over their bare arithmetic; median (range) of 5 turns"""
    turns = [
        (
            _bare_seconds(),
            *(timed("simulate", "--runs=2000", *jobs)[0] for jobs in ([], ["--jobs=1"])),
        )
        for _ in range(5)
    ]
    bare, *both = np.transpose(turns)
    for name, ours in zip(("by default", "on one core"), both, strict=True):
        print(
            f"  {name}, {np.median(ours):.2f} s over {np.median(bare):.3f} s: {spread(ours / bare)}"
        )


def cores() -> None:
    """8,000 runs on two cores over the same on one; median (range) of 9 turns"""
    turns = [
        [timed("simulate", "--runs=8000", f"--jobs={jobs}")[0] for jobs in (1, 2)] for _ in range(9)
    ]
    one, two = map(statistics.median, zip(*turns, strict=True))
    print(f"  {two:.1f} s over {one:.1f} s: {spread([both / alone for alone, both in turns])}")


_GAME = """
import numpy as np

def cost(x, sigma, target):
    return np.sum((x - target) ** 2) + 0.1 * x @ sigma
"""


def game() -> None:
    """three players in R^4 with no gradient, 400 iterations: `relay` over `resilient`, 9 turns"""
    with harness.scratch() as folder:
        (folder / "game.py").write_text(_GAME)
        keys = {"kind": folder / "game.py", "dimension": 4, "x_min": 0, "x_max": 9}
        scenario = {
            "iterations": 400,
            "game": {**keys, "target": [3, 4, 5]},
            "network": {"generator": "ring", "players": 3},
        }

        def seconds(name: str) -> float:
            began = time.perf_counter()
            run = nashbed.simulate(
                nashbed.load_scenario(scenario, {"algorithm.name": name}), out=False
            )
            assert run.summary["verdict"] == "converged"
            return time.perf_counter() - began

        seconds("relay")  # the imports
        turns = [(seconds("resilient"), seconds("relay")) for _ in range(9)]
    theirs, ours = map(statistics.median, zip(*turns, strict=True))
    print(f"  {ours:.2f} s over {theirs:.2f} s: {spread([b / a for a, b in turns])}")


def reproduce() -> None:
    """nashbed reproduce"""
    print(f"  {timed('reproduce')[0]:.0f} s")


def large() -> None:
    """`hardened` on a random digraph, 150 iterations at S = 10"""
    for players in (500, 1000):
        seconds, mib, summary = timed("simulate", *_large(players))
        print(f"  {players} players: {seconds:.1f} s, {mib:.0f} MiB, {summary['verdict']}")


def scaling() -> None:
    """the cost of ten times as much"""
    for name, small, big in (
        ("runs, 1,000 to 10,000", ["--runs=1000", "--jobs=1"], ["--runs=10000", "--jobs=1"]),
        ("iterations, 150 to 1,500, of 200 players", _large(200), _large(200, 1500)),
    ):
        (seconds, mib, _), (more_seconds, more_mib, _) = (
            timed("simulate", *small),
            timed("simulate", *big),
        )
        print(f"  {name}: time x {more_seconds / seconds:.1f}, memory x {more_mib / mib:.2f}")


if __name__ == "__main__":
    harness.main(batch, cores, game, reproduce, large, scaling)
