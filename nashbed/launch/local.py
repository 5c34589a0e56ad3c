"""A run on this machine: one process per node, and a coordinator."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from nashbed.errors import InputError, RunError
from nashbed.games import GAMES
from nashbed.interrupts import deferrable_interrupts
from nashbed.launch import children
from nashbed.launch.children import Child
from nashbed.plan import Plan
from nashbed.storage.files import log_path
from nashbed.wire.keys import seat_name, ticket_path
from nashbed.wire.process import allow_many_sockets

MAX_PROCESSES = 250
TICKETS = ".tickets"
_LOOK_EVERY_SECONDS = 0.2
_SUMMARY_SECONDS = 20.0


def check_size(plan: Plan) -> None:
    if (nodes := len(plan.processes)) > MAX_PROCESSES:
        raise InputError(
            f"network: {nodes} nodes are past the limit of {MAX_PROCESSES} processes or "
            "containers; use `nashbed simulate`"
        )


def check_launch(plan: Plan) -> None:
    children.check_system()
    check_size(plan)


def run_processes(plan: Plan, folder: Path, progress: Callable[[int], None]) -> None:
    """Run the scenario that is saved in the folder."""
    allow_many_sockets()  # Where nodes are not forked, we hold a pipe open for each.
    (folder / "logs").mkdir()
    tickets, log = folder.resolve() / TICKETS, folder / "logs" / "coordinator.log"
    options = f"--name={plan.name}", f"--folder={folder.resolve()}", f"--tickets={tickets}"
    scenario = folder.resolve() / "scenario.toml"
    node_parents: list[Child] = []
    began = time.time()
    try:
        seats, env = list(enumerate(plan.processes)), numpy_settings(plan)
        # Only on Linux is it safe to fork after importing numpy.
        for group in [seats] if sys.platform == "linux" else [[seat] for seat in seats]:
            paths = [ticket_path(tickets, seat_name(seat)) for seat, _ in group]
            logs = [log_path(folder.resolve(), node) for _, node in group]
            arguments = *paths, "--lifeline", "--logs", *logs
            node_parents.append(children.start("nashbed_agents", *arguments, env=env))
        # The coordinator ends first, or it would take the end of the run for players leaving.
        coordinator = children.start(
            "nashbed_coordinator",
            scenario,
            *options,
            f"--since={began}",
            log=log,
            ends_before=node_parents,
        )
        try:
            _supervise(coordinator, node_parents, folder, progress)
        finally:
            children.end([coordinator], _SUMMARY_SECONDS)
    finally:
        children.end(node_parents)
    summary = _summary(folder)
    if coordinator.returncode and summary.get("ended"):
        raise RunError(f"{summary['reason']}\nThe logs are in {folder / 'logs'}")
    if coordinator.returncode:
        lines = log.read_text(encoding="utf-8", errors="replace").splitlines()[-8:]
        raise RunError(
            f"the coordinator ended with status {coordinator.returncode}. The end of {log}:"
            + "".join(f"\n    {line}" for line in lines)
        )


def numpy_settings(plan: Plan) -> dict[str, str]:
    """Turn numpy's wide vector kernels off, wherever that changes no result.

    A node's arrays are too short to gain from them, and many Xeons slow down for a while after each
    use. But exp, log and pow round differently without them, and a run must match the simulator's.
    """
    kind = plan.game.kind
    exact_game = isinstance(kind, str) and GAMES[kind].exact
    own_scripts = not all(attack.source.is_built_in for attack in plan.attack_scripts)
    own_rules = plan.settings.code or plan.settings.rule
    users_choice = {"NPY_DISABLE_CPU_FEATURES", "NPY_ENABLE_CPU_FEATURES"} & set(os.environ)
    if not exact_game or own_scripts or own_rules or users_choice:
        return {}
    extensions = np.show_config(mode="dicts").get("SIMD Extensions", {})
    return {"NPY_DISABLE_CPU_FEATURES": " ".join(extensions.get("found", ()))}


def _supervise(
    coordinator: Child, node_parents: list[Child], folder: Path, progress: Callable[[int], None]
) -> None:
    with deferrable_interrupts() as uninterrupted:
        while True:
            # An interrupt inside Popen's wait or poll can leave its lock held, and hang the next.
            with uninterrupted():
                with suppress(subprocess.TimeoutExpired):
                    coordinator.wait(_LOOK_EVERY_SECONDS)
                    return
                ended = any(child.poll() is not None for child in node_parents)
            summary = _summary(folder)
            progress(summary.get("iterations", 0))
            # Once the run is under way, a node that dies is an event and not an error.
            if ended and summary.get("startup_seconds") is None and not summary.get("ended"):
                raise RunError(f"the players ended before the run began; see {folder / 'logs'}")


def _summary(folder: Path) -> dict[str, Any]:
    try:
        summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes())
    except FileNotFoundError:
        return {}
    return summary
