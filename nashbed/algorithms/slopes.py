"""The slopes of each player's G, measured again only when they may have changed."""

import numpy as np

from nashbed.algorithms.steps import own_slopes
from nashbed.arrays import Floats, all_of
from nashbed.games.base import Game

_DRIFT = 0.1
"""How far x or sigma may move, for its size, before the slopes are measured again."""
_EVERY, _CREEP = 32, 1e-9
"""Once in so many iterations it takes only this much: a small move can cross a kink."""


class Slopes:
    """Each player decides from its own history, so a batch and a process measure alike."""

    def __init__(self, game: Game) -> None:
        self._game = game
        self.own: Floats = np.array(np.nan)
        """h, (..., player, 1): the slope in x."""
        self.coupling: Floats = np.array(np.nan)
        """a: the slope in sigma, times that of the contribution."""
        self._point = self._size = np.array(np.nan)

    def follow(self, x: Floats, sigma: Floats, iteration: int) -> None:
        game, point = self._game, np.concatenate([x, sigma], axis=-1)
        room = self._size * (_DRIFT if iteration % _EVERY else _CREEP)
        if all_of(near := abs(point - self._point) <= room):
            return
        kept = near.all(axis=-1, keepdims=True)
        own, coupling = own_slopes(game, x, sigma)
        sizes = [np.abs(part).max(axis=-1, keepdims=True) + 0 * part for part in (x, sigma)]
        size = np.concatenate(sizes, axis=-1) + 0 * (own + coupling)  # NaN: try again
        self.own, self.coupling, self._point, self._size = (
            np.where(kept, old, new)
            for old, new in zip(
                (self.own, self.coupling, self._point, self._size),
                (own, coupling, point, size),
                strict=True,
            )
        )
