"""Writes each node its own part of the plan."""

from nashbed.brief import Brief, InLinkSpec, OutLinkSpec
from nashbed.metrics.roster import Roster
from nashbed.network.ids import NodeId
from nashbed.network.trust_samples import Channel
from nashbed.plan import Plan
from nashbed.wire.addresses import address
from nashbed.wire.signatures import SigningKeys

from .peers import Peer


class Briefing:
    def __init__(self, plan: Plan, roster: Roster, peers: dict[NodeId, Peer]) -> None:
        self._plan, self._roster, self._peers = plan, roster, peers
        self._signing_keys = SigningKeys.new(plan.enrolled) if plan.settings.signed else None

    def brief(self, peer: Peer) -> Brief:
        plan = self._plan
        seat = plan.network.seats.get(peer.id, -1)
        eavesdroppers = [self._peers[each.id] for each in plan.eavesdroppers]
        out_links = [
            OutLinkSpec(
                node,
                plan.starts_at((peer.id, node)),
                [
                    self._peers[node].key,
                    *(e.key for e in eavesdroppers if (peer.id, node) in e.taps),
                ],
                None if peer.honest else self._channel(peer.id, node),
            )
            for node in self.receivers(peer)
        ]
        return Brief(
            id=peer.id,
            seats=plan.network.nodes,
            seed=plan.seed,
            team=() if peer.honest else plan.network.attackers,
            signing_keys=self._signing_keys and self._signing_keys.of(seat),
            conditions=None if peer.taps else plan.conditions and plan.conditions.into(peer.id),
            settings=plan.settings,
            deadline_seconds=plan.runtime.deadline_seconds,
            patience_seconds=plan.runtime.patience_seconds,
            hang_seconds=plan.hang_seconds,
            in_links=[self._in_link(sender, peer) for sender in self.senders(peer)],
            out_links=out_links,
            game=plan.game_of([peer.id]),
            attack=next(
                (each for each in plan.attacks + plan.eavesdroppers if each.id == peer.id), None
            ),
        )

    def injected_links(self, peer: Peer) -> list[InLinkSpec]:
        """They are all sent each time, since a player that was cut off may have missed some."""
        injected = [node for node in self.senders(peer) if self._peers[node].injection]
        return [self._in_link(guest, peer) for guest in injected]

    def senders(self, peer: Peer) -> list[NodeId]:
        if peer.taps:
            return [sender for sender, _ in peer.taps]
        return peer.injection.senders if peer.injection else self._roster.senders[peer.id]

    def receivers(self, peer: Peer) -> list[NodeId]:
        if peer.taps:
            return []
        return peer.injection.receivers if peer.injection else self._roster.receivers[peer.id]

    def addresses(self, sender: Peer, listener: Peer) -> list[tuple[int, str]]:
        """The socket for each of the listener's in-links from this sender, by the link's index."""
        links = listener.taps or [(node, listener.id) for node in self.senders(listener)]
        found = []
        for index, (node, receiver) in enumerate(links):
            if node == sender.id:
                port = 0 if sender.broadcasts else self.receivers(sender).index(receiver)
                found.append((index, address(sender.host, sender.ports[port])))
        return found

    def _in_link(self, node: NodeId, receiver: Peer) -> InLinkSpec:
        plan, sender, link = self._plan, self._peers[node], (node, receiver.id)
        channel = self._channel(*link)
        if sender.injection is None:
            return InLinkSpec(sender.id, plan.starts_at(link), channel, plan.link_scripts.get(link))
        # It must not start at 1, which means "there from the start" and would skip probation.
        return InLinkSpec(sender.id, None if sender.state == "gone" else 0, channel)

    def _channel(self, sender: NodeId, receiver: NodeId) -> Channel | None:
        if not self._peers[receiver].honest:
            return None
        link = sender, receiver
        plan = self._plan
        injected = Channel(link, plan.malicious, clipped=plan.traits.clips_samples)
        return plan.channels.get(link, injected)
