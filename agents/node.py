"""What players and attackers share: obeying the coordinator, and hearing a round."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from itertools import compress
from typing import Any, NamedTuple

import zmq

from nashbed.algorithms.base import Setup, Signer
from nashbed.algorithms.links import OwnLinks
from nashbed.brief import HEARTBEAT_SECONDS, Brief, InLinkSpec
from nashbed.network.ids import NodeId
from nashbed.rounds.mail import Mail
from nashbed.rounds.node_group import Exchange, NodeGroup, Wiring, iterate
from nashbed.wire.frames import GREETING, Layout, Layouts
from nashbed.wire.keys import Authenticator, Socket

from .connection import SubscriberSettings, publish
from .control import Abandoned, Control
from .inbox import Awaited, Inbox
from .links import InLink
from .output import OutputForwarder

_FIRST_GREETING_MS, _SLOWEST_GREETING_MS = 5.0, 250.0
_MAINTENANCE_SECONDS = 0.9 * HEARTBEAT_SECONDS

Delivery = tuple[tuple[NodeGroup, Mail]]


class Start(NamedTuple):
    """What a node has once the coordinator has answered it."""

    brief: Brief
    control: Control
    authenticator: Authenticator
    output: OutputForwarder | None


class Node(ABC):
    _awaited: Awaited
    _awaited_flags: bytes
    _inboxes: dict[Layout, Inbox]

    def __init__(self, start: Start) -> None:
        brief, control, self.authenticator, self._output = start
        self.brief, self.control = brief, control
        self.publishers: list[Socket] = []
        self.listeners = {key for link in brief.out_links for key in link.keys}
        self.in_links = list(brief.in_links)
        out_links = [(link.receiver, link.starts_at) for link in brief.out_links]
        honest, signer = brief.attack is None, _signer(brief)
        setup = Setup(
            brief.settings,
            brief.game,
            [brief.id],
            brief.seats,
            brief.seed,
            [out_links],
            honest,
            signer,
        )
        self.group = NodeGroup(setup, self._wiring(), brief.conditions)
        self._groups = (self.group,)
        limit = max(2**16, 2 * Layouts(self.group.algorithm, 0).both[True].max_payload_bytes)
        slice_ms = max(min(int(100 * brief.deadline_seconds), 50), 1)
        self._settings = SubscriberSettings(
            control.socket.context, control.ticket.keys, limit, slice_ms
        )
        self.links: list[InLink] = []
        self._open_in_links()
        self.deadline, self.horizon = 0.0, math.inf
        """The time by which this round's messages are due, and the last round released."""
        self._deadline_seconds, self._rounds = brief.deadline_seconds, brief.settings.rounds[-1]
        self._maintain_at = time.monotonic() + _MAINTENANCE_SECONDS
        self._greeting_ms: float | None = None
        """While links are being set up: the time until the next greeting."""

    @abstractmethod
    def play(self, first: int, last: int, returning: bool) -> None:
        """Work through these iterations, which the barrier has released."""

    def publish(self, listeners: Collection[str]) -> int:
        """Open another publisher, and return its port."""
        control = self.control
        socket, port = publish(
            control.socket.context, self.authenticator, control.ticket.remote, listeners
        )
        self.publishers.append(socket)
        return port

    def serve(self) -> None:
        """Obey the coordinator until `Stopped` or `Abandoned` is raised."""
        returning = False
        while True:
            match self._next_command():
                case ["go", first, last]:
                    self._greeting_ms = None
                    self.play(first, last, returning)
                    returning = False
                case ["welcome back"]:
                    returning = True
                case ["admit", serial, keys]:
                    self.listeners.update(keys)
                    self._greeting_ms = _FIRST_GREETING_MS
                    self.control.send("done", serial)
                case ["listen", serial, in_links, peers, seconds]:
                    self._add_injected(in_links)
                    self._listen(peers, seconds)
                    self.control.send("done", serial)
                case ["hang up", sender, late, for_good]:
                    self._hang_up(sender, late, for_good)

    def iterate(self, iteration: int, exchange: Exchange) -> None:
        iterate(self._groups, exchange, iteration)
        if 0 in self._awaited_flags:
            for link, awaited in zip(self.links, self._awaited_flags, strict=True):
                if not awaited:
                    link.ignore(self.group.algorithm.round - 1, self.horizon)
        self.maintain_if_due()

    def hear(self, layout: Layout, prefix: bytes) -> Delivery:
        group = self.group
        round, first = group.algorithm.round, group.algorithm.first_round
        if round == first and (flags := group.reading.tobytes()) != self._awaited_flags:
            # The barrier releases the last seat last, so waiting for it first saves wake-ups.
            self._awaited = list(compress(enumerate(self.links), flags))[::-1]
            self._awaited_flags = flags
        self.deadline += self._deadline_seconds
        mail = self._inboxes[layout].fill(
            self._awaited, round, prefix, first - self._rounds, self.horizon, self.deadline
        )
        return ((group, mail),)

    def _wiring(self) -> Wiring:
        in_links, links = self.in_links, OwnLinks(len(self.in_links))
        return Wiring(
            pairs=[(link.sender, self.brief.id) for link in in_links],
            starts=[link.starts_at for link in in_links],
            channels=[link.channel for link in in_links if link.channel is not None],
            sources=links.sources,
            links=links,
        )

    def _open_in_links(self) -> None:
        algorithm = self.group.algorithm
        self.links += [InLink(self._settings) for _ in self.in_links[len(self.links) :]]
        self._awaited, self._awaited_flags = [], b""
        self.layouts = Layouts(algorithm, len(self.links))
        marked = [bool(link.channel and link.channel.when_lying) for link in self.in_links]
        self._inboxes = {each: Inbox(each, marked, self.group) for each in self.layouts.both}

    def maintain_if_due(self) -> None:
        """A node must give a sign of life about once a second, whether it is busy or idle."""
        if time.monotonic() >= self._maintain_at:
            self._maintain_at = time.monotonic() + _MAINTENANCE_SECONDS
            self.maintain()

    def maintain(self) -> None:
        self.control.send("here")
        self.flush_output()
        for link in self.links:
            link.reopen_if_needed()

    def flush_output(self) -> None:
        if self._output is not None and (text := self._output.take()):
            self.control.send("log", text)

    def _next_command(self) -> list[Any]:
        unanswered = 0.0
        while True:
            began = time.monotonic()
            if self._greeting_ms is None:
                command = self.control.receive()
            elif (command := self.control.receive(wait=False)) is None:
                self.control.socket.poll(self._greet())
            if command is not None:
                return command
            self.maintain_if_due()
            # A long step means that this process was paused, which is not the coordinator's fault.
            unanswered += min(time.monotonic() - began, 2 * HEARTBEAT_SECONDS)
            if unanswered > self.brief.patience_seconds:
                raise Abandoned(f"the coordinator was silent for {self.brief.patience_seconds:g} s")

    def _greet(self) -> int:
        """PUB drops what it sends before a subscription arrives, so greet until the next barrier.

        Return the milliseconds until the next greeting.
        """
        for socket in self.publishers:
            socket.send(GREETING)
        self._greeting_ms = min(
            1.3 * (self._greeting_ms or _FIRST_GREETING_MS), _SLOWEST_GREETING_MS
        )
        return int(self._greeting_ms)

    def _add_injected(self, injected: Sequence[InLinkSpec]) -> None:
        known = {link.sender for link in self.in_links}
        if new := [link for link in injected if link.sender not in known]:
            self.in_links += new
            self.group.extend(self._wiring())
            self._open_in_links()
        for link in injected:
            if link.starts_at is None:
                self._hang_up(link.sender, late=False, for_good=True)

    def _listen(self, peers: Sequence[Sequence[Any]], seconds: float) -> None:
        """Connect to these senders, and wait until each has been heard."""
        poller = zmq.Poller()
        for index, address, key in peers:
            link = self.links[index]
            link.connect(address, key)
            poller.register(link.socket, zmq.POLLIN)
        give_up = time.monotonic() + seconds
        while poller.sockets and time.monotonic() < give_up:
            for socket, _ in poller.poll(self._greet()):
                poller.unregister(socket)

    def _hang_up(self, sender: NodeId, late: bool, for_good: bool) -> None:
        for index, link in enumerate(self.in_links):
            if link.sender == sender:
                self.links[index].hang_up(late)
                if for_good:
                    self.group.close(index)


def _signer(brief: Brief) -> Signer | None:
    if brief.signing_keys is None:
        return None
    from nashbed.wire.signatures import Ed25519, SigningKeys  # Most runs need no libsodium.

    return Ed25519(SigningKeys(*brief.signing_keys))
