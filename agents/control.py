"""A node's connection to the coordinator."""

import os
import time
from collections import deque
from pathlib import Path
from typing import Any

import msgpack
import zmq

from nashbed.brief import HEARTBEAT_SECONDS
from nashbed.wire import codec
from nashbed.wire.keys import Socket, Ticket, identify, sender

Command = list[Any]

_TICKET_POLL_MS = 20
_NOBLOCK = int(zmq.NOBLOCK)


class Stopped(Exception):
    """The run is over."""


class Abandoned(Exception):
    """The coordinator does not answer."""


class Refused(Exception):
    """The coordinator will not have this node."""


class Control:
    def __init__(self, context: zmq.Context[Socket], ticket: Ticket) -> None:
        self.ticket = ticket
        socket = self.socket = context.socket(zmq.DEALER)
        socket.routing_id = b"n" + os.urandom(16)
        socket.rcvtimeo = int(1000 * HEARTBEAT_SECONDS)
        # After a partition, a new connection comes sooner than TCP's next retry on the old one.
        socket.heartbeat_ivl, socket.heartbeat_timeout, socket.connect_timeout = 1000, 10_000, 2000
        # With heartbeats on, libzmq can abort the process once this queue has been full.
        socket.rcvhwm = 0
        identify(socket, ticket.keys, ticket.coordinator_key)
        socket.connect(ticket.address)
        self._backlog: deque[Command] = deque()
        self._pack, self._send = msgpack.Packer().pack, sender(socket)

    def send(self, *message: Any) -> None:
        try:
            self._send(self._pack(message), _NOBLOCK)
        except zmq.Again:
            return  # The coordinator is gone or cut off, which `receive` will notice.

    def receive(self, wait: bool = True) -> Command | None:
        """The next command, or None if none comes before a heartbeat is due."""
        return self._backlog.popleft() if self._backlog else self._read(wait)

    def look_ahead(self) -> None:
        """Read all that has come, so that a node that lags still notices the end at once."""
        while (command := self._read(wait=False)) is not None:
            self._backlog.append(command)

    def _read(self, wait: bool) -> Command | None:
        try:
            command: Command = codec.decode(self.socket.recv(0 if wait else zmq.NOBLOCK))
        except zmq.Again:
            return None
        if command[0] == "stop":
            raise Stopped
        if command[0] == "refused":
            raise Refused(command[1])
        return command


def connect(
    context: zmq.Context[Socket], ticket: Ticket | Path, seconds: float, kind: str, *details: Any
) -> tuple[Control, Command]:
    """Connect with a first message, and wait for its answer.

    A ticket file may be missing at first, or be left from an earlier run, so it is watched.
    """
    control: Control | None = None
    give_up = time.monotonic() + seconds
    while time.monotonic() < give_up:
        current = Ticket.read(ticket) if isinstance(ticket, Path) else ticket
        if current is not None and (control is None or control.ticket != current):
            if control is not None:
                control.socket.close()
            control = Control(context, current)
            control.send(kind, current.keys.public, *details)
        if control is None:
            time.sleep(_TICKET_POLL_MS / 1000)
        elif control.socket.poll(5 * _TICKET_POLL_MS) and (answer := control.receive()):
            return control, answer
    raise Abandoned(f"no coordinator answered within {seconds:.0f} s; is the run still going?")
