"""The tables of a run folder that have rows for each logged iteration."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nashbed.algorithms.variables import Log
from nashbed.arrays import Floats
from nashbed.metrics.dynamic_regret import DriftRecord
from nashbed.metrics.moving_reference import is_verified
from nashbed.metrics.roster import StateRows
from nashbed.metrics.traffic import UNITS
from nashbed.network.ids import Link, NodeId
from nashbed.plan import Plan
from nashbed.rounds.state import State
from nashbed.storage import variables
from nashbed.storage.files import cell
from nashbed.storage.variables import VariableFilter


def columns(name: str, width: int) -> list[str]:
    return [name] if width == 1 else [f"{name}_{axis + 1}" for axis in range(width)]


class Logs:
    """Lines wait in `waiting`, by file. A table that a run has no use for never begins."""

    def __init__(self, plan: Plan, rows: StateRows) -> None:
        self._plan = plan
        self.waiting: dict[str, list[str]] = {"convergence.csv": ["iteration,squared_error\n"]}
        self._x = columns("x", plan.game.dimension)
        self._begin("trajectory.csv", ["player", *self._x, *columns("sigma", plan.width)])
        self._begin("beta.csv", ["receiver", "sender", "beta"])
        self._begin("sent.csv", ["rounds", *UNITS])
        self._without_sent: list[int] = []
        self._sent: dict[int, list[int]] = {}
        self.variables = VariableFilter(plan)
        self._unlogged: tuple[int, State, float] | None = None
        self._rows, self._lines = rows, dict[str, str]()
        self._earlier_losses: dict[Link, Floats] = {}
        self._losses: Floats | None = None
        """(link, 2): the rounds without a message, and all rounds, while both ends took part."""

    def take(self, iteration: int, state: State, error: float, rows: StateRows) -> None:
        if rows is not self._rows:
            self.write_last()  # The log should show how things stood before each change.
            if self._losses is not None:
                links = self._rows.links.items()
                self._earlier_losses.update((link, self._losses[at]) for link, at in links)
            self._rows, self._lines, self._losses = rows, {}, None
        if state.lost is not None and state.due is not None:
            self._count_losses(iteration, state.lost, state.due)
        self._unlogged = iteration, state, error

    def write_last(self) -> None:
        """Log the iteration that was taken last, if that has not been done."""
        if self._unlogged is None:
            return
        (k, state, error), self._unlogged = self._unlogged, None
        players, links = self._rows.players, self._rows.links
        both = np.concatenate([state.x[: len(state.sigma)], state.sigma], axis=1)
        self._write("trajectory.csv", k, both, players)
        if self._plan.uses_trust:
            self._write("beta.csv", k, state.beta, links)
        self.waiting["convergence.csv"].append(f"{k},{'' if math.isnan(error) else error}\n")
        self._without_sent.append(k)
        if self._rows.insiders:
            self._begin("insiders.csv", ["player", *self._x])
            self._write("insiders.csv", k, state.x, self._rows.insiders)
        if state.multipliers is not None:
            names = columns("multiplier", state.multipliers.shape[-1])
            self._begin("multipliers.csv", ["player", *names])
            self._write("multipliers.csv", k, state.multipliers, players)
        if state.age is not None:
            self._begin("ages.csv", ["player", "age"])
            self._write("ages.csv", k, state.age.astype(int), players)
        if self._losses is not None:
            self._begin("losses.csv", ["receiver", "sender", "lost", "rounds"])
            self._write("losses.csv", k, self._losses.astype(int), links)

    def take_drift(self, records: list[DriftRecord]) -> None:
        """Log the moving reference and the regret. They come in blocks, before `take_sent`."""
        self._begin("equilibrium.csv", ["player", "verified", *self._x, "dynamic_regret"])
        by_iteration = {each.iteration: each for each in records}
        # A block is missing if measuring it raised an error, which ends the run.
        for k, players, equilibrium, regret in filter(
            None, map(by_iteration.get, self._without_sent)
        ):
            verified = int(is_verified(self._plan, k))
            for node, row in zip(
                players, np.column_stack([equilibrium, regret]).tolist(), strict=True
            ):
                cells = ",".join(str(value) if math.isfinite(value) else "" for value in row)
                self.waiting["equilibrium.csv"].append(f"{k},{cell(node)},{verified},{cells}\n")
        del records[:-1]  # The last iteration may yet be logged.

    def take_sent(self, last: int, totals: Floats) -> None:
        """Log running totals. They come in blocks, and the run has reached iteration `last`."""
        self._sent.update(enumerate(totals.astype(int).tolist(), max(self._sent, default=-1) + 1))
        for k in filter(self._sent.__contains__, self._without_sent):
            row = k, self._plan.settings.rounds_before(k + 1), *self._sent[k]
            self.waiting["sent.csv"].append(",".join(map(str, row)) + "\n")
        # The last iteration may yet be logged, if the run ends or changes after it.
        self._without_sent, self._sent = [], {k: v for k, v in self._sent.items() if k >= last}

    def take_variables(self, node: NodeId, iteration: int, log: Log) -> None:
        table = variables.OF_PLAYERS if node in self.variables.honest else variables.OF_ATTACKERS
        for name, values in self.variables.take(node, iteration, log):
            self._begin(table, variables.HEADER)
            self.waiting[table].append(variables.lines(iteration, node, name, values))

    def _count_losses(self, iteration: int, lost: Floats, due: Floats) -> None:
        if self._losses is None:
            self._losses = np.zeros((len(lost), 2))
            for link, place in self._rows.links.items():
                self._losses[place] = self._earlier_losses.get(link, 0.0)
        if iteration:
            self._losses[:, 0] += lost
            self._losses[:, 1] += due

    def _begin(self, name: str, header: Iterable[str]) -> None:
        if name not in self.waiting:
            self.waiting[name] = [",".join(["iteration", *header]) + "\n"]

    def _write(self, name: str, iteration: int, table: Any, rows: Mapping[Any, int]) -> None:
        """One format string per table is the fastest way to print an iteration."""
        if name not in self._lines:
            width = math.prod(table.shape[1:])
            self._lines[name] = "".join(
                f"{{0}},{_key(owner)},"
                + ",".join(f"{{{1 + row * width + i}}}" for i in range(width))
                + "\n"
                for owner, row in rows.items()
            )
        self.waiting[name].append(self._lines[name].format(iteration, *table.ravel().tolist()))


def _key(owner: NodeId | Link) -> str:
    """A player, or the receiver and the sender of a link, for use in a format string."""
    nodes = owner[::-1] if isinstance(owner, tuple) else [owner]
    return ",".join(map(cell, nodes)).replace("{", "{{").replace("}", "}}")
