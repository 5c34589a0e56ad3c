"""What the players of a game that changes could have saved, summed over the iterations."""

import math
from typing import NamedTuple

import numpy as np

from nashbed.arrays import Flags, Floats
from nashbed.equilibrium.best_response import best_response
from nashbed.errors import InputError
from nashbed.games.base import Game
from nashbed.metrics.target import Target
from nashbed.network.ids import NodeId
from nashbed.plan import Plan


class DriftRecord(NamedTuple):
    """One iteration of a single run, for its log. The rows are those of `players`."""

    iteration: int
    players: tuple[NodeId, ...]
    equilibrium: Floats
    regret: Floats
    """The sum so far."""


class DynamicRegret:
    def __init__(self, plan: Plan, runs: int) -> None:
        self._plan = plan
        self._row_of = {node: row for row, node in enumerate(plan.network.players)}
        self._sums = np.zeros((runs, len(self._row_of)))
        self.records: list[DriftRecord] | None = None
        """Whoever keeps a log puts a list here, and takes the records out of it."""

    def extend(
        self, target: Target, game: Game, first: int, x: Floats, goals: Floats, broken: Flags | None
    ) -> None:
        """Take the iterations from `first` on, as (iteration, run, player, coordinate).

        `game` is at those iterations, and `broken` says where a limit is exceeded.
        """
        try:
            # Each search descends from the player's own strategy, and tries nowhere else.
            regret = best_response(game, x, math.sqrt(self._plan.tolerance), trials=0).regret
        except InputError:  # The search calls the cost where the run did not.
            regret = np.full(x.shape[:-1], np.nan)
        if broken is not None:
            regret[broken] = np.nan
        if first == 0:  # The start is no iteration.
            regret[0] = 0.0
        rows = [self._row_of[node] for node in target.everyone]
        sums = np.add.accumulate(np.concatenate([self._sums[None, :, rows], regret]))[1:]
        self._sums[:, rows] = sums[-1]
        if self.records is not None:
            for iteration, (goal, so_far) in enumerate(zip(goals, sums, strict=True), first):
                self.records.append(DriftRecord(iteration, target.everyone, goal[0], so_far[0]))

    def total(self) -> Floats:
        """The honest players', by run."""
        honest = np.ascontiguousarray(self._sums[:, : len(self._plan.network.honest)])
        return np.asarray(honest.sum(axis=-1))
