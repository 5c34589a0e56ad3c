"""The slopes of each player's G, measured again only when they may have changed."""

import numpy as np

from nashbed.algorithms.steps import own_slopes
from nashbed.model import Floats, all_of
from nashbed.model.games.base import Game

_DRIFT = 0.1
"""How far x or sigma may move, for its size, before the slopes are measured again."""
_EVERY = 32
"""Iterations after which they are measured anyway: a small move can cross a kink."""


class Slopes:
    """Each player decides from its own history, so a batch and a process measure alike."""

    def __init__(self, game: Game) -> None:
        self._game = game
        self.own: Floats = np.array(np.nan)
        """h, (..., player, 1): the slope in x."""
        self.coupling: Floats = np.array(np.nan)
        """a: the slope in sigma, times that of the contribution."""
        self._point = self._room = np.array(np.nan)

    def follow(self, x: Floats, sigma: Floats, iteration: int) -> None:
        game, point = self._game, np.concatenate([x, sigma], axis=-1)
        near = abs(point - self._point) <= self._room
        if all_of(near) and iteration % _EVERY:
            return
        kept = near.all(axis=-1, keepdims=True) & bool(iteration % _EVERY)
        own, coupling = own_slopes(game, x, sigma)
        sizes = [np.abs(part).max(axis=-1, keepdims=True) + 0 * part for part in (x, sigma)]
        room = _DRIFT * np.concatenate(sizes, axis=-1) + 0 * (own + coupling)  # NaN: try again
        self.own, self.coupling, self._point, self._room = (
            np.where(kept, old, new)
            for old, new in zip(
                (self.own, self.coupling, self._point, self._room),
                (own, coupling, point, room),
                strict=True,
            )
        )
