"""Passes on stamped contributions instead of mixing, so that it has no sum to lose."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from nashbed.algorithms.base import Algorithm, Heard, Setup, Traits
from nashbed.algorithms.messages import LIMIT, Blocks, Field, shape_of
from nashbed.algorithms.neighbors import Neighbors
from nashbed.algorithms.slopes import Slopes
from nashbed.arrays import Flags, Floats, Indices, all_of, any_of

_LIMIT = np.array(LIMIT)


class Records(Algorithm):
    """Each player holds a record for each seat: a contribution, stamped with the round in which
    its origin made it. It takes the newest that it hears, and adds up those that count.
    """

    traits = Traits(
        summary="Passes on stamped contributions, so it survives loss; they can be signed.",
        options=("step", "probation", "credit", "signed", "bound"),
        uses_trust=True,
        takes_limits=True,
    )
    remembers: ClassVar[tuple[str, ...]] = (
        "x",
        "share",
        "records",
        "stamps",
        "renewed",
        "estimate",
        "age",
    )

    def __init__(self, setup: Setup, neighbors: Neighbors) -> None:
        super().__init__(setup, neighbors)
        self.share = self.estimate = self.game.contribution(self.x)
        players, self.width = self.x.shape[:-1], self.share.shape[-1]
        self.records = np.zeros((*players, self.seats, self.width))
        self.stamps = np.zeros((*players, self.seats))
        """Zero where there is no record."""
        self.renewed = np.zeros(self.stamps.shape)
        """When each record was last replaced by a newer one."""
        self.age = np.zeros(players)
        self.slopes = Slopes(self.game)
        self._others = self.own[:, None] != np.arange(self.seats)
        self._oldest: Floats = np.array(1.0)
        self._signers = np.flatnonzero(self.own >= 0)
        """The players that have a record of their own."""
        self._own = (..., self._signers, self.own[self._signers])

    @property
    def sigma(self) -> Floats:
        return self.estimate

    def fields(self, first_round: bool) -> Sequence[Field]:
        # A stamp from the future could never be replaced, so these rules hold without guards too.
        return [
            Field("sigma", (self.seats, *shape_of(self.width)), -LIMIT, LIMIT, "huge value"),
            Field("stamp", (self.seats,), high="round", fault="future stamp"),
        ]

    def begin(self, changed: Flags | None, returned: Flags | None) -> None:
        if returned is not None:  # it cannot tell that a record was given up before it came
            recent = max(self.round - self.settings.timeout, 1)
            self._oldest = np.where(returned, recent, self._oldest)
        self._stamps_before = self.stamps.copy()
        self.records[*self._own, :] = self.share[..., self._signers, :]

    def send(self) -> Blocks:
        self.stamp()
        return {"sigma": flat(self.records), "stamp": self.stamps}

    def stamp(self) -> None:
        self.stamps[self._own] = self.round

    def receive(self, heard: Heard) -> None:
        # Nobody can have a newer record of a player than that player, so its own is never taken.
        stamps, places = self.neighbors.links.newest(heard.blocks["stamp"], heard.usable)
        newer = stamps > self.stamps
        if any_of(newer):
            self.stamps = np.maximum(self.stamps, stamps)
            self.take(heard, places, newer[..., None])

    def take(self, heard: Heard, places: Indices, newer: Flags) -> None:
        self.records = taken(self.records, heard.blocks["sigma"], places, newer)

    def earliest(self, now: int) -> Floats:
        """The oldest stamp that counts."""
        return self._oldest

    def claims(self) -> Floats:
        """What each record counts for."""
        return self.records

    def for_step(self, ages: Floats, counted: Flags) -> Floats:
        """The ages that the step allows for."""
        return ages

    def update(self) -> None:
        now, stamps, settings = self.round - 1, self.stamps, self.settings
        self.renewed = np.where(stamps > self._stamps_before, now, self.renewed)
        counted = (stamps >= self.earliest(now)) & (self.renewed > now - settings.timeout)
        counted &= self._others
        ages = (now - stamps) * counted
        self.age = np.maximum.reduce(ages, -1)
        total_age = np.add.reduce(self.for_step(ages, counted), -1)[..., None]
        lag = total_age / (self.seats * settings.rounds_in(self.iteration))
        others = np.add.reduce(self.claims() * counted[..., None], axis=-2)
        self.step(others + self.share, counted, lag)
        self.estimate = others + self.share
        self.neighbors.cap(settings.credit, self.seats, self.round)

    def step(self, sigma: Floats, counted: Flags, lag: Floats) -> None:
        """`lag` is the mean age of the records, in iterations."""
        self.move(self.step_size(sigma, lag) * self.game.gradient(self.x, sigma))

    def step_size(self, sigma: Floats, lag: Floats) -> Floats:
        """1 / (h + a N' / 2), less where old news about the others outweighs the player's own."""
        if (given := self.given_step()) is not None:
            return given
        self.slopes.follow(self.x, sigma, self.iteration)
        own, others = self.slopes.own, self.slopes.coupling * self.seats
        return 1 / (own + others / 2 + np.maximum(others - own, 0) * (lag + 0.5))

    def move(self, by: Floats) -> None:
        moved = self.game.project(self.x - by)
        if self.game.noise:  # or it would jitter for ever, and pay for a gradient each time
            still = abs(moved - self.x) <= self.game.noise * abs(self.x)
            moved = np.where(still.all(axis=-1, keepdims=True), self.x, moved)
        share = self.game.contribution(moved)
        if not (all_of(abs(share) <= _LIMIT) and (share is moved or all_of(np.isfinite(moved)))):
            good = (abs(np.concatenate([moved, share], -1)) <= LIMIT).all(axis=-1, keepdims=True)
            moved, share = np.where(good, moved, self.x), np.where(good, share, self.share)
        self.x, self.share = moved, share


class Relay(Records):
    """`void` is the latest round in which anyone is known to have stopped trusting a neighbour.

    Records from before it lapse, unless their origins renew them; so what an attacker has forged
    is overwritten or dropped, and while trust is steady, loss drops nothing.
    """

    remembers: ClassVar[tuple[str, ...]] = (*Records.remembers, "void")

    def __init__(self, setup: Setup, neighbors: Neighbors) -> None:
        super().__init__(setup, neighbors)
        self.void = np.zeros((*self.x.shape[:-1], 1))

    def fields(self, first_round: bool) -> Sequence[Field]:
        return [
            *super().fields(first_round),
            Field("void", (), high="round", fault="future void"),
        ]

    def begin(self, changed: Flags | None, returned: Flags | None) -> None:
        super().begin(changed, returned)
        if changed is not None:
            dropped = self.neighbors.links.count(self.suspects(changed & ~self.neighbors.trusted))
            self.raise_void(np.where(dropped > 0, self.round, self.void))

    def suspects(self, dropped: Flags) -> Flags:
        """A link that has only fallen silent voids nothing: its records lapse by themselves."""
        gone = self.neighbors.gone
        return dropped if gone is None else dropped & ~gone

    def raise_void(self, void: Floats) -> None:
        self.void = void

    def send(self) -> Blocks:
        return {**super().send(), "void": self.void}

    def receive(self, heard: Heard) -> None:
        super().receive(heard)
        self.raise_void(self.neighbors.links.largest(self.void, heard.blocks["void"], heard.usable))

    def earliest(self, now: int) -> Floats:
        return np.maximum(np.minimum(self.void, now - self.seats), self._oldest)


def flat(table: Floats) -> Floats:
    """(..., seat, width) as a block."""
    return table.reshape(*table.shape[:-2], -1)


def taken(table: Floats, block: Floats, places: Indices, newer: Flags) -> Floats:
    return np.where(newer, block.reshape(-1, table.shape[-1]).take(places, axis=0), table)
