"""How some runs stand after their last iteration. Verdicts and measures are made from this."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nashbed.arrays import Flags, Floats
from nashbed.equilibrium.best_response import Response, best_response
from nashbed.equilibrium.reference import equilibrium_near
from nashbed.errors import InputError
from nashbed.games.base import Game
from nashbed.metrics.detection import Detector
from nashbed.metrics.error_history import Trend
from nashbed.metrics.findings import Disturbance
from nashbed.metrics.link_state import attacks_in
from nashbed.metrics.roster import Roster
from nashbed.metrics.target import Target
from nashbed.metrics.totals import Totals
from nashbed.network.ids import NodeId
from nashbed.plan import Plan


@dataclass
class FinalState:
    """Arrays have a leading axis of runs."""

    plan: Plan
    target: Target
    game: Game
    roster: Roster
    iteration: int
    x: Floats
    errors: Floats
    totals: Totals
    detectors: Sequence[Detector]
    scheduled_disturbance: Disturbance | None
    """The last time that a node came, went or turned, which is the same in all the runs."""
    has_lied: Mapping[NodeId, Flags] | None
    _nearest: dict[bytes, Floats | None] = field(default_factory=dict)

    @cached_property
    def response(self) -> Response:
        try:
            return best_response(self.game, self.x, math.sqrt(self.plan.tolerance))
        except InputError:
            # The search calls the cost where the run did not, so an error must not undo the run.
            return Response(np.full_like(self.x, np.nan), np.full(self.x.shape[:-1], np.nan))

    def converged_at(self, run: int) -> int | None:
        history = self.totals.history
        since = int(history.within_since[run])
        return None if since < 0 or history.keeps_crossing(run) else since

    def disturbance(self, run: int) -> Disturbance | None:
        """The later of the scheduled one and the last change of trust."""
        detector, scheduled = self.detectors[run], self.scheduled_disturbance
        if detector.last_change and detector.last_change > (scheduled or (0,))[0]:
            return Disturbance(detector.last_change, "trust", changes=detector.changes)
        return scheduled

    def trend(self, run: int) -> Trend | None:
        """Where the error has been going since the last disturbance."""
        since = self.disturbance(run)
        # After a change of trust, the paper's algorithm holds its start for an iteration per seat.
        hold = len(self.plan.network.nodes) + 1 if self.detectors[run].last_change else 0
        size = float(np.linalg.norm(self.x[run]))
        return self.totals.history.trend(run, size, since.iteration if since else 0, hold)

    @cached_property
    def attacking(self) -> list[NodeId]:
        """The attackers whose turn has come, and that someone hears."""
        return [
            name
            for name, node in self.detectors[0].roles.nodes.items()
            if attacks_in(node, self.iteration) and self.roster.receivers[name]
        ]

    def inert(self, run: int) -> list[NodeId]:
        """Those of `attacking` that altered nothing which the algorithm sends."""
        if (has_lied := self.has_lied) is None:
            return []
        return [
            node
            for node in self.attacking
            if node not in has_lied or not np.ravel(has_lied[node])[run]
        ]

    def nearest_equilibrium(self, run: int) -> Floats | None:
        """Solving is slow, so runs that end at the very same point share the answer."""
        x = self.x[run]
        if x.tobytes() not in self._nearest:
            self._nearest[x.tobytes()] = equilibrium_near(self.game, x)
        return self._nearest[x.tobytes()]
