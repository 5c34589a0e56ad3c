"""Batches of a user's algorithm, on one core: python -m benchmarks.own_algorithms [PART...]

The method tracks the aggregate on a two-way ring of ten that loses 10% of its messages.
"""

import statistics
import time
from typing import Any

import nashbed
from benchmarks import harness
from benchmarks.harness import in_turn, output, scratch, spread

_TURNS = 5
_METHOD = """
class Algorithm:
    def __init__(self, player, step=2.0):
        self.player, self.step, self.seats = player, step, len(player.seats)
        self.x, self.sigma = player.start, self.seats * player.start

    def send(self):
        return {{"sigma": self.sigma}}

    def receive(self, inbox):
        self.sigma = self.sigma + ({heard} - {count} * self.sigma) / 3

    def update(self):
        old = self.x
        self.x = self.player.project(old - self.step * self.player.gradient(old, self.sigma))
        self.sigma = self.sigma + self.seats * (self.x - old)
"""
_FILES = {
    "plain.py": _METHOD.format(heard="sum(m.sigma for m in inbox.values())", count="len(inbox)"),
    "batched.py": "BATCHED = True"
    + _METHOD.format(heard='inbox.sum("sigma")', count="inbox.count"),
}
_RING = {
    "network": {"generator": "ring", "players": 10, "directed": False},
    "conditions": {"loss": 0.1},
}


def _batch(name: str, runs: int = 50, iterations: int = 200) -> tuple[float, Any]:
    """Its CPU seconds, loading included, and each run's final error."""
    with scratch() as folder:
        if name in _FILES:
            (folder / name).write_text(_FILES[name])
            name = str(folder / name)
        scenario = {**_RING, "iterations": iterations, "algorithm": {"name": name}}
        began = time.process_time()
        batch: Any = nashbed.simulate(scenario, runs=runs, out=False)
        return time.process_time() - began, [row.squared_error for row in batch.runs]


def speed() -> None:
    """50 seeds of 200 iterations, over the same for `fast`; median (range) of 5 turns"""
    _batch("fast")
    turns = [{name: _batch(name) for name in ("fast", *_FILES)} for _ in range(_TURNS)]
    for name in turns[0]:
        seconds = statistics.median(turn[name][0] for turn in turns)
        print(f"  {name}: {seconds:.2f} s, {spread([t[name][0] / t['fast'][0] for t in turns])}")
    print(f"  equal results: {turns[0]['plain.py'][1] == turns[0]['batched.py'][1]}")


def scaling() -> None:
    """ten times the seeds, or the iterations, over that batch; median (range) of 3 turns"""
    for name in _FILES:
        sizes = (50, 200), (500, 200), (50, 2000)
        turns = [[_batch(name, *size)[0] for size in sizes] for _ in range(3)]
        seeds, iterations = (spread([turn[i] / turn[0] for turn in turns]) for i in (1, 2))
        print(f"  {name}: seeds {seeds}, iterations {iterations}")


def classics() -> None:
    """each classic, over the checkout --against=PATH; CPU time, median (range) of 5 turns"""
    for name in "koshal", "running-sums", "full-estimates":
        for runs in None, 50:
            scenario = {**_RING, "algorithm": {"name": name}}
            code = (
                f"import time, nashbed; nashbed.simulate({scenario}, out=False)\n"
                "began = time.process_time()\n"
                f"nashbed.simulate({scenario}, runs={runs}, out=False)\n"
                "print(time.process_time() - began)"
            )

            def seconds(python: str, code: str = code) -> float:
                return float(output(python, "-P", "-c", code))

            print(
                f"  {name}, {runs or 'a single'} run{'s' * bool(runs)}: {in_turn(seconds, _TURNS)}"
            )


if __name__ == "__main__":
    harness.main(speed, scaling, classics)
