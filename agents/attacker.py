"""An attacker: it runs the honest algorithm, and sends what its script makes of each message."""

import contextlib
import faulthandler
import sys
import time
from collections.abc import Iterable
from functools import partial

import numpy as np
import zmq

from nashbed.attacks.script import Script, altered, last_heard, own_copy_error
from nashbed.attacks.view import AttackContext
from nashbed.brief import Brief, OutLinkSpec
from nashbed.rounds.mail import Draft
from nashbed.wire.frames import FLOAT, HEADER, LIE_FLAGS, Layout
from nashbed.wire.keys import Authenticator

from .control import Control
from .node import Delivery, Node
from .output import OutputForwarder

_QUEUED_FRAMES = 30_000
"""A Unix socket buffers far less than TCP, and a full queue drops whole rounds of a flood."""


class AttackerNode(Node):
    def __init__(
        self,
        brief: Brief,
        control: Control,
        authenticator: Authenticator,
        output: OutputForwarder | None,
    ) -> None:
        assert brief.attack is not None
        super().__init__(brief, control, authenticator, output)
        channels = {each.receiver: each.channel for each in brief.out_links if each.channel}
        self._context = AttackContext(self.group.algorithm, 0, tuple(brief.team), channels)
        self._script = Script(brief.attack, self._context, brief.seed)
        self._told_error = self._has_lied = False
        # Load the script now, so that its imports miss no deadline. Each call reports a failure.
        with contextlib.suppress(Exception, SystemExit):
            _ = self._script.module
        # Each receiver gets a socket, so that it can be told something that no other overhears.
        if not control.ticket.remote:
            control.socket.context.setsockopt(zmq.SNDHWM, _QUEUED_FRAMES)
        ports = [self.publish({link.key}) for link in brief.out_links]
        control.send("bound", ports, self._strategy())
        self.maintain()

    def maintain(self) -> None:
        super().maintain()
        self.control.look_ahead()
        # If the script hangs, this timer is not reset, and ends the process with a traceback.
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
        sent = self.group.send(layout.size)
        rows = layout.join(sent.blocks)
        for link, socket in zip(self.brief.out_links, self.publishers, strict=True):
            if link.starts_at <= algorithm.iteration:
                draft = self.group.outbox.on_link((self.brief.id, link.receiver), rows, sent)
                for frame in self._frames(draft, layout, link):
                    socket.send(frame)
        delivery = self.hear(layout, layout.prefix(algorithm.round))
        self.maintain_if_due()
        return delivery

    def _frames(self, draft: Draft, layout: Layout, link: OutLinkSpec) -> Iterable[bytes]:
        script, algorithm = self._script, self.group.algorithm
        round, inbox = algorithm.round, partial(last_heard, self.group, 0)
        if draft.up is not None and not draft.up[0]:
            return [HEADER.pack(round, 0)]
        honest, silent = draft.rows[0], draft.silent is not None and bool(draft.silent[0])
        payloads = script.payloads(honest, silent, layout, link.receiver, inbox)
        lying = bool(payloads) or not silent
        if len(payloads) == 1 and isinstance(row := layout.decode(payloads[0], round), bytes):
            forged = np.frombuffer(row, FLOAT).copy()
            lying = silent or bool(altered(forged, honest))
            algorithm.seal(layout.split(forged[None]), 0)
            payloads = [layout.encode(forged, round)]
        if lying and not self._has_lied:
            self._has_lied = True
            self.control.send("lied")
        if not self._told_error and (error := script.error or own_copy_error(self._context)):
            self._told_error = True
            print(script.traceback or error, file=sys.stderr)
            self.control.send("script error", algorithm.iteration, error)
        header = HEADER.pack(round, len(payloads))
        if link.channel is not None and link.channel.when_lying:
            header += LIE_FLAGS[lying]
        return (header + payload for payload in payloads or [b""])

    def _strategy(self) -> bytes:
        insider = self._script.insider
        return b"" if insider is None else insider.strategy.tobytes()
