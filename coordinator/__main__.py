"""Starts a coordinator. The launchers run this; users have no need to."""

import argparse
import contextlib
import os
import shutil
import signal
import socket
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from nashbed.errors import InputError
from nashbed.metrics.findings import Judgement
from nashbed.metrics.scorer import Scorer
from nashbed.scenario.loading import Scenario, load_scenario
from nashbed.scenario.overrides import parse_pairs
from nashbed.storage.files import claim, write_json
from nashbed.storage.run_reader import load_run
from nashbed.storage.run_writer import Recorder
from nashbed.text.outcome import outcome
from nashbed.wire.addresses import address
from nashbed.wire.keys import Keyring, ticket_path
from nashbed.wire.process import (
    allow_many_sockets,
    freeze_imports,
    skip_plugin_search,
    use_batch_scheduling,
    when_launcher_ends,
)

from .barrier import Barrier
from .control_server import ControlServer
from .narration import ProgressPrinter, Tee


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m nashbed_coordinator", description=__doc__)
    add = parser.add_argument
    add("scenario", nargs="?", type=Path)
    add("--name", required=True)
    add("--set", action="append")
    add("--tickets", type=Path, help="where to leave a ticket for each node")
    add("--since", type=float, default=time.time(), help="when the launcher began")
    place = parser.add_mutually_exclusive_group(required=True)
    place.add_argument("--folder", type=Path, help="a local run's folder; stdin is its lifeline")
    place.add_argument("--runs", type=Path, help="in a container: where to make a run folder")
    add("--port", default="*", help="in a container")
    add("--owner", type=Path, help="become the owner of this folder, who can then delete the run")
    add("--keys", type=Path, help="a keyring whose tickets the nodes already have")
    return parser.parse_args()


def main() -> int:
    freeze_imports()
    skip_plugin_search()
    options = _options()
    remote = options.folder is None
    if not remote:
        print(f"pid={os.getpid()} coordinator")
    allow_many_sockets()
    use_batch_scheduling()
    np.seterr(all="ignore")
    stops: list[str] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stops.append("interrupted"))
    if not remote:
        when_launcher_ends(lambda: stops.append("interrupted"))
    try:
        scenario = load_scenario(options.scenario, parse_pairs(options.set))
        scenario = replace(scenario, plan=replace(scenario.plan, name=options.name))
        return _coordinate(scenario, options, stops)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        if not remote:
            shutil.rmtree(options.tickets, ignore_errors=True)


def _coordinate(scenario: Scenario, options: argparse.Namespace, stops: list[str]) -> int:
    plan, remote = scenario.plan, options.folder is None
    curve = remote or plan.runtime.curve
    keyring = Keyring.read(options.keys) if options.keys else Keyring.new(len(plan.processes))
    if remote:
        if options.tickets:
            host = socket.gethostbyname(socket.gethostname())
            _write_tickets(keyring, options.tickets, address(host, options.port), curve, remote)
        folder = _make_folder(scenario, options.runs, options.owner)
    else:
        folder = options.folder
    recorder = Recorder(folder, plan, mode="containers" if remote else "processes")
    server = ControlServer(recorder, keyring, curve, options.port if remote else None, stops)
    if not remote:
        _write_tickets(keyring, options.tickets, address(None, server.port), curve, remote)
    barrier = Barrier(server, recorder, ProgressPrinter(recorder).tick)
    try:
        barrier.run(options.since)
        barrier.dismiss()
    except Exception as error:
        server.fail(f"the coordinator failed: {error}")
        raise
    finally:
        recorder.finish(stops[0] if stops else None, _judge)
        server.close()
    if remote:
        print(outcome(load_run(folder), f"runs/{folder.name}"))
    return 1 if server.broken else 0


def _judge(scorer: Scorer) -> Judgement:
    """Loading the simulator takes time, and only a run that has failed needs it."""
    if (judgement := scorer.judgement()).verdict != "not_converged":
        return judgement
    from nashbed.simulator.advice import judge_run

    return judge_run(scorer)


def _write_tickets(keyring: Keyring, tickets: Path, at: str, curve: bool, remote: bool) -> None:
    tickets.mkdir(mode=0o700, exist_ok=True)
    for name, ticket in keyring.tickets(at, curve, remote).items():
        path = ticket_path(tickets, name)
        path.parent.mkdir(exist_ok=True)
        write_json(path, ticket)


def _make_folder(scenario: Scenario, runs: Path, owner: Path | None) -> Path:
    """Docker creates a missing `runs/` as root. Give it to the user, and go on as that user."""
    if owner is not None and os.getuid() == 0:
        user = owner.stat()
        with contextlib.suppress(OSError):  # Some file systems have no owners.
            if runs.stat().st_uid == 0:
                os.chown(runs, user.st_uid, user.st_gid)
        os.setgroups([])
        os.setgid(user.st_gid)
        os.setuid(user.st_uid)
    folder = claim(None, scenario.plan.name, runs)
    scenario.save(folder)
    (folder / "logs").mkdir()
    sys.stdout = Tee(sys.stdout, folder / "logs" / "coordinator.log")
    print(f"pid={os.getpid()} coordinator, writing runs/{folder.name}")
    return folder


if __name__ == "__main__":
    sys.exit(main())
