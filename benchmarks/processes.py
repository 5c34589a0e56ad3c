"""Runs on local processes."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from benchmarks import harness
from benchmarks.harness import NASHBED, as_options, floor_network, spread, timed

PLAYER_ITERATIONS = 10_000


@contextmanager
def live(keys: dict[str, object]) -> Iterator[tuple[Path, psutil.Process]]:
    with harness.scratch() as folder:
        command = [*NASHBED, "run", f"--out={folder}", *as_options(keys)]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            try:
                yield folder, psutil.Process(process.pid)
            finally:
                process.terminate()


def _rounds_per_second(players: int, *options: str, **env: str) -> float:
    keys = {**floor_network(players), "iterations": PLAYER_ITERATIONS // players}
    return float(timed("run", *as_options(keys), *options, **env)[2]["rounds_per_second"])


def _floor(players: int) -> float:
    script = Path(__file__).with_name("floor.py")
    words = sys.executable, script, players, PLAYER_ITERATIONS // players
    return float(subprocess.check_output(list(map(str, words))))


def rate() -> None:
    """rounds per second of `resilient`, logging on, over the floor's; median (range) of 5 turns"""
    for players in 10, 30:
        turns = [
            (
                _rounds_per_second(players),
                _floor(players),
                _rounds_per_second(players, "--set=runtime.barrier_every=10"),
            )
            for _ in range(5)
        ]
        every, floor, tenth = np.transpose(turns)
        print(f"  {players} players: the floor is {np.median(floor):.0f} rounds/s")
        for name, ours in ("every barrier", every), ("barrier_every = 10", tenth):
            print(f"    {name}: {np.median(ours):.0f} rounds/s, {spread(ours / floor)}")


def algorithms() -> None:
    """ten players' round rate under other algorithms; median (range) of 5 turns"""
    relay = "--set=algorithm.name=relay"
    turns = [
        (
            _rounds_per_second(10, "--set=algorithm.name=running-sums"),
            _floor(10),
            _rounds_per_second(10, relay),
            _rounds_per_second(10, relay, "--set=algorithm.signed=true"),
        )
        for _ in range(5)
    ]
    own, floor, plain, signed = np.transpose(turns)
    print(f"  running-sums, a user's file, over the floor: {spread(own / floor)}")
    print(f"  relay over the floor: {spread(plain / floor)}")
    print(f"  signed relay over relay: {spread(signed / plain)}")


def costs() -> None:
    """the round rate of 10 players over that of the defaults; median (range) of 5 turns"""
    turns = [
        (
            _rounds_per_second(10, "--set=runtime.curve=true"),
            _rounds_per_second(10),
            _rounds_per_second(10, NPY_DISABLE_CPU_FEATURES=""),
        )
        for _ in range(5)
    ]
    curve, plain, wide = np.transpose(turns)
    print(f"  with CURVE: {spread(curve / plain)}")
    print(f"  with numpy's wide kernels: {spread(wide / plain)}")


def start() -> None:
    """the paper's ten nodes, from the command to the first barrier; median (range) of 5"""
    starts, helps, sizes = [], [], []
    for _ in range(5):
        began = time.perf_counter()
        with live({"iterations": 10**7}) as (folder, launcher):
            harness.wait_for(folder, "startup_seconds", 1e-9)
            starts.append(time.perf_counter() - began)
            harness.wait_for(folder, "iterations", 100)
            family = launcher.children(recursive=True)
            nodes = [each for each in family if "nashbed_agents" in each.cmdline()]
            sizes += [each.memory_info().rss / 2**20 for each in nodes]
        began = time.perf_counter()
        subprocess.run([*NASHBED, "--help"], stdout=subprocess.DEVNULL, check=True)
        helps.append(time.perf_counter() - began)
    print(f"  start: {spread(starts)} s; node: {max(sizes):.0f} MiB; --help: {spread(helps)} s")


def hostile() -> None:
    """the round rate once an attacker is cut off; median (range) of 3 turns"""

    def measure(keys: dict[str, object]) -> float:
        with live(keys) as (folder, _):
            return harness.settled_rate(folder)

    harness.compare_hostile(measure, turns=3)


def hundred() -> None:
    """100 processes on a random digraph, `hardened`, S = 4"""
    network = {
        "network": '{generator = "random", players = 100}',
        "attacker": [],
        "game.a": 0.00032,
    }
    keys = {"algorithm.name": "hardened", "algorithm.rounds": 4, "iterations": 120}
    seconds, _, summary = timed("run", *as_options({**network, **keys}))
    print(
        f"  {summary['verdict']} at iteration {summary['converged_at']}; {seconds:.0f} s in all, "
        f"{summary['startup_seconds']:.0f} s to start, {summary['rounds_per_second']:.0f} rounds/s"
    )


def long() -> None:
    """four players and a cut-off attacker, log_every = 100, barrier_every = 10"""
    keys: dict[str, object] = {
        "network": '{generator = "ring", players = 4}',
        "attacker": harness.ATTACKER.format("constant", ""),
        "iterations": 10**6,
        "runtime.log_every": 100,
        "runtime.barrier_every": 10,
    }
    with live(keys) as (folder, launcher):
        for mark in (5_000, 50_000, 100_000):
            harness.wait_for(folder, "iterations", mark)
            total = sum(each.memory_info().rss for each in [launcher, *launcher.children(True)])
            logs = sum(path.stat().st_size for path in folder.rglob("*"))
            print(f"  at {mark}: {total / 2**20:.1f} MiB in all, {logs / 2**10:.0f} KiB of logs")


if __name__ == "__main__":
    harness.main(rate, algorithms, costs, start, hostile, hundred, long)
