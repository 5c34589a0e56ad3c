"""One player's own part of the game, as users' code sees it: numbers, and no batch axes."""

from typing import Any, NamedTuple

import numpy as np

from nashbed.arrays import Floats
from nashbed.games.base import NO_ROW, Game


class _Pair(NamedTuple):
    weight: Any
    at_most: Any


class Limit(_Pair):
    """The sum over the players of weight * x may be at most the bound.

    It unpacks as that pair. For a limit that is a matrix, `weight` is the player's own matrix.
    """

    equal: bool = False
    """Whether the sum must equal the bound."""


def plain(vector: Floats) -> Any:
    """A number, or an array of the user's own."""
    return vector[0] if len(vector) == 1 else vector.copy()


class OwnGame:
    iteration = 1
    """A game that drifts is taken as it is in this iteration."""

    def __init__(self, game: Game, width: int) -> None:
        self._game, self._dimension, self._width = game, game.shape[1], width
        self._start = game.at(1).start()[0]
        row = NO_ROW if game.table is None else game.table.own_rows[0]
        self.index = None if row == NO_ROW else row
        """Its row of sigma, in a game that is not aggregative."""

    @property
    def start(self) -> Any:
        return plain(self._start)

    @property
    def limits(self) -> list[Limit]:
        limits = []
        for (own,), bounds, equal in self._game.limits.specs:
            limits.append(Limit(np.array(own) if np.ndim(own) else own, plain(np.array(bounds))))
            limits[-1].equal = equal
        return limits

    @property
    def bounds(self) -> Any:
        """The bound of each row of all the limits, in the order of the multipliers."""
        return plain(self._game.limits.bounds)

    def usage(self, x: Any) -> Any:
        """Its own part of each row's sum."""
        return plain(self._game.limits.usage(self._x(x))[0])

    def price(self, multipliers: Any) -> Any:
        """What the multipliers add to its gradient."""
        return plain(self._game.limits.price(self._multipliers(multipliers))[0])

    def project_multipliers(self, multipliers: Any) -> Any:
        """Raise those below zero to zero, except for equalities."""
        return plain(np.maximum(self._multipliers(multipliers), self._game.limits.lowest)[0])

    def gradient(self, x: Any, sigma: Any) -> Any:
        return plain(self._now().gradient(self._x(x), self._sigma(sigma))[0])

    def cost(self, x: Any, sigma: Any) -> Any:
        return self._now().cost(self._x(x), self._sigma(sigma))[0]

    def contribution(self, x: Any) -> Any:
        return plain(self._now().contribution(self._x(x))[0])

    def project(self, x: Any) -> Any:
        return plain(self._now().project(self._x(x))[0])

    def prox(self, x: Any, step: Any) -> Any:
        return plain(self._now().prox(self._x(x), _row("step", step, 1))[0])

    def _now(self) -> Game:
        self._game.iteration = self.iteration
        return self._game

    def _x(self, x: Any) -> Floats:
        return _row("x", x, self._dimension)

    def _sigma(self, sigma: Any) -> Floats:
        return _row("sigma", np.ravel(sigma) if self._game.table else sigma, self._width)

    def _multipliers(self, multipliers: Any) -> Floats:
        return _row("multipliers", np.ravel(multipliers), self._game.limits.rows)


def _row(name: str, value: Any, length: int) -> Floats:
    row = np.array(value, dtype=float, ndmin=2)
    if row.shape != (1, length):
        wanted = "one number" if length == 1 else f"{length} numbers"
        raise ValueError(f"{name} must be {wanted}, but has the shape {np.shape(value)}")
    return row
