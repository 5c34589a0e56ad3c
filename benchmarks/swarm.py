"""The default stack on a swarm of three hosts. It needs root; see hosts.py."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import nashbed
from benchmarks import harness, stacks
from benchmarks.hosts import Host, hosts

_CUT_SECONDS = 15
_COMPARED_ITERATIONS = 120


def cut() -> None:
    """the default stack on three hosts, of which one is cut off for 15 s"""
    with _swarm() as (manager, *workers), harness.scratch() as folder:
        tag = manager.docker("images", "--format={{.Repository}}:{{.Tag}}")
        harness.output(*harness.NASHBED, "compose", "--swarm", f"--out={folder}/stack.yml")
        deploy = "stack", "deploy", "--resolve-image=never", f"--compose-file={folder}/stack.yml"
        manager.docker(*deploy, "nashbed", env={**os.environ, "NASHBED_IMAGE": tag})
        runs = manager.folder / "data" / "volumes" / "nashbed_runs" / "_data"
        harness.wait_until(lambda: list(runs.glob("*/summary.json")))
        (run,) = runs.iterdir()
        harness.wait_for(run, "iterations", _COMPARED_ITERATIONS)
        print(f"  players by host: {[len(_players_on(host)) for host in (manager, *workers)]}")
        _compare_with_the_simulator(run)
        _cut_off(max(workers, key=lambda host: len(_players_on(host))), run)


@contextmanager
def _swarm() -> Iterator[list[Host]]:
    with stacks.image() as tag, harness.scratch() as folder, hosts(3) as (manager, *workers):
        stacks.docker("save", f"--output={folder}/image.tar", tag)
        for host in manager, *workers:
            host.docker("load", f"--input={folder}/image.tar")
        manager.docker("swarm", "init", f"--advertise-addr={manager.address}")
        token = manager.docker("swarm", "join-token", "--quiet", "worker")
        for host in workers:
            host.docker("swarm", "join", f"--token={token}", manager.address)
        yield [manager, *workers]


def _players_on(host: Host) -> list[str]:
    return host.docker("ps", "--quiet", "--filter=name=nashbed_player").split()


def _compare_with_the_simulator(run: Path) -> None:
    scenario = nashbed.load_scenario(None, {"iterations": _COMPARED_ITERATIONS})
    simulated = nashbed.simulate(scenario, out=False).table()["x"].to_numpy()
    real = nashbed.load_run(run).table()["x"].to_numpy()[: len(simulated)]
    gap = np.abs(real - simulated).max()
    print(f"  {_COMPARED_ITERATIONS} iterations differ from the simulator's by at most {gap:.1e}")
    if not gap <= 1e-9:
        raise RuntimeError("the swarm does not match the simulator")


def _cut_off(host: Host, run: Path) -> None:
    players, lost = len(harness.summary_of(run)["strategies"]), len(_players_on(host))
    host.set_cable(plugged=False)
    time.sleep(_CUT_SECONDS)  # The length of the cut is the experiment.
    during, began = harness.summary_of(run), time.monotonic()
    host.set_cable(plugged=True)
    print(f"  {host.name} was cut off with {lost} players; {len(during['strategies'])} were left")
    summary = harness.wait_for(run, "ended", True)
    print(
        f"  {time.monotonic() - began:.0f} s later the run ended with {len(summary['strategies'])} "
        f"players: {summary['verdict']} at iteration {summary['converged_at']}, and the cut had "
        f"ended at {during['iterations']}"
    )
    if summary["verdict"] != "converged" or len(summary["strategies"]) != players:
        raise RuntimeError(f"the run did not recover: {summary['reason']}")


if __name__ == "__main__":
    harness.main(cut)
