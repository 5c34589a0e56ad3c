"""Advances all nodes of one run, or of a batch of runs, by iterations."""

from collections.abc import Iterable, Sequence

import numpy as np

from nashbed.algorithms.base import Setup
from nashbed.algorithms.messages import Blocks
from nashbed.arrays import Flags, Floats, Indices
from nashbed.attacks.view import AttackContext
from nashbed.network.ids import NodeId
from nashbed.plan import Plan
from nashbed.rounds.mail import Mail, code_of
from nashbed.rounds.node_group import NodeGroup, Wiring, iterate
from nashbed.rounds.state import State
from nashbed.simulator.forgery import Forger
from nashbed.simulator.links import SparseLinks
from nashbed.simulator.signer import KeyedHash
from nashbed.wire.frames import Layout, Layouts


class Simulation:
    """A round's messages have a row per honest player, and one per link out of an attacker."""

    def __init__(self, plan: Plan, seeds: int | Sequence[int]) -> None:
        """With a list of seeds, every array has a leading axis of runs."""
        self._plan, self._seeds, network = plan, seeds, plan.network
        self._batch, self._runs = np.shape(seeds), np.size(seeds)
        self._forged = [
            (node, to) for node in network.attackers for to in network.out_neighbors[node]
        ]
        self._row_of = {link: len(network.honest) + i for i, link in enumerate(self._forged)}
        self._rows = len(network.honest) + len(self._forged)
        self._signer = KeyedHash(np.array(plan.enrolled)) if plan.settings.signed else None
        idle = [node for node in network.attackers if node not in network.insiders]
        groups = filter(None, (network.honest, idle, network.insiders))
        self._groups, self._sources = zip(*map(self._group, groups), strict=True)
        self.group: NodeGroup = self._groups[0]
        """The honest players'."""
        self.players, self.links = self.group.algorithm, self.group.neighbors.pairs
        self.forgers = {spec.id: self._forger(spec.id) for spec in plan.attacks}
        self._reader_of = {
            link: (group, index)
            for group in self._groups
            for index, link in enumerate(group.neighbors.pairs)
        }
        self._layouts = Layouts(self.players, self._runs * len(self._forged))
        self._marked = any(channel.when_lying for channel in plan.channels.values())
        self._frame_bytes = 0

    def advance(self, iteration: int) -> None:
        self._frame_bytes = 0
        iterate(self._groups, self._exchange, iteration)

    @property
    def changed(self) -> Flags | None:
        """The links into honest players on which trust changed in the last iteration."""
        return self.group.changed

    @property
    def timed_out(self) -> Flags | None:
        return self.group.neighbors.gone

    def has_lied(self) -> dict[NodeId, Flags]:
        """For each attacker, the runs in which it has sent anything else than the rules would."""
        return {node: forger.has_lied for node, forger in self.forgers.items()}

    def state(self) -> State:
        state = State.of(self.group, self._frame_bytes).copy()
        if not (insiders := self._plan.network.insiders):
            return state
        played = np.stack([self.forgers[node].strategies() for node in insiders], axis=1)
        played = played.reshape(*self._batch, *played.shape[1:])
        return state._replace(x=np.concatenate([state.x, played], axis=-2))

    def _group(self, nodes: Sequence[NodeId]) -> tuple[NodeGroup, Indices]:
        plan, network = self._plan, self._plan.network
        pairs, place = network.links_into(nodes), {node: i for i, node in enumerate(nodes)}
        honest = nodes[0] == network.honest[0]
        receivers = np.array([place[receiver] for _, receiver in pairs], dtype=int)
        sources = np.array([self._row_of.get(link, network.seats[link[0]]) for link in pairs], int)
        rows, count = sources, self._rows
        if plan.conditions and plan.conditions.longest_delay:
            rows, count = np.arange(len(pairs)), len(pairs)
        wiring = Wiring(
            pairs,
            starts=[plan.starts_at(link) for link in pairs],
            channels=[plan.channels[link] for link in pairs] if honest else [],
            sources=sources,
            links=SparseLinks(receivers, rows, len(nodes), count, self._batch),
        )
        out_links = [plan.out_links_of(node) for node in nodes]
        game = plan.game_of(nodes)
        setup = Setup(
            plan.settings, game, nodes, network.nodes, self._seeds, out_links, honest, self._signer
        )
        return NodeGroup(setup, wiring, plan.conditions), sources

    def _forger(self, node: NodeId) -> Forger:
        plan = self._plan
        group = next(group for group in self._groups if node in group.setup.ids)
        links = [(node, to) for to in plan.network.out_neighbors[node]]
        channels = {link[1]: plan.channels[link] for link in links if link in plan.channels}
        context = AttackContext(
            group.algorithm, group.setup.ids.index(node), plan.network.attackers, channels
        )
        return Forger(next(each for each in plan.attacks if each.id == node), group, context)

    def _exchange(self) -> Iterable[tuple[NodeGroup, Mail]]:
        mail = self._carry([group.algorithm.send() for group in self._groups])
        return zip(self._groups, mail, strict=True)

    def _carry(self, messages: Sequence[Blocks]) -> list[Mail]:
        layout = self._layouts.now()
        self._frame_bytes += layout.frame_bytes
        if not self._forged:
            return [Mail(messages[0])] * len(self._groups)
        forged, faults, lying = self._forge(messages, layout)
        parts = layout.split(forged.reshape(*self._batch, -1, layout.width))
        blocks = {name: np.concatenate([messages[0][name], parts[name]], axis=-2) for name in parts}
        return [
            Mail(
                blocks,
                None if faults is None else faults.reshape(*self._batch, -1)[..., sources],
                lying.reshape(*self._batch, -1)[..., sources] if self._marked else None,
            )
            for sources in self._sources
        ]

    def _forge(
        self, messages: Sequence[Blocks], layout: Layout
    ) -> tuple[Floats, Indices | None, Flags]:
        """The attackers' rows; and over all rows, the faults and the lies."""
        runs, first = self._runs, len(self._plan.network.honest)
        honest = {
            group: layout.join(blocks).reshape(runs, -1, layout.width)
            for group, blocks in zip(self._groups[1:], messages[1:], strict=True)
        }
        forged = np.zeros((runs, len(self._forged), layout.width))
        lying = np.zeros((runs, self._rows), dtype=bool)
        reasons: dict[tuple[int, int], str] = {}
        for column, link in enumerate(self._forged):
            if self._plan.starts_at(link) <= self.players.iteration:
                forger, (reader, index) = self.forgers[link[0]], self._reader_of[link]
                own, read = honest[forger.group][:, forger.context.row], reader.reading[..., index]
                found = forger.forge(forged[:, column], own, layout, link[1], read.reshape(runs))
                lying[:, first + column] = forger.lying
                reasons.update(((run, column), reason) for run, reason in found.items())
        table = forged.reshape(-1, layout.width)
        for row, reason in (
            self.players.objections(layout.split(table)) | layout.screen(table)
        ).items():
            reasons.setdefault(divmod(row, forged.shape[1]), reason)
        if not reasons:
            return forged, None, lying
        places = np.array(list(reasons))
        forged[places[:, 0], places[:, 1]] = 0.0
        faults = np.zeros((runs, self._rows), dtype=np.int16)
        faults[places[:, 0], first + places[:, 1]] = list(map(code_of, reasons.values()))
        return forged, faults, lying
