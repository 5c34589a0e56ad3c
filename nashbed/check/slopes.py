"""The derivatives of a game at one point, player by player, by finite differences."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nashbed.arrays import Floats
from nashbed.games.base import Game
from nashbed.games.jacobians import jacobian

_RELATIVE_SPACING = 2.0**-17


class Slopes(NamedTuple):
    """Jacobians as (player, output, input)."""

    own: Floats
    """G in x, at a fixed estimate."""
    aggregate: Floats
    """G in sigma."""
    share: Floats
    """phi in x."""

    @property
    def finite(self) -> bool:
        return all(np.isfinite(each).all() for each in self)


def slopes_at(game: Game, x: Floats) -> Slopes:
    sigma = true_estimates(game, x)
    return Slopes(
        jacobians(lambda y: game.gradient(y, sigma), x),
        jacobians(lambda s: game.gradient(np.broadcast_to(x, (len(s), *x.shape)), s), sigma),
        jacobians(game.contribution, x),
    )


def true_estimates(game: Game, x: Floats) -> Floats:
    """The aggregate, once for each player."""
    return np.tile(game.aggregate(x), (len(x), 1))


def jacobians(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    """By central differences: the mean of the forward and the backward ones."""
    size = np.abs(point).max(axis=-1, keepdims=True)
    spacing = _RELATIVE_SPACING * np.where(size > 0, size, size.max() or 1.0)
    return (jacobian(function, point, spacing) + jacobian(function, point, -spacing)) / 2
