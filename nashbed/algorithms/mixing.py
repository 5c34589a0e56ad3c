"""What the algorithms that average their estimates share: MRC, and the step that feeds it."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from nashbed.algorithms.base import Algorithm, Heard, Setup
from nashbed.algorithms.messages import LIMIT, Blocks, Field, shape_of
from nashbed.algorithms.neighbors import Neighbors
from nashbed.algorithms.steps import own_step
from nashbed.arrays import Flags, Floats, Indices, all_of

# numpy converts a Python number anew in each operation, which costs a player as much as the rest.
ZERO, _ONE, _LIMIT = map(np.array, (0.0, 1.0, LIMIT))


class Mixing(Algorithm):
    """`values` holds the estimate and then v, the weight vector, since the two mix alike."""

    remembers: ClassVar[tuple[str, ...]] = ("x", "previous_x", "input", "values")

    def __init__(self, setup: Setup, neighbors: Neighbors) -> None:
        super().__init__(setup, neighbors)
        self.previous_x = self.x
        self.input = self.share(self.x)
        """u: the player's own part of its estimate, phi(x) / v[i]."""
        self.width = self.input.shape[-1]
        self._unit = (self.own[:, None] == np.arange(self.seats)).astype(float)
        self.values = self.fresh_values()
        self._own_weight = self.own_entries(self.values, self.width)
        self.crowd = 1 + neighbors.links.count(neighbors.trusted)
        """How many values each player averages: its own and its trusted neighbours'."""

    @property
    def sigma(self) -> Floats:
        return self.values[..., : self.width]

    def fields(self, first_round: bool) -> Sequence[Field]:
        shape = shape_of(self.sigma.shape[-1])
        return [
            Field("sigma", shape, -LIMIT, LIMIT, "huge value", guard=True, block="values"),
            Field("v", (self.seats,), 0.0, 1.0, "v out of range", guard=True, block="values"),
        ]

    def begin(self, changed: Flags | None, returned: Flags | None) -> None:
        self.restarting = None
        if changed is not None:
            links = self.neighbors.links
            self.crowd = 1 + links.count(self.neighbors.trusted)
            players = links.count(changed) > 0
            self.on_change(players if returned is None else players | returned)
        elif returned is not None:  # the others may not have noticed its absence
            self.on_change(returned)

    def on_change(self, players: Flags) -> None:
        """These players' trusted sets have changed."""

    def send(self) -> Blocks:
        return {"values": self.values}

    def receive(self, heard: Heard) -> None:
        self.values = self.mean(heard.blocks["values"], heard.usable, heard)

    def mean(self, values: Floats, counted: Flags, heard: Heard) -> Floats:
        """The plain mean over a player and those it trusts. Its own stands in for a missing one."""
        neighbors = self.neighbors
        total = neighbors.links.total(values, counted)
        if heard.usable is neighbors.trusted:
            total += self.values
        else:
            total += self.values * (1 + neighbors.links.count(neighbors.trusted & ~heard.usable))
        total /= self.crowd
        # The guards keep everything that is heard in range, and then so is a mean.
        return total if self.settings.guards else saturate(total)

    def weight(self) -> Floats:
        """w = 1 / v[i], which undoes the network's imbalance."""
        weight: Floats = _ONE / self.values.take(self._own_weight)
        return weight

    def step(self, gradient: Floats, size: Floats, weight: Floats) -> None:
        """Take the projected step, and feed the change of input into the estimate."""
        x = self.x
        target = x - size * gradient
        if self.settings.momentum:
            target += self.settings.momentum * (x - self.previous_x)
        moved = self.game.project(target)
        share = self.share(moved)
        new_input = share * weight
        estimate = self.values[..., : self.width]
        updated = estimate + (new_input - self.input)
        if not (all_of(abs(updated) <= _LIMIT) and (share is moved or all_of(np.isfinite(moved)))):
            # Keep the last good x, and saturate. This changes nothing for players who are fine.
            good = np.isfinite(np.concatenate([moved, share], axis=-1)).all(axis=-1, keepdims=True)
            moved = np.where(good, moved, x)
            new_input = np.nan_to_num(self.share(moved) * weight, posinf=LIMIT, neginf=-LIMIT)
            updated = saturate(estimate + (new_input - self.input))
        estimate[...] = updated
        self.previous_x, self.x, self.input = x, moved, new_input

    def step_size(self, sigma: Floats, weight: Floats) -> Floats:
        if (given := self.given_step()) is not None:
            return given
        return own_step(self.game, self.x, sigma, self.seats, self.echo(weight))

    def echo(self, weight: Floats) -> Floats:
        """How much of its own last move is in the estimate that a player steps at: all of w."""
        return np.abs(weight)

    def share(self, x: Floats) -> Floats:
        """What a player adds to the sum that is being estimated."""
        return self.game.contribution(x)

    def fresh_values(self) -> Floats:
        """sigma = phi(x), and v = the player's unit vector."""
        unit = np.broadcast_to(self._unit, self.x.shape[:-1] + self._unit.shape[-1:])
        return np.concatenate([self.share(self.x), unit], axis=-1)

    def own_entries(self, table: Floats, offset: int) -> Indices:
        """(..., player, 1): the flat index of column `offset` + seat in each player's row."""
        starts = np.arange(0, table.size, table.shape[-1]).reshape(*table.shape[:-1], 1)
        return starts + offset + self.own[:, None]


def saturate(values: Floats) -> Floats:
    """Clip in place."""
    np.minimum(values, LIMIT, out=values)
    return np.maximum(values, -LIMIT, out=values)
