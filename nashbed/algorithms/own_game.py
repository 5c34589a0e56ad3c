"""One player's own part of the game, as users' code sees it: numbers, and no batch axes."""

from typing import Any, NamedTuple

import numpy as np

from nashbed.arrays import Floats
from nashbed.games.base import Game


class Limit(NamedTuple):
    """The sum over the players of weight * x may be at most the bound."""

    weight: float
    at_most: Any


def plain(vector: Floats) -> Any:
    """A number, or an array of the user's own."""
    return vector[0] if len(vector) == 1 else vector.copy()


class OwnGame:
    def __init__(self, game: Game, width: int) -> None:
        self._game, self._dimension, self._width = game, game.shape[1], width
        self.start = plain(game.start()[0])
        self.limits = [
            Limit(weight, plain(bound))
            for weight, bound in zip(game.limit_weights[0].tolist(), game.limit_bounds, strict=True)
        ]

    def gradient(self, x: Any, sigma: Any) -> Any:
        return plain(self._game.gradient(self._x(x), _row("sigma", sigma, self._width))[0])

    def cost(self, x: Any, sigma: Any) -> Any:
        return self._game.cost(self._x(x), _row("sigma", sigma, self._width))[0]

    def contribution(self, x: Any) -> Any:
        return plain(self._game.contribution(self._x(x))[0])

    def project(self, x: Any) -> Any:
        return plain(self._game.project(self._x(x))[0])

    def _x(self, x: Any) -> Floats:
        return _row("x", x, self._dimension)


def _row(name: str, value: Any, length: int) -> Floats:
    row = np.array(value, dtype=float, ndmin=2)
    if row.shape != (1, length):
        wanted = "one number" if length == 1 else f"{length} numbers"
        raise ValueError(f"{name} must be {wanted}, but has the shape {np.shape(value)}")
    return row
