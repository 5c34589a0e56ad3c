"""Lets nodes in and out between iterations, and has their neighbours connect to them."""

import time
from collections import defaultdict
from collections.abc import Iterable

from nashbed.storage.run_writer import Recorder

from .control_server import ControlServer
from .peers import Peer, PeerState


class Membership:
    def __init__(self, server: ControlServer, recorder: Recorder) -> None:
        self._server, self._recorder = server, recorder
        self._serial = 0

    def in_state(self, state: PeerState) -> list[Peer]:
        return [peer for peer in self._server.peers.values() if peer.state == state]

    def open(self, seconds: float) -> None:
        """Wire the scenario's own nodes, before the first iteration."""
        self._wire([peer for peer in self.in_state("waiting") if not peer.injection], seconds)

    def let_in(self) -> None:
        arrivals, self._server.arrivals = self.in_state("waiting"), False
        for peer in arrivals:
            if injection := peer.injection:
                self._recorder.inject(
                    peer.id, injection.script, injection.senders, injection.receivers
                )
            elif peer.honest:
                self._recorder.move(peer.id, "join")
                self._server.send([peer], "welcome back")
        if arrivals:
            self._wire(arrivals, self._recorder.plan.runtime.deadline_seconds)

    def let_out(self, late: Iterable[Peer] = ()) -> None:
        """Drop those who said goodbye, the late players, and attackers long silent."""
        server, plan = self._server, self._recorder.plan
        departed, server.departed = server.departed, []
        since = time.monotonic() - plan.hang_seconds
        silent = [p for p in self.in_state("present") if not p.honest and p.heard_at < since]
        overdue = [peer for peer in [*late, *silent] if peer.state == "present"]
        for peer in overdue:
            peer.change_state("dropped")
        for peer in departed + overdue:
            if peer.taps:  # The run itself does not change without it.
                self._recorder.warnings.append(
                    f"eavesdropper {peer.id} left, so its log ends early"
                )
                continue
            self._recorder.move(peer.id, "leave")
            # Its port may go to another program, so nobody should keep calling there.
            hearing = [server.peers[node] for node in server.briefing.receivers(peer)]
            hearing += [server.peers[each.id] for each in plan.eavesdroppers]
            server.send(hearing, "hang up", peer.id, peer in overdue, peer.injection is not None)

    def _wire(self, arrivals: list[Peer], seconds: float) -> None:
        """Senders must admit their listeners first, since libzmq takes a refusal as final."""
        server, briefing = self._server, self._server.briefing
        for peer in arrivals:
            peer.change_state("let in")
        calls: dict[Peer, list[Peer]] = {peer: [] for peer in arrivals}
        listeners: dict[Peer, list[str]] = defaultdict(list, {peer: [] for peer in arrivals})
        for receiver in self.in_state("present"):
            for sender in map(server.peers.__getitem__, briefing.senders(receiver)):
                if sender.state == "present" and (sender in arrivals or receiver in arrivals):
                    calls.setdefault(receiver, []).append(sender)
                    listeners[sender].append(receiver.key)
        self._serial += 1
        for sender, keys in listeners.items():
            server.send([sender], "admit", self._serial, keys)
        self._await(listeners, seconds)
        self._serial += 1
        for receiver, senders in calls.items():
            peers = [
                (index, address, sender.key if server.curve else None)
                for sender in dict.fromkeys(senders)
                if sender.state == "present"
                for index, address in briefing.addresses(sender, receiver)
            ]
            server.send(
                [receiver],
                "listen",
                self._serial,
                briefing.injected_links(receiver),
                peers,
                seconds,
            )
        self._await(calls, seconds + self._recorder.plan.runtime.deadline_seconds)

    def _await(self, peers: Iterable[Peer], seconds: float) -> None:
        self._server.serve(
            lambda: all(peer.done == self._serial or peer.state != "present" for peer in peers),
            seconds,
        )
