"""Advances all nodes of one run, or of a batch of runs, by iterations."""

from collections.abc import Iterable, Sequence

import numpy as np

from nashbed.algorithms.base import Setup
from nashbed.arrays import Flags, Indices
from nashbed.attacks.eavesdropper import Eavesdropper, tapped_links
from nashbed.attacks.forger import Forger, faults_in
from nashbed.attacks.link_scripts import LinkScripts
from nashbed.attacks.script import AttackSpec
from nashbed.attacks.view import AttackContext
from nashbed.network.ids import NodeId
from nashbed.plan import Plan
from nashbed.rounds.mail import Mail, Outgoing
from nashbed.rounds.node_group import NodeGroup, Wiring, iterate
from nashbed.rounds.state import State
from nashbed.simulator.links import SparseLinks
from nashbed.simulator.signer import KeyedHash
from nashbed.wire.frames import Layout, Layouts


class Simulation:
    """A round's messages stand in one table: first the rows that the honest players send, and
    then one for each link out of an attacker."""

    def __init__(self, plan: Plan, seeds: int | Sequence[int]) -> None:
        """With a list of seeds, every array has a leading axis of runs."""
        self._plan, self._seeds, network = plan, seeds, plan.network
        self._batch, self._runs = np.shape(seeds), np.size(seeds)
        self._forged = [
            (node, to) for node in network.attackers for to in network.out_neighbors[node]
        ]
        honest = [(node, to) for node in network.honest for to in network.out_neighbors[node]]
        if plan.traits.per_neighbor:
            self._row_of, first = {link: row for row, link in enumerate(honest)}, len(honest)
        else:
            self._row_of = {link: network.seats[link[0]] for link in honest}
            first = len(network.honest)
        self._row_of |= {link: row for row, link in enumerate(self._forged, first)}
        self._rows = first + len(self._forged)
        self._delays = bool(plan.conditions and plan.conditions.longest_delay)
        self._signer = KeyedHash(np.array(plan.enrolled)) if plan.settings.signed else None
        idle = [node for node in network.attackers if node not in network.insiders]
        groups = filter(None, (network.honest, idle, network.insiders))
        self._groups, self._sources = zip(*map(self._group, groups), strict=True)
        self.group: NodeGroup = self._groups[0]
        """The honest players'."""
        self.players, self.links = self.group.algorithm, self.group.neighbors.pairs
        self.forgers = {spec.id: self._forger(spec.id) for spec in plan.attacks}
        self.scripts: dict[NodeId, Forger | Eavesdropper] = {**self.forgers}
        """Of the attackers, the eavesdroppers and the links."""
        self._eavesdroppers = [self._eavesdropper(spec) for spec in plan.eavesdroppers]
        if plan.link_scripts:
            on_links = LinkScripts(
                self.group, plan.link_scripts, None if self._delays else self._sources[0]
            )
            self.group.alter = on_links.alter
            self.scripts.update(on_links.forgers.items())
        self._reader_of = {
            link: (group, index)
            for group in self._groups
            for index, link in enumerate(group.neighbors.pairs)
        }
        self._layouts = Layouts(self.players, self._runs * len(self._forged))
        self._marked = any(channel.when_lying for channel in plan.channels.values())

    def advance(self, iteration: int) -> None:
        iterate(self._groups, self._exchange, iteration)

    @property
    def changed(self) -> Flags | None:
        """The links into honest players on which trust changed in the last iteration."""
        return self.group.changed

    @property
    def timed_out(self) -> Flags | None:
        return self.group.neighbors.timed_out

    def has_lied(self) -> dict[NodeId, Flags]:
        """For each attacker and scripted link, the runs in which it has altered a message."""
        return {name: each.has_lied for name, each in self.scripts.items() if type(each) is Forger}

    def state(self) -> State:
        state = State.of(self.group).copy()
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
        sources = np.array([self._row_of[link] for link in pairs], int)
        rows, count = sources, self._rows
        if self._delays or (honest and plan.link_scripts):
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

    def _eavesdropper(self, spec: AttackSpec) -> tuple[Eavesdropper, list[int], list[int]]:
        """With it come the row and the sender of each tap."""
        network, links = self._plan.network, tapped_links(spec)
        self.scripts[spec.id] = eavesdropper = Eavesdropper(spec, self.players, network.attackers)
        senders = [network.seats[sender] for sender, _ in links]
        rows = [self._row_of.get(link, seat) for link, seat in zip(links, senders, strict=True)]
        return eavesdropper, rows, senders

    def _exchange(self) -> Iterable[tuple[NodeGroup, Mail]]:
        layout = self._layouts.now()
        sent = {group: group.send(layout.size) for group in self._groups}
        table = Mail(sent[self.group].blocks, silent=sent[self.group].silent)
        for eavesdropper, rows, senders in self._eavesdroppers:
            heard = np.ones((*self._batch, len(rows)), dtype=bool)
            if table.silent is not None:
                heard &= ~table.silent[..., rows]
            if self.group.awake is not None:
                heard &= self.group.awake[..., senders]
            eavesdropper.listen(layout.join(table.blocks)[..., rows, :], heard, layout)
        if self._forged:
            table = self._with_forgeries(table, sent, layout)
        return zip(self._groups, map(table.by_link, self._sources), strict=True)

    def _with_forgeries(self, table: Mail, sent: dict[NodeGroup, Outgoing], layout: Layout) -> Mail:
        """Add the attackers' rows to the honest players'. The flags are by row, not by link."""
        runs, first = self._runs, self._rows - len(self._forged)
        forged = np.zeros((runs, len(self._forged), layout.width))
        lying, silent = np.zeros((2, runs, self._rows), dtype=bool)
        if table.silent is not None:
            silent[:, :first] = table.silent
        rows = {group: layout.join(sent[group].blocks) for group in self._groups[1:]}
        reasons: dict[tuple[int, int], str] = {}
        for column, link in enumerate(self._forged):
            if self._plan.starts_at(link) <= self.players.iteration:
                forger, (reader, index) = self.forgers[link[0]], self._reader_of[link]
                own = forger.group
                draft = own.outbox.on_link(link, rows[own], sent[own])
                read = reader.reading[..., index].reshape(runs)
                result = forger.forge(forged[:, column], draft, layout, link[1], read)
                lying[:, first + column], silent[:, first + column] = forger.lying, forger.silent
                reasons.update(((run, column), reason) for run, reason in result.items())
        if (faults := faults_in(forged, reasons, layout, self.players)) is not None:
            faults = np.concatenate([np.zeros((runs, first), faults.dtype), faults], axis=1)
        parts, shape = layout.split(forged.reshape(*self._batch, -1, layout.width)), self._batch
        return Mail(
            {name: np.concatenate([table.blocks[name], parts[name]], axis=-2) for name in parts},
            None if faults is None else faults.reshape(*shape, -1),
            lying.reshape(*shape, -1) if self._marked else None,
            silent.reshape(*shape, -1) if self.group.traits.may_be_silent else None,
        )
