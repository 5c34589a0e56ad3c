"""Measures runs from their states and events: one run, a batch, or the trial of `check`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nashbed.arrays import Flags, Floats
from nashbed.games.base import Game
from nashbed.metrics.costs import Tables
from nashbed.metrics.detection import Cast, Detector, detection_measures
from nashbed.metrics.diagnosis import Judgement
from nashbed.metrics.measures import MEASURES, plain
from nashbed.metrics.roster import Lineup, Roster
from nashbed.metrics.target import Target
from nashbed.metrics.totals import Totals
from nashbed.metrics.verdict import Ending
from nashbed.network.ids import Link, NodeId
from nashbed.plan import Plan
from nashbed.rounds.events import Event, event
from nashbed.rounds.state import State


class Results(NamedTuple):
    measures: list[dict[str, Any]]
    """For each run, every key of MEASURES."""
    tables: Tables


class Scorer:
    """Give it each iteration's events, and then its state. Its memory does not grow with them.

    With `runs`, states have a leading axis of that length. `target` is that of all players, if
    it is at hand. Without `money`, no cost is worked out.
    """

    def __init__(
        self, plan: Plan, runs: int | None = None, target: Target | None = None, money: bool = True
    ) -> None:
        self.plan, self.roster, self._runs = plan, Roster(plan), runs or 1
        self.target = target or Target.of(plan, plan.network.honest)
        """That of the last iteration."""
        self.iteration = 0
        self.news: list[Event] = []
        """For a single run: the last iteration's events that no player reports."""
        self._has_lied: Mapping[NodeId, Flags] | None = None
        self._game = self.target.game.build()
        self._targets = {self.target.everyone: (self.target, self._game)}
        self._tally = Totals(plan, self._game, self._runs, money)
        self.lineup = Lineup(self.roster)
        self._tally.arrange(self.lineup, self.target, self._game)
        cast = self._cast()
        self._detectors = [Detector(cast) for _ in range(self._runs)]
        self._links = self.roster.links_into(plan.network.honest)
        self._waiting: dict[int, list[Event]] = defaultdict(list)
        self._turns = {
            each.turn_at: each.id for each in plan.attacks if each.turn_at > each.join_at
        }
        self._disturbance = 0, ""
        self._last: tuple[State, Floats, Floats] | None = None
        self._anchor: tuple[int, Floats] | None = None
        self._ending: Ending | None = None

    def note(self, events: Iterable[Event]) -> None:
        """Events of the coming iteration, in a single run."""
        self._waiting[0] += events

    def note_changes(self, iteration: int, changed: Flags, timed_out: Flags | None) -> None:
        """In a batch: the links on which trust changed, and those that are silent, by run."""
        runs, places = np.nonzero(changed)
        for run, place in zip(runs.tolist(), places.tolist(), strict=True):
            sender, receiver = link = self._links[place]
            kind = "trust" if link in self._detectors[run].distrusted else "distrust"
            self._waiting[run].append(event(iteration, kind, receiver, neighbor=sender))
            if timed_out is not None and timed_out[run, place]:
                self._waiting[run][-1]["reason"] = "timeout"

    def note_lies(self, has_lied: Mapping[NodeId, Flags]) -> None:
        """Attacker -> by run, whether it has altered anything. Give it before any verdict."""
        self._has_lied, self._ending = has_lied, None

    def add(self, iteration: int, state: State) -> Floats:
        """Iteration 0 is the start. Returns the squared error."""
        self.news, self._ending = self.roster.follow_schedule(iteration), None
        if self.news:
            for run in range(self._runs):
                self._waiting[run] += self.news
        if self._waiting:
            self._take_events(iteration)
        if iteration in self._turns:
            self._disturb(iteration, f"attacker {self._turns[iteration]} turned")
        if self.lineup.changes != self.roster.changes:
            self._rearrange(iteration)
        if state.gone is not None:
            self._hear_again(iteration, state.gone, state.sent)
        x = state.x if self.lineup.rows is None else state.x.take(self.lineup.rows, axis=-2)
        error = self.target.squared_error(x)
        self._tally.add(x, error, state)
        self.iteration, self._last = iteration, (state, x, error)
        if iteration == self.plan.iterations * 3 // 4:
            self._anchor = iteration, x
        return error

    @property
    def x(self) -> Floats | None:
        """The last strategies of the target's players."""
        return self._last[1] if self._last else None

    def judgement(self, run: int = 0) -> Judgement:
        """The verdict, if the run ends here."""
        return self._end().judgement(run)

    def swings(self) -> bool:
        """Whether a single run swings in its last quarter. It needs no reference."""
        self._tally.settle()
        if (
            self._anchor is None
            or self._last is None
            or self._anchor[1].shape != self._last[1].shape
        ):
            return False
        (since, earlier), (_, x, error) = self._anchor, self._last
        last = self._tally.course.path(0, since, self.iteration)
        before = self._tally.course.path(0, max(2 * since - self.iteration, 0), since)
        if last <= 1e-9 * np.abs(x).max() or last < 1e-3 * np.sqrt(error):
            return False
        headway = np.linalg.norm(x - earlier)
        return bool(last > 3 * headway and last > 0.9 * before)

    def inert(self, run: int = 0) -> list[NodeId]:
        """The attackers that had their turn, and altered nothing that the algorithm sends."""
        return self._end().inert(run)

    @property
    def warnings(self) -> list[str]:
        self._tally.settle()
        problem = self._tally.accounts and self._tally.accounts.problem
        return [f"some costs could not be worked out: {problem}"] if problem else []

    def results(self, final: bool = True) -> Results:
        """Regret takes a search, so only `final` results have it."""
        if self._last is None:
            return Results([dict.fromkeys(MEASURES) | {"messages": 0, "bytes": 0}], {})
        (state, x, error), tally, ending = self._last, self._tally, self._end()
        totals, tables = tally.close(ending.response.regret if final and tally.accounts else None)
        if self.target.insiders:
            tables["insiders"] = ending.x[:, len(self.target.players) :]
        if state.multipliers is not None:
            own = state.multipliers.take(list(self.lineup.players.values()), axis=-2)
            tables["multipliers"] = own.mean(axis=-2).reshape(self._runs, -1, x.shape[-1])
        measures = [dict.fromkeys(MEASURES) for _ in range(self._runs)]
        for key, column in (totals | {"squared_error": np.reshape(error, -1)}).items():
            for values, value in zip(measures, plain(column), strict=True):
                values[key] = int(value) if MEASURES[key].whole else value
        for run, (values, detector) in enumerate(zip(measures, self._detectors, strict=True)):
            values["converged_at"] = ending.converged_at(run)
            values["last_classification_change"] = detector.last_change
            if self.plan.uses_trust:
                found = detector.detections(self.iteration)
                values |= detection_measures(found, detector.false_alarms)
        return Results(measures, tables)

    def _end(self) -> Ending:
        assert self._last is not None
        if self._ending is None:
            self._tally.settle()
            _, x, error = self._last
            self._ending = Ending(
                plan=self.plan,
                target=self.target,
                game=self._game,
                roster=self.roster,
                iteration=self.iteration,
                x=x.reshape(self._runs, *x.shape[-2:]),
                errors=np.reshape(error, -1),
                tally=self._tally,
                detectors=self._detectors,
                disturbance=self._disturbance,
                has_lied=self._has_lied,
            )
        return self._ending

    def _cast(self) -> Cast:
        network = self.roster.as_json()
        return Cast(network["nodes"], network["links"], self.plan.settings.rule is not None)

    def _take_events(self, iteration: int) -> None:
        first = self._detectors[0]
        if len(first.cast.nodes) != len(self.roster.senders):  # someone was injected
            first.admit(self._cast())
        for each in self._waiting.get(0, ()):
            if each["event"] in ("join", "leave"):
                moved = "joined" if each["event"] == "join" else "left"
                self._disturb(iteration, f"{each['player']} {moved}")
        for run, events in self._waiting.items():
            self._detectors[run].take(iteration, events, partial(self._last_beta, run))
        self._waiting.clear()

    def _hear_again(self, iteration: int, gone: Flags, sent: Floats) -> None:
        """A link that had timed out is back, and yet distrusted: from now on that is a verdict."""
        gone, awake = gone.reshape(self._runs, -1), sent.reshape(self._runs, -1)
        links, rows = self.lineup.links, self.lineup.players
        for run, detector in enumerate(self._detectors):
            if detector.timed_out and (
                back := [
                    (links[link], link)
                    for link in detector.timed_out
                    if link in links and not gone[run, links[link]] and awake[run, rows[link[1]]]
                ]
            ):
                events = [
                    event(iteration, "heard", to, neighbor=of) for _, (of, to) in sorted(back)
                ]
                detector.take(iteration, events, partial(self._last_beta, run))
                self.news += events

    def _last_beta(self, run: int, link: Link, iteration: int) -> float:
        if self._last is None or link not in self.lineup.links:
            return math.nan
        return float(self._last[0].beta.reshape(self._runs, -1)[run, self.lineup.links[link]])

    def _disturb(self, iteration: int, what: str) -> None:
        self._tally.settle()
        self._tally.course.forget_stays()
        self._disturbance = iteration, what

    def _rearrange(self, iteration: int) -> None:
        self.lineup = lineup = Lineup(self.roster)
        everyone = (*lineup.players, *lineup.insiders)
        if everyone != self.target.everyone:
            self.target, self._game = self._target_of(everyone)
            strategies = self.target.by_player(self.target.reference.x)
            self.news.append(
                {"iteration": iteration, "event": "equilibrium", "strategies": strategies}
            )
        self._tally.arrange(lineup, self.target, self._game)

    def _target_of(self, everyone: tuple[NodeId, ...]) -> tuple[Target, Game]:
        if everyone not in self._targets:
            target = Target.of(self.plan, list(self.lineup.players), list(self.lineup.insiders))
            self._targets[everyone] = target, target.game.build()
        return self._targets[everyone]
