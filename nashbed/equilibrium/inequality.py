"""The variational inequality of a game, scaled so that it can be solved in any units.

A point z is flat: all strategies, and then a multiplier for each row of the shared limits. A
multiplier acts as one more player, who raises a price while its limit is exceeded.
"""

from collections.abc import Callable

import numpy as np

from nashbed.arrays import Floats
from nashbed.games.base import Game

Gradient = Callable[[Floats, Floats], Floats]
"""G as a function of x and sigma."""


def size_of(game: Game, *points: Floats) -> float:
    """The largest entry of these points, or the game's unit if they are all zero."""
    return max(float(np.abs(x).max()) for x in points) or float(game.unit.max())


def irregular(x: Floats) -> Floats:
    """Offsets of size 1/2 to 1. They differ, as equal ones would hide a line of equilibria."""
    wave = np.sin(np.arange(1.0, x.size + 1)).reshape(x.shape)
    offsets: Floats = (wave + np.sign(wave)) / 2
    return offsets


def joined(x: Floats, multipliers: Floats) -> Floats:
    flat = x.reshape(*x.shape[:-2], -1)
    return np.concatenate([flat, multipliers], axis=-1) if multipliers.size else flat


class Inequality:
    """It has a step for each entry of z that suits the neighbourhood of one point."""

    def __init__(self, game: Game, gradient: Gradient, around: Floats, least_size: float) -> None:
        self.game, self.gradient = game, gradient
        self._strategies = game.shape[0] * game.shape[1]
        x, _ = self.split(around)
        self.size = size_of(game, x, np.array(least_size))
        self.own_steps = 1 / self._slopes(x)
        """(player, 1)"""
        # A row in which nobody has a weight needs no price, and any step will do.
        squares = np.where(game.limits.row_norms > 0, game.limits.row_squares, 1.0)
        self.price_steps = 1 / (self.own_steps[:, 0] @ squares)
        self.steps = joined(np.broadcast_to(self.own_steps, x.shape), self.price_steps)
        self.lengths = joined(np.ones_like(x), self.price_steps * np.sqrt(squares.sum(axis=0)))
        """For each entry of z, the change that stands for a move of 1 in x."""

    def split(self, z: Floats) -> tuple[Floats, Floats]:
        """The strategies and the multipliers."""
        x = z[..., : self._strategies].reshape(*z.shape[:-1], *self.game.shape)
        return x, z[..., self._strategies :]

    def field(self, z: Floats) -> Floats:
        """Each player's gradient with the prices added, and then the room left in each limit."""
        (x, multipliers), limits = self.split(z), self.game.limits
        if not limits.rows:
            return self._at(x).reshape(z.shape)
        priced = self._at(x) + limits.price(multipliers[..., None, :])
        return joined(priced, limits.bounds - limits.total(x))

    def prox(self, z: Floats, share: float = 1.0) -> Floats:
        """The projection, or the proximal map for this share of the steps."""
        x, multipliers = self.split(z)
        moved = self.game.prox(x, share * self.own_steps)
        return joined(moved, np.maximum(multipliers, self.game.limits.lowest))

    def residuals(self, z: Floats, field: Floats) -> Floats:
        """How far one step moves any entry of each z, as a share of the size of x."""
        moves = (z - self.prox(z - self.steps * field)) / (self.lengths * self.size)
        return np.where(np.isfinite(moves).all(axis=-1), np.abs(moves).max(axis=-1), np.inf)

    def residual(self, z: Floats) -> float:
        return float(self.residuals(z, self.field(z)))

    def _at(self, x: Floats) -> Floats:
        return self.gradient(x, self.game.aggregate(x))

    def _slopes(self, x: Floats) -> Floats:
        """Each player's slope of G, over a fixed distance.

        With the solver's own step, or one steep player's slope for all, the step could be so
        small that any point looked still.
        """
        here, slopes = self._at(x), np.zeros((len(x), 1))
        for sign in (1, -1):
            near = self.game.project(x + sign * 1e-3 * self.size * irregular(x))
            changes = self._at(near) - here, near - x
            rise, run = (np.linalg.norm(each, axis=-1, keepdims=True) for each in changes)
            measured = (run > 1e-9 * self.size) & np.isfinite(rise)
            slopes = np.maximum(slopes, np.where(measured, rise / run, 0))
        # A linear cost has no slope, so let its step cross the whole distance.
        pull = np.nan_to_num(np.abs(here).max(axis=-1, keepdims=True) / self.size, posinf=0)
        slopes = np.where(slopes > 1e-7 * pull, slopes, pull)
        return np.where(slopes > 0, slopes, slopes.max() or 1.0)
