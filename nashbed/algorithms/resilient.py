"""The paper's second algorithm: isolation by trust, and a broadcast that restarts everyone."""

from collections.abc import Sequence

import numpy as np

from nashbed.algorithms.base import Heard, Setup
from nashbed.algorithms.fast import Fast
from nashbed.algorithms.messages import Blocks, Field
from nashbed.algorithms.mixing import ZERO
from nashbed.algorithms.neighbors import Neighbors
from nashbed.arrays import Flags, Floats, any_of


class Resilient(Fast):
    """A change of mind sets the counter (iota) to N'. It spreads by maximum, and everyone holds
    their starting values until it has run down, so that all start again in the same iteration.

    `news` holds the counter and `seen`, the latest iteration heard of from each seat.
    """

    traits = Fast.traits._replace(
        summary="The paper's defence: isolation by trust, and a common restart.",
        uses_trust=True,
        same_without_trust="fast",
    )
    remembers = (*Fast.remembers, "news", "holding")

    def __init__(self, setup: Setup, neighbors: Neighbors) -> None:
        super().__init__(setup, neighbors)
        self.news = np.zeros((*self.x.shape[:-1], 1 + self.seats))
        self.holding = self.counter > ZERO
        self._start = self.x, self.input, self.values.copy()
        self._own_seen = self.own_entries(self.news, 1)[..., self.own >= 0, :].ravel()

    @property
    def counter(self) -> Floats:
        return self.news[..., :1]

    def fields(self, first_round: bool) -> Sequence[Field]:
        news = [
            Field("counter", (), 0.0, self.seats, "counter out of range", True, "news"),
            Field("seen", (self.seats,), -np.inf, "iteration", "seen in the future", True, "news"),
        ]
        return [*super().fields(first_round), *news * first_round]

    def begin(self, changed: Flags | None, returned: Flags | None) -> None:
        self.news.put(self._own_seen, self.iteration)
        super().begin(changed, returned)

    def on_change(self, players: Flags) -> None:
        np.copyto(self.counter, self.seats, where=players)

    def send(self) -> Blocks:
        return (
            {"values": self.values, "news": self.news}
            if self.round == self.first_round
            else super().send()
        )

    def receive(self, heard: Heard) -> None:
        if "news" in heard.blocks:
            self.news = self.neighbors.links.largest(self.news, heard.blocks["news"], heard.usable)
        self.values = self.mean(heard.blocks["values"], heard.usable, heard)

    def update(self) -> None:
        super().update()
        before, holding = self.holding, self.counter > ZERO
        self.holding = holding
        if any_of(holding):
            self.restarting = holding & ~before
            x, share, values = self._start
            self.x, self.input = np.where(holding, x, self.x), np.where(holding, share, self.input)
            rows = holding[..., 0]
            self.values[rows] = values[rows]
            self.counter[...] = np.maximum(self.counter - 1, 0)

    def members(self) -> Flags:
        return self.news[..., 1:] >= np.array(self.iteration - (self.seats - 1.0))
