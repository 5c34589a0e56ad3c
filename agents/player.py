"""An honest player: it publishes what its algorithm sends, and reports to the coordinator."""

import time

import msgpack

from nashbed.brief import Brief
from nashbed.rounds.events import Event, EventWriter, describe
from nashbed.rounds.state import State
from nashbed.wire.keys import Authenticator, sender

from .control import Control
from .node import Delivery, Node
from .output import OutputForwarder


class PlayerNode(Node):
    def __init__(
        self,
        brief: Brief,
        control: Control,
        authenticator: Authenticator,
        output: OutputForwarder | None,
    ) -> None:
        super().__init__(brief, control, authenticator, output)
        self._events = EventWriter(self.group)
        port = self.publish(self.listeners)
        self._send, self._sent = sender(self.publishers[0]), 0
        control.send("bound", [port], msgpack.packb(State.of(self.group, 0).pack()))

    def play(self, first: int, last: int, returning: bool) -> None:
        if returning:
            self.group.resume()
        self.deadline = time.monotonic()
        self.horizon = self.brief.settings.rounds_before(last + 1)
        states = []
        events: list[Event] = []
        for iteration in range(first, last + 1):
            self._sent = 0
            self.iterate(iteration)
            # The log has missed what changed while the player was away.
            events += self._events.after(all_trust=returning and iteration == first)
            states.append(State.of(self.group, self._sent).pack())
        self.control.send("report", last, states, events)
        for each in events:
            print(describe(each))

    def exchange(self) -> Delivery:
        algorithm, layout = self.group.algorithm, self.layouts.now()
        frame = prefix = layout.prefix(algorithm.round)
        message = algorithm.send()
        for name in layout.blocks:
            frame += message[name].tobytes()
        self._send(frame)
        self._sent += layout.frame_bytes
        return self.hear(layout, prefix)
