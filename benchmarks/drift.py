"""What it costs to measure a run against an equilibrium that moves."""

import statistics
import time

import nashbed
from benchmarks import harness

COST = """
import math

def cost(x, sigma, iteration, c):
    return x * x + x * (0.1 * sigma + c - 3 * math.sin(iteration / 40))
"""
GRADIENT = """
def gradient(x, sigma, iteration, c):
    return 2.1 * x + 0.1 * sigma + c - 3 * math.sin(iteration / 40)
"""
GAMES = {"cost alone": COST, "with a gradient": COST + GRADIENT}
TURNS = 3


def seconds(text: str, still: bool, iterations: int = 1000) -> float:
    """The CPU time from loading to the summary. Some players meet their bounds on the way."""
    with harness.scratch() as folder:
        (folder / "game.py").write_text(text)
        game = {"kind": folder / "game.py", "c": [-4.0 - i for i in range(10)]}
        scenario = {
            "iterations": iterations,
            # A value in the scenario makes `iteration` a parameter, which holds the game still.
            "game": game | {"x_min": 0, "x_max": 5} | ({"iteration": 1} if still else {}),
            "network": {"generator": "random", "players": 10},
            "algorithm": {"name": "relay"},
        }
        began = time.process_time()
        nashbed.simulate(scenario, out=folder / "run")
        return time.process_time() - began


def speed() -> None:
    """ten players over 1,000 iterations of relay: a drifting game over the same held still"""
    seconds(COST, still=False, iterations=5)  # The first run pays for the imports.
    for title, text in GAMES.items():
        pairs = [(seconds(text, False), seconds(text, True)) for _ in range(TURNS)]
        moving, still = map(statistics.median, zip(*pairs, strict=True))
        ratio = harness.spread([a / b for a, b in pairs])
        print(f"  {title}: {moving:.2f} s over {still:.2f} s: {ratio}", flush=True)


if __name__ == "__main__":
    harness.main(speed)
