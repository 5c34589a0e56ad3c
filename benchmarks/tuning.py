"""`--tune` against a grid of steps: python -m benchmarks.tuning [PART...]"""

import math
from pathlib import Path
from typing import Any

import numpy as np

import nashbed
from benchmarks import harness

OWN = str(Path(__file__).parents[1] / "examples" / "gallery" / "momentum" / "plain.py")
GRID_STEPS = 25


def ring(players: int) -> dict[str, Any]:
    edges = [[i, (i + side) % players] for i in range(players) for side in (-1, 1)]
    return {"edges": edges}


def compare(name: str, scenario: Any, low: float, high: float, runs: int = 1) -> None:
    steps = {"algorithm.step": np.geomspace(low, high, GRID_STEPS)}
    grid = nashbed.sweep(scenario, steps, runs=runs, out=False, jobs="auto").summary
    tune = {"algorithm.step": (low, high)}
    (tuned,) = nashbed.sweep(scenario, runs=runs, out=False, tune=tune).summary
    best, found = min(row["median_converged_at"] for row in grid), tuned["median_converged_at"]
    failed = sum(row["median_converged_at"] == math.inf for row in grid)
    diverged = sum(row["cause"] == "diverged" for row in grid)
    cells = name, f"{low:g} to {high:g}", f"{failed} ({diverged})", f"{best:g}", f"{found:g}"
    print(f"| {' | '.join(cells)} | {found / best:.2f} |", flush=True)


def steps() -> None:
    """iterations to converge at the best of 25 steps, and at the tuned one with default options"""
    print("| case | range | steps that fail (diverge) | grid | tuned | ratio |")
    print("|---" * 6 + "|")
    for label, name in ("`fast`", "fast"), ("own", OWN):
        vehicles = {"iterations": 200, "network": ring(8), "algorithm": {"name": name}}
        compare(f"{label}, the paper's game", vehicles, 0.1, 50)
        compare(f"{label}, the paper's game", vehicles, 0.1, 1e5)
        unbounded = {"kind": "quadratic", "q": np.linspace(0.2, 1, 8), "a": 0.05, "c": -10}
        compare(f"{label}, no bounds", vehicles | {"game": unbounded}, 0.01, 1e4)
    lossy = {"algorithm": {"name": "running-sums"}, "conditions": {"loss": 0.1}}
    compare("`running-sums`, 10% loss, 10 seeds", vehicles | lossy, 0.1, 1e3, runs=10)


if __name__ == "__main__":
    harness.main(steps)
