"""An attacker: it follows the rules in private, and lets its script speak."""

import contextlib
import faulthandler
import sys
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import zmq

from nashbed.arrays import Floats
from nashbed.attacks.script import Script, altered, last_heard, own_copy_error
from nashbed.attacks.view import Stage
from nashbed.brief import Brief, Outlet
from nashbed.wire.frames import FLOAT, HEADER, MARKS, Layout
from nashbed.wire.keys import Gate

from .control import Control
from .node import Delivery, Node
from .output import Forwarder

_QUEUED_FRAMES = 30_000
"""A Unix socket buffers far less than TCP, and a full queue drops whole rounds of a flood."""


class Attacker(Node):
    def __init__(
        self, brief: Brief, control: Control, gate: Gate, output: Forwarder | None
    ) -> None:
        assert brief.attack is not None
        super().__init__(brief, control, gate, output)
        channels = {each.receiver: each.channel for each in brief.outlets if each.channel}
        self._stage = Stage(self.group.algorithm, 0, tuple(brief.team), channels)
        self._script = Script(brief.attack, self._stage, brief.seed)
        self._confessed = self._has_lied = False
        # Its imports must not count against a round's deadline. If they fail, each call will too.
        with contextlib.suppress(Exception, SystemExit):
            _ = self._script.namespace
        # A socket per receiver, so that it can tell each something else and none can overhear.
        if not control.ticket.remote:
            control.socket.context.setsockopt(zmq.SNDHWM, _QUEUED_FRAMES)
        ports = [self.publish({outlet.key}) for outlet in brief.outlets]
        control.send("bound", ports, self._strategy())
        self.chores()

    def chores(self) -> None:
        super().chores()
        self.control.look_ahead()
        # A script that hangs never gets here again. This then shows where, and ends the process.
        faulthandler.dump_traceback_later(self.brief.hang_seconds, exit=True, file=2)

    def play(self, first: int, last: int, returning: bool) -> None:
        # Nobody waits for an attacker, so it may lag; it still skips no round after its first.
        done = self.group.algorithm.iteration
        self.deadline, strategies = time.monotonic(), []
        for iteration in range(done + 1 if done else first, last + 1):
            self.iterate(iteration)
            strategies.append(self._strategy())
        if self._script.insider is not None:
            self.control.send("report", last, strategies)

    def exchange(self) -> Delivery:
        algorithm, layout = self.group.algorithm, self.layouts.now()
        proper = layout.join(algorithm.send())[0]
        for outlet, socket in zip(self.brief.outlets, self.publishers, strict=True):
            if outlet.starts_at <= algorithm.iteration:
                for frame in self._frames(proper, layout, outlet):
                    socket.send(frame)
        delivery = self.hear(layout, layout.prefix(algorithm.round))
        self.tidy()
        return delivery

    def _frames(self, proper: Floats, layout: Layout, outlet: Outlet) -> Iterator[bytes]:
        script, algorithm = self._script, self.group.algorithm
        round, inbox = algorithm.round, partial(last_heard, self.group, 0)
        call = partial(script.call, proper, layout, outlet.receiver, inbox)
        payloads, lying = script.payloads(call, layout), True
        if len(payloads) == 1 and isinstance(row := layout.decode(payloads[0], round), bytes):
            forged = np.frombuffer(row, FLOAT).copy()
            lying = bool(altered(forged, proper))
            algorithm.seal(layout.split(forged[None]), 0)
            payloads = [layout.encode(forged, round)]
        if lying and not self._has_lied:
            self._has_lied = True
            self.control.send("bit")
        if not self._confessed and (error := script.error or own_copy_error(self._stage)):
            self._confessed = True
            print(script.traceback or error, file=sys.stderr)
            self.control.send("script error", algorithm.iteration, error)
        header = HEADER.pack(round, len(payloads))
        if outlet.channel is not None and outlet.channel.when_lying:
            header += MARKS[lying]
        return (header + payload for payload in payloads)

    def _strategy(self) -> bytes:
        insider = self._script.insider
        return b"" if insider is None else insider.strategy.tobytes()
