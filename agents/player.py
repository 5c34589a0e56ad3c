"""An honest player: it publishes what its algorithm sends, and reports to the coordinator."""

import time

import msgpack

from nashbed.algorithms.variables import Log
from nashbed.brief import Brief
from nashbed.rounds.events import Event, EventWriter, describe
from nashbed.rounds.state import State
from nashbed.wire.frames import HEADER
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
        # A message for one neighbour goes on a socket to which only that neighbour is admitted.
        own = [{link.key} for link in brief.out_links]
        audiences = own if self.group.traits.per_neighbor else [self.listeners]
        ports = [self.publish(keys) for keys in audiences]
        self._senders = list(enumerate(map(sender, self.publishers)))
        control.send("bound", ports, msgpack.packb([State.of(self.group).pack(), self._log()]))

    def play(self, first: int, last: int, returning: bool) -> None:
        if returning:
            self.group.resume()
        self.deadline = time.monotonic()
        self.horizon = self.brief.settings.rounds_before(last + 1)
        states, logs = [], []
        events: list[Event] = []
        for iteration in range(first, last + 1):
            self.iterate(iteration)
            # The log has missed what changed while the player was away.
            events += self._events.after(all_trust=returning and iteration == first)
            states.append(State.of(self.group).pack())
            if log := self._log():
                logs.append((iteration, log))
        self.control.send("report", last, states, events, logs)
        for each in events:
            print(describe(each))

    def _log(self) -> Log | None:
        return self.group.algorithm.logs().get((0,))

    def exchange(self) -> Delivery:
        algorithm, layout = self.group.algorithm, self.layouts.now()
        prefix = layout.prefix(algorithm.round)
        blocks, silent, _ = self.group.send(layout.size)
        for row, send in self._senders:
            if algorithm.awake is not None or (silent is not None and silent[row]):
                send(HEADER.pack(algorithm.round, 0))  # It sleeps, or has nothing to say.
            else:
                send(layout.frame(prefix, blocks, row))
        return self.hear(layout, prefix)
