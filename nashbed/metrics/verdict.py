"""The verdict on each of some runs, from how they stand after their last iteration."""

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
from nashbed.metrics.diagnosis import Judgement, Symptoms, diagnose, elsewhere, obstructed
from nashbed.metrics.error_history import Trend
from nashbed.metrics.link_state import attacks_in
from nashbed.metrics.roster import Roster
from nashbed.metrics.target import Target
from nashbed.metrics.totals import Totals
from nashbed.network.graph import why_not_connected
from nashbed.network.ids import Link, NodeId
from nashbed.plan import Plan

_NEXT_TO = 0.01  # of the squared distance to the reference


@dataclass
class Ending:
    """Arrays have a leading axis of runs."""

    plan: Plan
    target: Target
    game: Game
    roster: Roster
    iteration: int
    x: Floats
    errors: Floats
    tally: Totals
    detectors: Sequence[Detector]
    disturbance: tuple[int, str]
    """The last time that someone came, went or turned, with a clause that says so."""
    has_lied: Mapping[NodeId, Flags] | None
    _nearest: dict[bytes, Floats | None] = field(default_factory=dict)

    @cached_property
    def response(self) -> Response:
        try:
            return best_response(self.game, self.x, math.sqrt(self.plan.tolerance))
        except InputError:  # the search goes where the run did not, so this must not undo the run
            return Response(np.full_like(self.x, np.nan), np.full(self.x.shape[:-1], np.nan))

    def converged_at(self, run: int) -> int | None:
        course = self.tally.course
        since = int(course.within_since[run])
        return None if since < 0 or course.keeps_crossing(run) else since

    def judgement(self, run: int) -> Judgement:
        if self.target.obstacle:
            return obstructed(self.target)
        if (since := self.converged_at(run)) is not None:
            return Judgement("converged", converged_at=since)
        seen = self._symptoms(run)
        found = diagnose(self.plan, self.target, seen)
        if not seen.exits and (seen.trend is None or seen.trend.kind == "stuck"):
            gap = self._error_from_another_equilibrium(run)
            arrived = gap <= self.plan.tolerance
            if arrived or (found.cause == "stuck" and gap < _NEXT_TO * seen.error):
                return elsewhere(seen.error, arrived)
        return found

    def inert(self, run: int) -> list[NodeId]:
        if self.has_lied is None:
            return []
        return [
            node
            for node in self._attacking
            if node not in self.has_lied or not np.ravel(self.has_lied[node])[run]
        ]

    @cached_property
    def _attacking(self) -> list[NodeId]:
        """Those whose turn has come, and that someone hears."""
        return [
            name
            for name, node in self.detectors[0].cast.nodes.items()
            if attacks_in(node, self.iteration) and self.roster.receivers[name]
        ]

    @cached_property
    def _honest_links(self) -> set[Link]:
        present = set(self.target.players)
        return {link for link in self.plan.network.links if present.issuperset(link)}

    @cached_property
    def _long_down(self) -> set[Link]:
        """A network that changes may be apart at any one time, so short outages do not count."""
        down = self.roster.down_since.items()
        return {link for link, since in down if since <= 0.75 * self.iteration}

    @cached_property
    def _awaited(self) -> list[NodeId]:
        settings = self.plan.settings
        # The timeout, and then a round for each seat, for the news to get around.
        recent = (
            settings.rounds_before(self.iteration) - settings.timeout - len(self.roster.senders)
        )
        out = self.roster.out_since.items()
        return [node for node, since in out if settings.rounds_before(since) > recent]

    def _is_biased(self, run: int, trend: Trend | None) -> bool:
        if not self.plan.traits.mixes or self.tally.lost is None:
            return False
        # What a player's outage did is often undone by the restart that follows it.
        lasting = self.roster.had_outages and trend is not None and trend.kind == "stuck"
        return bool(self.tally.lost[run] or lasting)

    def _symptoms(self, run: int) -> Symptoms:
        plan, course, detector = self.plan, self.tally.course, self.detectors[run]
        calm, what = self.disturbance
        if (detector.last_change or 0) > calm:
            calm, what = (
                detector.last_change or 0,
                f"trust has changed {detector.changes:,} times, the last",
            )
        # After a change of trust, the paper's algorithm holds its start for an iteration per seat.
        hold = len(plan.network.nodes) + 1 if detector.last_change else 0
        error, size = float(self.errors[run]), float(np.linalg.norm(self.x[run]))
        trend = course.trend(run, error, size, calm, hold)
        harmful = set(self._attacking).difference(self.inert(run))
        live = [link for link in detector.cast.onsets if detector.is_live(link)]
        heeded = [link for link in live if not plan.uses_trust or link not in detector.distrusted]
        cut_off = {sender for sender, _ in live}.difference(sender for sender, _ in heeded)
        return Symptoms(
            iteration=self.iteration,
            error=error,
            size=size,
            trend=trend,
            disturbance=f"{what} in iteration {calm}" if calm else None,
            exits=int(course.exits[run]) if error <= plan.tolerance else 0,
            believed=[link for link in heeded if link[0] in harmful],
            cut_off=[node for node in self.target.insiders if node in cut_off],
            apart_by_outage=self._apart_without(detector.timed_out | self._long_down),
            apart_by_distrust=self._apart_without(detector.distrusted),
            biased=self._is_biased(run, trend),
            awaited=self._awaited,
        )

    def _apart_without(self, links: set[Link]) -> str | None:
        if links.isdisjoint(self._honest_links):
            return None
        return why_not_connected(self.target.players, self._honest_links - links)

    def _error_from_another_equilibrium(self, run: int) -> float:
        x, target = self.x[run], self.target
        # Solving is slow, and of no use where a player would still move far.
        if not target.squared_error(x, self.response.x[run]) < _NEXT_TO * self.errors[run]:
            return math.inf
        if x.tobytes() not in self._nearest:
            self._nearest[x.tobytes()] = equilibrium_near(self.game, x)
        other = self._nearest[x.tobytes()]
        if other is None or target.squared_error(other) < self.errors[run] / 4:
            return math.inf
        return float(target.squared_error(x, other))
