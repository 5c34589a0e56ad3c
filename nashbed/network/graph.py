"""The directed network: who sits where, who hears whom, and who can reach whom."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from nashbed.errors import some
from nashbed.network.ids import Link, NodeId


@dataclass(frozen=True)
class Network:
    """Honest players take the first seats and attackers the rest, each in ascending id order."""

    honest: tuple[NodeId, ...]
    attackers: tuple[NodeId, ...]
    links: tuple[Link, ...]
    insiders: tuple[NodeId, ...] = ()
    """The attackers that play the game too."""

    @cached_property
    def players(self) -> tuple[NodeId, ...]:
        """All who have a cost, in the order of the game's rows."""
        return self.honest + self.insiders

    @cached_property
    def nodes(self) -> tuple[NodeId, ...]:
        return self.honest + self.attackers

    @cached_property
    def seats(self) -> dict[NodeId, int]:
        return {node: seat for seat, node in enumerate(self.nodes)}

    @cached_property
    def in_neighbors(self) -> dict[NodeId, list[NodeId]]:
        """Each node's senders by seat, which is the order of every sum."""
        senders: dict[NodeId, list[NodeId]] = {node: [] for node in self.nodes}
        for sender, receiver in sorted(self.links, key=lambda link: self.seats[link[0]]):
            senders[receiver].append(sender)
        return senders

    @cached_property
    def out_neighbors(self) -> dict[NodeId, list[NodeId]]:
        receivers: dict[NodeId, list[NodeId]] = {node: [] for node in self.nodes}
        for sender, receiver in self.links_into(self.nodes):
            receivers[sender].append(receiver)
        return receivers

    def links_into(self, receivers: Iterable[NodeId]) -> list[Link]:
        return [(sender, node) for node in receivers for sender in self.in_neighbors[node]]


class Gap(NamedTuple):
    """None of these senders has a path to any of these receivers."""

    senders: list[NodeId]
    receivers: list[NodeId]

    def __str__(self) -> str:
        return f"{some(self.senders)} cannot reach {some(self.receivers)}"


def why_not_connected(nodes: Sequence[NodeId], links: Iterable[Link]) -> Gap | None:
    """Say who cannot reach whom, or return None if these nodes are strongly connected."""
    if not nodes:
        return None
    inside = set(nodes)
    forward = [link for link in links if inside.issuperset(link)]
    root = nodes[0]
    if unreached := _unreached(nodes, forward):
        return Gap([root], unreached)
    if unheard := _unreached(nodes, [(receiver, sender) for sender, receiver in forward]):
        return Gap(unheard, [root])
    return None


def _unreached(nodes: Sequence[NodeId], links: Iterable[Link]) -> list[NodeId]:
    # Importing networkx for this walk would add a fifth of a second to the start of every run.
    receivers = defaultdict(list)
    for sender, receiver in links:
        receivers[sender].append(receiver)
    reached, frontier = {nodes[0]}, {nodes[0]}
    while frontier:
        frontier = {receiver for node in frontier for receiver in receivers[node]} - reached
        reached |= frontier
    return [node for node in nodes if node not in reached]
