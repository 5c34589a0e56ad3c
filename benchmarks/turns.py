"""Round rates that can be compared although the machine's speed changes from second to second.

All runs are started, and then they take the machine in turn for half a second, while the others
are stopped.
"""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks import harness

_SLICE_SECONDS, _SLICES = 0.5, 10
_WARM_UP_ROUNDS = 200  # by which trust has settled
_ITERATIONS = 10**6


class Going(NamedTuple):
    process: psutil.Process
    rounds: Callable[[], int]


Entrant = AbstractContextManager[Going]


@contextmanager
def floor(players: int) -> Iterator[Going]:
    with harness.scratch() as folder, (folder / "rounds").open("w") as log:
        words = sys.executable, Path(__file__).with_name("floor.py"), players, _ITERATIONS
        with subprocess.Popen(list(map(str, words)), stdout=log) as started:
            process = psutil.Process(started.pid)
            try:
                yield Going(process, lambda: int(f"0\n{Path(log.name).read_text()}".split()[-1]))
            finally:
                for each in _family(process):
                    each.kill()


@contextmanager
def ours(
    players: int,
    keys: Mapping[str, object] | None = None,
    python: str = sys.executable,
    /,
    **env: str,
) -> Iterator[Going]:
    """A run on the floor's network."""
    common = {"iterations": _ITERATIONS, "runtime.deadline": 60}  # to outlast being stopped
    keys = {**harness.floor_network(players), **common, **(keys or {})}
    with harness.live(keys, python, **env) as (folder, launcher):
        yield Going(launcher, lambda: harness.summary_of(folder).get("rounds", 0))
        if warnings := harness.summary_of(folder)["warnings"]:
            raise RuntimeError(f"the run was disturbed: {warnings[0]}")


def rates(*entrants: Entrant) -> list[float]:
    """Each one's rounds per second, once it is under way."""
    with ExitStack() as stack:
        runs = [stack.enter_context(_held(each)) for each in entrants]
        before, seconds = [run.rounds() for run, _ in runs], [0.0] * len(runs)
        for _ in range(_SLICES):
            for index, (_, family) in enumerate(runs):
                seconds[index] += _slice(family)
        return [
            (run.rounds() - first) / took
            for (run, _), first, took in zip(runs, before, seconds, strict=True)
        ]


@contextmanager
def _held(entrant: Entrant) -> Iterator[tuple[Going, list[psutil.Process]]]:
    with entrant as run:
        harness.wait_until(lambda: run.rounds() >= _WARM_UP_ROUNDS)
        family = _family(run.process)
        try:
            _slice(family)  # a count lags behind its run, and should do so alike at both ends
            yield run, family
        finally:
            for each in family:
                each.resume()


def _slice(family: list[psutil.Process]) -> float:
    began = time.perf_counter()
    for each in family:
        each.resume()
    time.sleep(_SLICE_SECONDS)
    for each in family:
        each.suspend()
    return time.perf_counter() - began


def _family(process: psutil.Process) -> list[psutil.Process]:
    return [process, *process.children(recursive=True)]
