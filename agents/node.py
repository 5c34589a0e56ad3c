"""What players and attackers share: obeying the coordinator, and hearing a round."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from itertools import compress
from typing import Any

import zmq

from nashbed.algorithms.base import Setup, Signer
from nashbed.algorithms.links import OwnLinks
from nashbed.brief import NUDGE_SECONDS, Brief, Inlet
from nashbed.network.ids import NodeId
from nashbed.rounds.mail import Mail
from nashbed.rounds.node_group import NodeGroup, Wiring, iterate
from nashbed.wire.frames import GREETING, Layout, Layouts
from nashbed.wire.keys import Gate, Socket

from .connection import SubscriberSettings, publish
from .control import Abandoned, Control
from .inbox import Awaited, Inbox
from .links import InLink
from .output import Forwarder

_FIRST_GREETING_MS, _SLOWEST_GREETING_MS = 5.0, 250.0
_TIDY_SECONDS = 0.9 * NUDGE_SECONDS

Delivery = tuple[tuple[NodeGroup, Mail]]


class Node(ABC):
    _awaited: Awaited
    _awaited_flags: bytes
    _inboxes: dict[Layout, Inbox]

    def __init__(
        self, brief: Brief, control: Control, gate: Gate, output: Forwarder | None
    ) -> None:
        self.brief, self.control, self.gate, self._output = brief, control, gate, output
        self.publishers: list[Socket] = []
        self.listeners = {outlet.key for outlet in brief.outlets}
        self.inlets = list(brief.inlets)
        outlets = [(outlet.receiver, outlet.starts_at) for outlet in brief.outlets]
        honest, signer = brief.attack is None, _signer(brief)
        setup = Setup(
            brief.settings,
            brief.game,
            [brief.id],
            brief.seats,
            brief.seed,
            [outlets],
            honest,
            signer,
        )
        self.group = NodeGroup(setup, self._wiring(), brief.conditions)
        self._groups = (self.group,)
        limit = max(2**16, 2 * Layouts(self.group.algorithm, 0).both[True].max_payload_bytes)
        slice_ms = max(min(int(100 * brief.deadline_seconds), 50), 1)
        self._ears = SubscriberSettings(
            control.socket.context, control.ticket.keys, limit, slice_ms
        )
        self.links: list[InLink] = []
        self._open_inlets()
        self.deadline, self.horizon = 0.0, math.inf
        """When the last round's messages were due, and the last round that can have begun."""
        self._deadline_seconds, self._rounds = brief.deadline_seconds, brief.settings.rounds[-1]
        self._tidy_at = time.monotonic() + _TIDY_SECONDS
        self._greeting_ms: float | None = None
        """While links are being set up: the time until the next greeting."""

    @abstractmethod
    def play(self, first: int, last: int, returning: bool) -> None:
        """Work through these iterations, which the barrier has released."""

    @abstractmethod
    def exchange(self) -> Delivery:
        """Send this round's message, and hear the others'."""

    def publish(self, listeners: Collection[str]) -> int:
        """Open another publisher, and return its port."""
        control = self.control
        socket, port = publish(control.socket.context, self.gate, control.ticket.remote, listeners)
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
                case ["listen", serial, inlets, peers, seconds]:
                    self._catch_up([Inlet.parse(each) for each in inlets])
                    self._listen(peers, seconds)
                    self.control.send("done", serial)
                case ["hang up", sender, late, for_good]:
                    self._hang_up(sender, late, for_good)

    def iterate(self, iteration: int) -> None:
        iterate(self._groups, self.exchange, iteration)
        if 0 in self._awaited_flags:
            for link, awaited in zip(self.links, self._awaited_flags, strict=True):
                if not awaited:
                    link.ignore(self.group.algorithm.round - 1, self.horizon)
        self.tidy()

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
        inlets, links = self.inlets, OwnLinks(len(self.inlets))
        return Wiring(
            pairs=[(inlet.sender, self.brief.id) for inlet in inlets],
            starts=[inlet.starts_at for inlet in inlets],
            channels=[inlet.channel for inlet in inlets if inlet.channel is not None],
            sources=links.sources,
            links=links,
        )

    def _open_inlets(self) -> None:
        algorithm = self.group.algorithm
        self._index = {inlet.sender: index for index, inlet in enumerate(self.inlets)}
        self.links += [InLink(self._ears) for _ in self.inlets[len(self.links) :]]
        self._awaited, self._awaited_flags = [], b""
        self.layouts = Layouts(algorithm, len(self.links))
        marked = [bool(inlet.channel and inlet.channel.when_lying) for inlet in self.inlets]
        self._inboxes = {
            each: Inbox(each, marked, algorithm.objections) for each in self.layouts.both
        }

    def tidy(self) -> None:
        """The chores that are due about once a second, busy or idle."""
        if time.monotonic() >= self._tidy_at:
            self._tidy_at = time.monotonic() + _TIDY_SECONDS
            self.chores()

    def chores(self) -> None:
        self.control.send("here")
        self.flush_output()
        for link in self.links:
            link.mend()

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
            self.tidy()
            # Counted in short steps, so that time spent paused is not held against the coordinator.
            unanswered += min(time.monotonic() - began, 2 * NUDGE_SECONDS)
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

    def _catch_up(self, injected: Sequence[Inlet]) -> None:
        if new := [inlet for inlet in injected if inlet.sender not in self._index]:
            self.inlets += new
            self.group.extend(self._wiring())
            self._open_inlets()
        for inlet in injected:
            if inlet.starts_at is None:
                self._hang_up(inlet.sender, late=False, for_good=True)

    def _listen(self, peers: Sequence[Sequence[Any]], seconds: float) -> None:
        """Connect to these senders, and wait until each has been heard."""
        poller = zmq.Poller()
        for sender, address, key in peers:
            link = self.links[self._index[sender]]
            link.connect(address, key)
            poller.register(link.socket, zmq.POLLIN)
        give_up = time.monotonic() + seconds
        while poller.sockets and time.monotonic() < give_up:
            for socket, _ in poller.poll(self._greet()):
                poller.unregister(socket)

    def _hang_up(self, sender: NodeId, late: bool, for_good: bool) -> None:
        if (index := self._index.get(sender)) is None:
            return
        self.links[index].hang_up(late)
        if for_good:
            self.group.close(index)


def _signer(brief: Brief) -> Signer | None:
    if brief.signing_keys is None:
        return None
    from nashbed.wire.signatures import Ed25519, SigningKeys  # most runs can do without libsodium

    return Ed25519(SigningKeys(*brief.signing_keys))
