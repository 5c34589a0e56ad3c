"""Starts the nodes of a local run from one interpreter, so that they import everything once."""

import contextlib
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path


def fork_nodes(nodes: Sequence[tuple[Path, Path]], live: Callable[[Path], int]) -> int:
    """Give each (ticket, log) a process of its own. No ZeroMQ context may exist yet."""
    if len(nodes) == 1:
        return _become(*nodes[0], live)
    for ticket, log in nodes:
        if os.fork() == 0:
            return _become(ticket, log, live)
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    return 0


def _become(ticket: Path, log: Path, live: Callable[[Path], int]) -> int:
    with log.open("ab") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    return live(ticket)
