"""Our variant: epochs instead of a countdown, a bounded input, probation and bounded credit."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from nashbed.algorithms.base import Heard, Setup, Traits
from nashbed.algorithms.messages import LIMIT, Blocks, Field
from nashbed.algorithms.mixing import Mixing, saturate
from nashbed.algorithms.neighbors import Neighbors
from nashbed.arrays import Flags, Floats, any_of


class Hardened(Mixing):
    """A change of mind opens an epoch, named by the coming round. Values of older epochs count as
    zero, and a player adds its share when the news reaches it, so nobody has to wait.

    Invariant: over the players in the newest epoch, the weighted sums of sigma and u are equal.
    """

    traits = Traits(
        summary="The same mixing, with restarts that nobody waits for and a step of its own.",
        options=("step", "momentum", "probation", "credit"),
        uses_trust=True,
        takes_limits=True,
        mixes=True,
        steps_at="mixed",
    )
    remembers: ClassVar[tuple[str, ...]] = (*Mixing.remembers, "epoch")

    def __init__(self, setup: Setup, neighbors: Neighbors) -> None:
        super().__init__(setup, neighbors)
        self.epoch = np.ones((*self.x.shape[:-1], 1))

    def fields(self, first_round: bool) -> Sequence[Field]:
        # An epoch from the future could never be outdated, so this rule holds without guards too.
        return [
            *super().fields(first_round),
            Field("epoch", (), high="round", fault="future epoch"),
        ]

    def on_change(self, players: Flags) -> None:
        players = np.broadcast_to(players, self.epoch.shape)
        self.values = np.where(players, 0.0, self.values)
        self.enter(players, np.where(players, self.round, self.epoch))

    def send(self) -> Blocks:
        return {"values": self.values, "epoch": self.epoch}

    def receive(self, heard: Heard) -> None:
        links, values, epochs = self.neighbors.links, heard.blocks["values"], heard.blocks["epoch"]
        newest = links.largest(self.epoch, epochs, heard.usable)
        self.current = heard.usable & (
            epochs[..., links.sources, 0] == newest[..., links.receivers, 0]
        )
        """(..., link): whose last message was of the player's own epoch."""
        adopting = newest > self.epoch
        if not any_of(adopting):
            self.values = self.mean(values, self.current, heard)
            return
        self.values = np.where(adopting, 0.0, self.values)
        self.values = self.mean(values, self.current, heard)
        self.enter(adopting, newest)

    def enter(self, players: Flags, epoch: Floats) -> None:
        """Add these players' own shares to an epoch that has none of them yet."""
        fresh = self.fresh_values()
        self.values = saturate(self.values + players * fresh)
        if self.settings.guards:  # a forged v may already hold this player's own entry
            np.minimum(self.values[..., self.width :], 1.0, out=self.values[..., self.width :])
        self.input = np.where(players, fresh[..., : self.width], self.input)
        self.epoch = epoch
        self.restarting = players if self.restarting is None else self.restarting | players

    def weight(self) -> Floats:
        """1 / v[i], but at most N' age^2: early in an epoch v[i] can be as small as 2^-N."""
        age = self.round - self.epoch
        weight = super().weight()
        return np.minimum(np.where(weight > 0, weight, LIMIT), self.seats * age**2)

    def echo(self, weight: Floats) -> Floats:
        """It steps at the mixed estimate, so each round has thinned its own move out."""
        return weight / self.crowd ** self.settings.rounds_in(self.iteration)

    def gradient(self) -> Floats:
        return self.game.gradient(self.x, self.sigma)

    def update(self) -> None:
        weight = self.weight()
        self.step(self.gradient(), self.step_size(self.sigma, weight), weight)
        self.neighbors.cap(self.settings.credit, self.seats, self.round)
