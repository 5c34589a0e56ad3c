"""Runs in containers. Set NASHBED_BASE where the official Python image cannot be pulled."""

import time

from benchmarks import harness, stacks
from benchmarks.harness import as_options, floor_network


def hostile() -> None:
    """the round rate once an attacker is cut off; median (range) of 2 turns"""
    calm = {**floor_network(10), "iterations": 10**7, "runtime.pace": 0}
    ratios: dict[str, list[float]] = {name: [] for name in harness.HOSTILE}
    with stacks.image() as tag:
        for _ in range(2):
            alone = _settled_rate(tag, calm)
            for name, attacker in harness.HOSTILE.items():
                ratios[name].append(_settled_rate(tag, {**calm, "attacker": attacker}) / alone)
    for name, values in ratios.items():
        print(f"  {name}: {harness.spread(values)} of the rate without it")


def _settled_rate(tag: str, keys: dict[str, object]) -> float:
    """Rounds per second by the coordinator's clock, from iteration 100, when trust has settled."""
    with stacks.up(tag, *as_options(keys)) as stack:
        first = harness.wait_for(stack.run, "iterations", 100)
        last = harness.wait_for(stack.run, "iterations", first["iterations"] + 400)
    seconds = [each["rounds"] / each["rounds_per_second"] for each in (first, last)]
    return float((last["rounds"] - first["rounds"]) / (seconds[1] - seconds[0]))


def thirty() -> None:
    """30 player containers, `hardened`"""
    _to_the_end(30, {"iterations": 300, "runtime.pace": 0})


def eighty() -> None:
    """80 player containers come up, and make 20 slow iterations"""
    _to_the_end(80, {"iterations": 20, "runtime.pace": 1, "runtime.deadline": 30})


def _to_the_end(players: int, keys: dict[str, object]) -> None:
    options = as_options({**floor_network(players), "algorithm.name": "hardened", **keys})
    with stacks.image() as tag:
        began = time.perf_counter()
        with stacks.up(tag, *options) as stack:
            harness.wait_for(stack.run, "startup_seconds", 1e-9)
            print(f"  up after {time.perf_counter() - began:.0f} s", flush=True)
            summary = harness.wait_for(stack.run, "ended", True)
    settled = f" at iteration {summary['converged_at']}" if summary["converged_at"] else ""
    print(
        f"  {len(summary['strategies'])} players made {summary['iterations']} iterations at "
        f"{summary['rounds_per_second']:.0f} rounds/s; {summary['verdict']}{settled}"
    )


if __name__ == "__main__":
    harness.main(hostile, thirty, eighty)
