"""`nashbed report`, in turn with another checkout: python -m benchmarks.report --against=PATH"""

from benchmarks import harness
from benchmarks.harness import NASHBED, in_turn, timed


def report() -> None:
    """the whole command, on one run of the paper's scenario; median (range) of 9 turns"""
    with harness.scratch() as folder:
        # The other checkout writes the run, so that both can read it.
        other = harness.python_of(harness.other_checkout())
        harness.output(other, *NASHBED[1:], "simulate", f"--out={folder}")
        print(f"  {in_turn(lambda python: timed('report', str(folder), python=python)[0], 9)}")


if __name__ == "__main__":
    harness.main(report)
