"""The derivatives of a game at one point, player by player, by finite differences."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nashbed.arrays import Floats
from nashbed.games.base import Game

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
        jacobians(lambda s: game.gradient(x, s), sigma),
        jacobians(game.contribution, x),
    )


def true_estimates(game: Game, x: Floats) -> Floats:
    """The aggregate, once for each player."""
    return np.tile(game.aggregate(x), (len(x), 1))


def jacobians(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    """Of a function that acts on each player's row alone, so that one call serves all players."""
    size = np.abs(point).max(axis=-1, keepdims=True)
    spacing = _RELATIVE_SPACING * np.where(size > 0, size, size.max() or 1.0)
    value, columns = function(point), []
    for axis in np.eye(point.shape[-1]):
        forward = function(point + spacing * axis) - value
        backward = value - function(point - spacing * axis)
        # At the edge of the cost's domain only one side exists.
        forward = np.where(np.isfinite(forward), forward, backward)
        backward = np.where(np.isfinite(backward), backward, forward)
        columns.append((forward + backward) / (2 * spacing))
    return np.stack(columns, axis=-1)
