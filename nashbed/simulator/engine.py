"""Advances all nodes of one run, or of a batch of runs, by iterations."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from nashbed.algorithms import ALGORITHMS
from nashbed.algorithms.fast import Fast, Seating
from nashbed.folder.state import State
from nashbed.model import Flags, Floats
from nashbed.model.games.base import Bystander, Game
from nashbed.model.ids import Link, NodeId
from nashbed.model.trust import Sensor
from nashbed.plan import Plan
from nashbed.simulator.forgery import Forger
from nashbed.simulator.links import SparseLinks
from nashbed.wire.frames import Layout, Layouts
from nashbed.wire.scripts import Message


class Side(NamedTuple):
    """The honest players, or the attackers' rule-following selves."""

    algorithm: Fast
    links: list[Link]
    joining: dict[int, Flags]
    """Iteration -> the links that appear in it."""


class Post(NamedTuple):
    """One round's messages: a row per honest player, and one per link out of an attacker."""

    layout: Layout
    values: Floats
    news: Floats | None
    faults: Flags | None


class Simulation:
    def __init__(self, plan: Plan, seeds: int | Sequence[int]) -> None:
        """With a list of seeds, every array has a leading axis of runs."""
        self._plan, network = plan, plan.network
        self._batch = np.shape(seeds)
        self._seeds: list[int] = np.atleast_1d(seeds).tolist()
        self._forged = [
            (node, to) for node in network.attackers for to in network.out_neighbors[node]
        ]
        self._row_of = {link: len(network.honest) + i for i, link in enumerate(self._forged)}
        self._rows = len(network.honest) + len(self._forged)
        honest = self._side(network.honest, plan.game.build(), credulous=False)
        self.players, self.links, self._sides = honest.algorithm, honest.links, [honest]
        self.forgers: dict[NodeId, Forger] = {}
        if network.attackers:
            idle = Bystander(len(network.attackers), plan.width)
            self._sides.append(self._side(network.attackers, idle, credulous=True))
            for spec, unit in zip(plan.attacks, self._sides[1].algorithm.unit, strict=True):
                self.forgers[spec.id] = Forger(spec, self._seeds, network.nodes, unit)
        self._reader_of = {
            link: (side.algorithm, index)
            for side in self._sides
            for index, link in enumerate(side.links)
        }
        self._sensor = Sensor([plan.channels[link] for link in self.links], seeds)
        self._layouts = Layouts(self.players, len(self._seeds) * len(self._forged))
        self._last: Post | None = None
        self._last_linked = np.zeros(0, dtype=bool)
        self.changed: Flags | None = None
        """The links into honest players on which trust changed in the last iteration."""
        self.faults: dict[int, str] = {}
        """For a single run: the first fault on each of those links in the last iteration."""
        self.frame_bytes = 0
        """What each honest player published in the last iteration."""

    def advance(self, iteration: int) -> None:
        for side in self._sides:
            if iteration in side.joining:
                side.algorithm.join(side.joining[iteration])
        self.changed, *_ = [side.algorithm.begin(iteration) for side in self._sides]
        self.faults, self.frame_bytes = {}, 0
        for round in self._plan.settings.rounds_of(iteration):
            post = self._post(iteration, round)
            evidence = self._sensor.evidence(round) if self.players.judges else None
            for algorithm, _, _ in self._sides:
                faults = None if post.faults is None else post.faults[..., algorithm.links.sources]
                algorithm.receive(post.values, post.news, faults, evidence)
                evidence = None  # attackers have no sensor
            self._last, self._last_linked = post, self._sides[-1].algorithm.neighbors.linked
            self.frame_bytes += post.layout.frame_bytes
        for side in self._sides:
            side.algorithm.end()

    def state(self) -> State:
        players = self.players
        sent = np.full(players.x.shape[:-1], float(self.frame_bytes))
        return State(players.x, players.sigma.copy(), players.neighbors.beta.copy(), sent)

    def _side(self, nodes: Sequence[NodeId], game: Game, credulous: bool) -> Side:
        plan, seats = self._plan, self._plan.network.seats
        links = plan.network.links_into(nodes)
        own = np.array([seats[node] for node in nodes])
        receivers = np.array([seats[receiver] - own[0] for _, receiver in links], dtype=int)
        sources = np.array([self._row_of.get(link, seats[link[0]]) for link in links], dtype=int)
        starts = np.array([plan.starts_at(link) for link in links])
        sums = SparseLinks(receivers, sources, len(nodes), self._rows, self._batch)
        linked = np.broadcast_to(starts == 1, (*self._batch, len(links))).copy()
        seating = Seating(len(seats), own, sums, linked, credulous)
        joining = {k: starts == k for k in set(starts.tolist()) - {1}}
        return Side(ALGORITHMS[plan.settings.name](plan.settings, game, seating), links, joining)

    def _post(self, iteration: int, round: int) -> Post:
        layout = self._layouts.now()
        if not self._forged:
            return Post(layout, *self.players.message(), None)
        forged = np.zeros((len(self._seeds), len(self._forged), layout.width))
        faults = self._forge(forged, layout, iteration, round)
        forged_values, forged_news = layout.split(forged.reshape(*self._batch, -1, layout.width))
        values, news = self.players.message()
        values = np.concatenate([values, forged_values], axis=-2)
        if news is not None and forged_news is not None:
            news = np.concatenate([news, forged_news], axis=-2)
        return Post(layout, values, news, faults)

    def _forge(self, forged: Floats, layout: Layout, iteration: int, round: int) -> Flags | None:
        """Fill in the attackers' rows, and return which rows of the post are faults."""
        network, runs = self._plan.network, len(self._seeds)
        proper = _joined(*self._sides[1].algorithm.message()).reshape(runs, -1, layout.width)
        reasons: dict[tuple[int, int], str] = {}
        for column, (attacker, receiver) in enumerate(self._forged):
            if self._plan.starts_at((attacker, receiver)) <= iteration:
                rows, inbox = forged[:, column], partial(self._inbox, attacker)
                rows[...] = proper[:, network.seats[attacker] - len(network.honest)]
                algorithm, index = self._reader_of[attacker, receiver]
                awaited = algorithm.neighbors.awaited[..., index].reshape(runs)
                moment = iteration, round, receiver
                found = self.forgers[attacker].forge(rows, layout, moment, awaited, inbox)
                reasons.update(((run, column), reason) for run, reason in found.items())
        for row, reason in layout.screen(forged.reshape(-1, layout.width)).items():
            reasons[divmod(row, forged.shape[1])] = reason
        if not reasons:
            return None
        places = np.array(list(reasons))
        forged[places[:, 0], places[:, 1]] = 0.0
        faults = np.zeros((runs, self._rows), dtype=bool)
        faults[places[:, 0], len(network.honest) + places[:, 1]] = True
        if not self._batch:
            sources = self.players.links.sources
            for index in np.flatnonzero(
                faults[0, sources] & self.players.neighbors.awaited
            ).tolist():
                self.faults.setdefault(index, reasons[0, sources[index] - len(network.honest)])
        return faults.reshape(*self._batch, -1)

    def _inbox(self, attacker: NodeId, run: int) -> dict[NodeId, Message]:
        """The valid messages that this attacker heard in the last round."""
        if self._last is None:
            return {}
        algorithm, links, _ = self._sides[1]
        layout, values, news, faults = self._last
        at = (run,) if self._batch else ()
        inbox = {}
        for index, ((sender, receiver), row) in enumerate(
            zip(links, algorithm.links.sources, strict=True)
        ):
            valid = faults is None or not faults[*at, row]
            if receiver == attacker and valid and self._last_linked[*at, index]:
                heard = _joined(values[*at, row], None if news is None else news[*at, row])
                inbox[sender] = Message.of(heard, layout)
        return inbox


def _joined(values: Floats, news: Floats | None) -> Floats:
    return values if news is None else np.concatenate([values, news], axis=-1)
