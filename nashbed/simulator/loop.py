"""The loop over a scenario's iterations, which runs, batches, `check` and `reproduce` share."""

from collections.abc import Iterator, Sequence

import numpy as np

from nashbed.algorithms.variables import Log
from nashbed.arrays import Floats
from nashbed.metrics.scorer import Scorer
from nashbed.network.ids import NodeId
from nashbed.plan import Plan
from nashbed.rounds.events import FaultCounter
from nashbed.simulator.engine import Simulation


def iterations(plan: Plan, seeds: int | Sequence[int]) -> Iterator[tuple[int, Simulation]]:
    """Yield each iteration's number, with the simulation as it then stands. The start is 0."""
    simulation = Simulation(plan, seeds)
    yield 0, simulation
    for iteration in range(1, plan.iterations + 1):
        simulation.advance(iteration)
        yield iteration, simulation


def logs_of(simulation: Simulation) -> list[dict[NodeId, Log]]:
    """For each run, the variables that its nodes log as the simulation now stands."""
    setup = simulation.players.setup
    logs: list[dict[NodeId, Log]] = [{} for _ in np.atleast_1d(setup.seeds)]
    for (*run, player), log in simulation.players.logs().items():
        logs[run[0] if run else 0][setup.ids[player]] = log
    for name, script in simulation.scripts.items():
        for index, log in script.logs().items():
            logs[index][name] = log
    return logs


def scored_iterations(
    scorer: Scorer, seeds: int | Sequence[int]
) -> Iterator[tuple[int, Simulation, Floats]]:
    """Like `iterations`, for runs that keep no log. The third value is the squared error."""
    faults = FaultCounter()
    for iteration, simulation in iterations(scorer.plan, seeds):
        if simulation.changed is not None and scorer.plan.uses_trust:
            silent = None if simulation.timed_out is None else np.atleast_2d(simulation.timed_out)
            scorer.note_changes(iteration, np.atleast_2d(simulation.changed), silent)
        # Beta tells a fault from a false alarm, but a user's rule leaves no such sign.
        if scorer.plan.settings.rule and simulation.group.faults is not None:
            for run in range(np.size(seeds)):
                scorer.note(faults.after(simulation.group, run), run)
        scorer.diverged = simulation.players.diverged
        yield iteration, simulation, scorer.add(iteration, simulation.state())
