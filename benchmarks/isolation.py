"""What it costs that each call of a user's code gets its own arguments.

python -m benchmarks.isolation --against=PATH, where PATH is a checkout that does not copy them.
"""

from benchmarks import harness
from benchmarks.harness import in_turn, output, scratch

_GAME = """
def cost(x, sigma, goal, price):
    return ((x - goal) ** 2 + (price + 0.01 * sigma) * x).sum()
"""
_ALGORITHM = """
class Algorithm:
    def __init__(self, player, steps):
        self.player, self.steps, self.x, self.sigma = player, steps, player.start, player.start

    def send(self):
        return {"sigma": self.sigma}

    def receive(self, inbox):
        self.sigma = self.sigma + sum(m.sigma - self.sigma for m in inbox.values()) / 3

    def update(self):
        p, old = self.player, self.x
        self.x = p.project(old - self.steps[0] * p.gradient(old, self.sigma))
        self.sigma = self.sigma + len(p.seats) * (self.x - old)
"""
_TIMED = """
import time, nashbed
scenario = {{"network": {{"generator": "ring", "players": 10, "directed": False}}, **{keys}}}
nashbed.simulate({{**scenario, "iterations": 1}}, out=False)
began = time.process_time()
nashbed.simulate({{**scenario, "iterations": 1000}}, out=False)
print(time.process_time() - began)
"""


def game() -> None:
    """a cost with two vectors as parameters, and no gradient; CPU time of a run, 9 turns"""
    own = {"kind": "own.py", "goal": [[5.0, 6.0, 7.0]], "price": [[0.3, 0.1, 0.2]]}
    table = {**own, "dimension": 3, "x_min": 0, "x_max": 10}
    _compare(_GAME, {"game": table, "algorithm": {"name": "fast", "step": 0.1}})


def algorithm() -> None:
    """a tracking method with a list as its parameter; CPU time of a run, 9 turns"""
    _compare(_ALGORITHM, {"algorithm": {"name": "own.py", "params": {"steps": [2.0]}}})


def _compare(text: str, keys: dict[str, object]) -> None:
    with scratch() as folder:
        (folder / "own.py").write_text(text)
        code = _TIMED.format(keys=keys)
        print(f"  {in_turn(lambda python: float(output(python, '-c', code, cwd=folder)), 9)}")


if __name__ == "__main__":
    harness.main(game, algorithm)
