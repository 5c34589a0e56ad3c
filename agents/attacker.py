"""An attacker sends what its script makes of the honest algorithm's messages, or only listens."""

import contextlib
import faulthandler
import sys
import time
from collections.abc import Iterable
from functools import partial

import numpy as np
import zmq

from nashbed.algorithms.variables import read_log
from nashbed.attacks.eavesdropper import Eavesdropper
from nashbed.attacks.script import Script, altered, last_heard, own_copy_error
from nashbed.attacks.view import AttackContext
from nashbed.brief import OutLinkSpec
from nashbed.rounds.mail import Draft
from nashbed.scripts.mistakes import FAILURES
from nashbed.wire.frames import FLOAT, HEADER, LIE_FLAGS, Layout

from .node import Delivery, Node, Start

_QUEUED_FRAMES = 30_000
"""A Unix socket buffers far less than TCP, and a full queue drops whole rounds of a flood."""


class ScriptedNode(Node):
    """What an attacker and an eavesdropper share: a script that may fail, hang or keep a log."""

    script: Script
    _told_error = _keeps_log = False

    def load(self, script: Script) -> None:
        """Load it now, so that its imports miss no deadline. Each call reports a failure."""
        self.script = script
        with contextlib.suppress(*FAILURES):
            _ = script.module

    def maintain(self) -> None:
        super().maintain()
        self.control.look_ahead()
        # If the script hangs, this timer is not reset, and ends the process with a traceback.
        faulthandler.dump_traceback_later(self.brief.hang_seconds, exit=True, file=2)

    def tell_error(self, error: str | None) -> None:
        if error and not self._told_error:
            self._told_error = True
            print(self.script.traceback or error, file=sys.stderr)
            self.control.send("script error", self.group.algorithm.iteration, error)

    def tell_log(self) -> None:
        """Once it has logged, it tells of every iteration, since the run's end waits for that."""
        if (log := read_log(self.script.log)) or self._keeps_log:
            self._keeps_log = True
            self.control.send("variables", self.group.algorithm.iteration, log)


class EavesdropperNode(ScriptedNode):
    """Its copy of the algorithm only supplies the form of the messages, and is never advanced."""

    _keeps_log = True

    def __init__(self, start: Start) -> None:
        super().__init__(start)
        spec, team = self.brief.attack, tuple(self.brief.team)
        assert spec is not None
        self._eavesdropper = Eavesdropper(spec, self.group.algorithm, team)
        self.load(self._eavesdropper.scripts[0])
        self.control.send("bound", [], b"")
        self.maintain()

    def play(self, first: int, last: int, returning: bool) -> None:
        algorithm, settings = self.group.algorithm, self.brief.settings
        self.deadline = time.monotonic()
        for iteration in range(first, last + 1):
            algorithm.iteration = iteration
            algorithm.round = algorithm.first_round = settings.rounds_before(iteration) + 1
            for _ in range(settings.rounds_in(iteration)):
                self._overhear()
                algorithm.round += 1
            self.tell_error(self.script.error)
            self.tell_log()
            self.maintain_if_due()

    def _overhear(self) -> None:
        layout = self.layouts.now()
        ((_, mail),) = self.hear(layout, layout.prefix(self.group.algorithm.round))
        sent = np.ones(len(self.links), dtype=bool) if mail.faults is None else mail.faults == 0
        if mail.silent is not None:
            sent &= ~mail.silent
        self._eavesdropper.listen(layout.join(mail.blocks), sent, layout)


class AttackerNode(ScriptedNode):
    def __init__(self, start: Start) -> None:
        super().__init__(start)
        brief, control = self.brief, self.control
        assert brief.attack is not None
        channels = {each.receiver: each.channel for each in brief.out_links if each.channel}
        self._context = AttackContext(self.group.algorithm, 0, tuple(brief.team), channels)
        self.load(Script(brief.attack, self._context, brief.seed))
        self._has_lied = False
        # Each receiver gets a socket, so that it can be told something that no other overhears.
        if not control.ticket.remote:
            control.socket.context.setsockopt(zmq.SNDHWM, _QUEUED_FRAMES)
        ports = [self.publish(link.keys) for link in brief.out_links]
        control.send("bound", ports, self._strategy())
        self.maintain()

    def play(self, first: int, last: int, returning: bool) -> None:
        # Nobody waits for an attacker, so it may lag; it still skips no round after its first.
        done = self.group.algorithm.iteration
        self.deadline, strategies = time.monotonic(), []
        for iteration in range(done + 1 if done else first, last + 1):
            self.iterate(iteration, self._exchange)
            self.tell_log()
            strategies.append(self._strategy())
        if self.script.insider is not None:
            self.control.send("report", last, strategies)

    def _exchange(self) -> Delivery:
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
        script, algorithm = self.script, self.group.algorithm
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
        if (lying or script.has_played) and not self._has_lied:
            self._has_lied = True
            self.control.send("lied")
        self.tell_error(script.error or own_copy_error(self._context))
        header = HEADER.pack(round, len(payloads))
        if link.channel is not None and link.channel.when_lying:
            header += LIE_FLAGS[lying]
        return (header + payload for payload in payloads or [b""])

    def _strategy(self) -> bytes:
        insider = self.script.insider
        return b"" if insider is None else insider.strategy.tobytes()
