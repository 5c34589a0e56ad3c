"""One simulated run, with the same folder as a run on processes."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from nashbed.interrupts import deferrable_interrupts
from nashbed.network.ids import NodeId
from nashbed.plan import Plan
from nashbed.rounds.events import EventWriter
from nashbed.simulator.engine import Simulation
from nashbed.storage.run_writer import Recorder


def simulate_run(plan: Plan, folder: Path, progress: Callable[[int], None]) -> None:
    began = time.monotonic()
    recorder = Recorder(folder, plan, mode="simulator")
    failed: set[NodeId] = set()

    def record(k: int, simulation: Simulation) -> None:
        if k:
            recorder.note(journal.after())
        for node, forger in simulation.forgers.items():
            if forger.error and node not in failed:
                failed.add(node)
                recorder.script_failed(k, node, forger.error)
            if forger.has_lied[0]:
                recorder.attacker_lied(node)
        recorder.record(k, simulation.state())
        if recorder.checkpoint_is_due:
            recorder.checkpoint()
            progress(k)

    stopped_because = "interrupted"
    with deferrable_interrupts() as whole, np.errstate(all="ignore"):
        try:
            simulation = Simulation(plan, plan.seed)
            journal = EventWriter(simulation.group)
            with whole():
                recorder.start(time.monotonic() - began)
                record(0, simulation)
            for k in range(1, plan.iterations + 1):
                simulation.advance(k)
                with whole():
                    record(k, simulation)
        except Exception as error:
            stopped_because = str(error)
            raise
        finally:
            with whole():
                recorder.finish(stopped_because)
