"""Spreads work over processes on this machine. Run as a module, it is one of those processes.

multiprocessing would import the user's main script again in each, and leave them running if this
process were killed. These import only nashbed, and end when their standard input closes.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Literal

from nashbed.errors import InputError, RunError
from nashbed.plan import Plan
from nashbed.scripts.source import Source
from nashbed.wire.process import ONE_THREAD

MAX_JOBS = 512
_MESSAGES_PER_JOB = 5_000_000  # a second or two, which is what starting a process costs
_USERS_CODE_IS_SLOWER_BY = 30

Jobs = int | Literal["auto"]


def cores() -> int:
    """Those that this process may use, which under a batch system are not all."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _jobs_worth_starting(plan: Plan, runs: int) -> int:
    """All cores for large work, and one where starting processes would take longer than it."""
    messages = runs * plan.settings.rounds_before(plan.iterations + 1) * len(plan.network.links)
    own_attack = any(attack.source.name.endswith(".py") for attack in plan.attacks)
    if own_attack or plan.settings.code or plan.settings.rule or isinstance(plan.game.kind, Source):
        messages *= _USERS_CODE_IS_SLOWER_BY
    return max(min(cores(), MAX_JOBS, runs, messages // _MESSAGES_PER_JOB), 1)


class Pool:
    """Its processes start with the first work, so that a refused command starts none."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs, self._size = jobs, 1
        self._children: list[subprocess.Popen[bytes]] = []
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        self._threads = ThreadPoolExecutor(MAX_JOBS)

    def hire(self, plan: Plan, runs: int) -> int:
        """Settle the number of processes for so many runs of such a plan, and return it."""
        self._size = _jobs_worth_starting(plan, runs) if self._jobs == "auto" else int(self._jobs)
        return self._size

    def __call__(self, work: Callable[[Any], Any], parts: Iterable[Any]) -> Iterator[Any]:
        """The results in order, with a bounded number of parts in flight."""
        if self._size == 1:
            yield from map(work, parts)
            return
        flying: deque[Future[Any]] = deque()
        for part in parts:
            if len(self._children) < min(self._size, len(flying) + 1):
                self._start()
            flying.append(self._threads.submit(self._call, pickle.dumps((work, part))))
            if len(flying) >= 3 * self._size:
                yield flying.popleft().result()
        while flying:
            yield flying.popleft().result()

    def close(self) -> None:
        for child in self._children:
            child.kill()
        self._threads.shutdown(cancel_futures=True)
        for child in self._children:
            with suppress(OSError), child:  # closes its pipes, and waits
                pass

    def _start(self) -> None:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **ONE_THREAD},
            process_group=0 if os.name == "posix" else None,  # Ctrl-C reaches us alone
        )
        self._children.append(child)
        self._idle.put(child)

    def _call(self, task: bytes) -> Any:
        child = self._idle.get()
        assert child.stdin and child.stdout
        try:
            pickle.dump(task, child.stdin)
            child.stdin.flush()
            result, error = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise RunError(
                f"a worker process ended with status {child.wait()}; "
                "if memory ran out, give a lower --jobs"
            ) from None
        finally:
            self._idle.put(child)
        if error:
            raise error
        return result


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # scripts may print
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # also in the middle of a task

    threading.Thread(target=listen, daemon=True).start()
    while True:
        reply: tuple[Any, Exception | None]
        try:
            work, part = pickle.loads(tasks.get())
            reply = work(part), None
        except (InputError, RunError, OSError) as error:
            reply = None, error
        except Exception:
            reply = None, RunError(f"a worker process failed:\n{traceback.format_exc()}")
        sys.stdout.flush()
        try:
            pickle.dump(reply, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    _serve()
