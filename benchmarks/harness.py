"""What the benchmarks share: choosing parts, running the command, and watching a live run."""

import json
import os
import platform
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

NASHBED = [sys.executable, "-P", "-m", "nashbed"]
_HANG_SECONDS = 900.0
_AGAINST = "--against="

ATTACKER = '[{{id = "eve", script = "{}", params = {{{}}}, to = [3], from = [2]}}]'
HOSTILE = {
    "silent": ATTACKER.format("silence", ""),
    "slow": ATTACKER.format("silence", "stall = 1.0"),
    "flooding": ATTACKER.format("flood", "copies = 100000"),
}


def python_of(checkout: str | Path | None) -> str:
    """The Python of another checkout's .venv, which imports its nashbed. None gives our own."""
    if checkout is None:
        return sys.executable
    if not (python := Path(checkout).absolute() / ".venv" / "bin" / "python").exists():
        sys.exit(f"{checkout} has no .venv; make one there, with that checkout installed")
    return str(python)


def other_checkout() -> str:
    """The path given as --against=PATH, for parts that compare with another version."""
    paths = [each.removeprefix(_AGAINST) for each in sys.argv if each.startswith(_AGAINST)]
    return paths[-1] if paths else sys.exit(f"give another checkout, as {_AGAINST}PATH")


def in_turn(measure: Callable[[str], float], turns: int = 5, unit: str = "s") -> str:
    """Call `measure` with our Python and the other checkout's in turn, and give the ratio."""
    ours, theirs = sys.executable, python_of(other_checkout())
    # Each goes first in every other turn, so that neither gains from warm caches.
    orders = [(ours, theirs) if turn % 2 else (theirs, ours) for turn in range(turns)]
    found = [{python: measure(python) for python in order} for order in orders]
    here, there = (statistics.median(each[python] for each in found) for python in (ours, theirs))
    ratios = [each[ours] / each[theirs] for each in found]
    return f"{here:.3g} {unit} over {there:.3g} {unit}: {spread(ratios)}"


def main(*parts: Callable[[], None]) -> None:
    by_name = {part.__name__: part for part in parts}
    asked = [each for each in sys.argv[1:] if not each.startswith(_AGAINST)]
    if unknown := set(asked) - set(by_name):
        sys.exit(f"no part {unknown.pop()}; choose from {', '.join(by_name)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in asked or by_name:
        print(f"\n{name}: {by_name[name].__doc__}", flush=True)
        by_name[name]()


def as_options(keys: Mapping[str, object]) -> list[str]:
    return [f"--set={key}={value}" for key, value in keys.items()]


def floor_network(players: int) -> dict[str, object]:
    """The floor's pattern: player i hears i - 1, i - 3 and i - 7."""
    edges = [[(i - back) % players + 1, i + 1] for i in range(players) for back in (1, 3, 7)]
    return {"network.edges": edges, "attacker": [], "game.a": 0.032 / players}


def spread(ratios: Sequence[float]) -> str:
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def output(*command: str, **options: Any) -> str:
    """What a command prints. If it fails or hangs, the error says why."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=_HANG_SECONDS, **options)
    if done.returncode:
        raise RuntimeError(f"{shlex.join(command)} failed:\n{done.stderr}")
    return str(done.stdout).strip()


def summary_of(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    summary: dict[str, Any] = json.loads(path.read_bytes()) if path.exists() else {}
    return summary


def timed(*arguments: str, python: str = sys.executable) -> tuple[float, float, dict[str, Any]]:
    """A whole command with a fresh --out: its seconds, its peak MiB, and its summary."""
    with scratch() as folder:
        began = time.perf_counter()
        process = subprocess.Popen(
            [python, *NASHBED[1:], *arguments, f"--out={folder}"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        if status:
            raise RuntimeError(f"nashbed {arguments[0]} failed")
        return time.perf_counter() - began, usage.ru_maxrss / 1024, summary_of(folder)


@contextmanager
def live(
    keys: Mapping[str, object], python: str = sys.executable, /, **env: str
) -> Iterator[tuple[Path, psutil.Process]]:
    """A run on processes: its folder and its launcher."""
    with scratch() as folder:
        command = [python, *NASHBED[1:], "run", f"--out={folder}", *as_options(keys)]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env={**os.environ, **env}
        ) as process:
            try:
                yield folder, psutil.Process(process.pid)
            finally:
                process.terminate()


def wait_until(condition: Callable[[], object], seconds: float = _HANG_SECONDS) -> None:
    give_up = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > give_up:
            raise TimeoutError("the run did not get there")
        time.sleep(0.05)


def wait_for(folder: Path, key: str, least: float) -> dict[str, Any]:
    """The summary, once its value under `key` has reached `least`."""
    wait_until(lambda: (summary_of(folder).get(key) or 0) >= least)
    return summary_of(folder)
