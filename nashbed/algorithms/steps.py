"""The step that a player chooses for itself (`step = "auto"`), from its own cost alone.

The rules use two slopes: h, that of the player's G in x; and a, that of G in sigma times that of
phi in x. For vectors, a slope is the largest absolute row sum of the Jacobian.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import islice

import numpy as np

from nashbed.arrays import Floats, all_of, any_of
from nashbed.games.base import Game
from nashbed.games.jacobians import differences

_RELATIVE_SPACING = 2.0**-14
_FLATTEST = np.array(1e-150)
"""A cost that looks linear gets a step across its set, but a finite one, which can be projected."""
_LARGE_MOVE, _ANY_MOVE, _REVIEW_EVERY = 0.1, 1e-9, 32


def consensus_step(
    game: Game, x: Floats, sigma: Floats, seats: int, weight: Floats, size: Floats, mixed_for: int
) -> Floats:
    """1 / (2 h + a (N' + e)), or NaN where x is to be kept.

    a N' is how far G moves if everyone moves alike. The self-feedback e is how much of the
    player's own move comes back in its estimate: its `weight`, divided by the `size` of its
    neighbourhood once for each round that the estimate has been `mixed_for` since.
    """
    h, a = slopes(game, x, sigma)
    self_feedback = weight / size**mixed_for if mixed_for else np.abs(weight)
    step: Floats = 1 / (2 * h + a * (seats + self_feedback))
    if any_of(linear := step >= 0.5 / _FLATTEST) and game.extent.any():  # Idle nodes cannot move.
        # On a plateau it takes no step at all, or momentum would carry it across.
        level = ~game.gradient(x, sigma).any(axis=-1, keepdims=True)
        step = np.where(linear & level, np.nan, step)
    return step


def slopes(game: Game, x: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """h and a, as (..., player, 1). The spacings follow the units of x and of sigma."""
    unit, in_x = game.unit, _spacing(x, game.unit)
    of_phi = _largest_sum(differences(game.contribution, (x,), (in_x,))) / in_x
    if not all_of(ordinary := unit == 1):
        unit = np.where(ordinary | ~(of_phi > 0), 1.0, of_phi * unit)
    in_sigma = _spacing(sigma, unit)
    changes = differences(game.gradient, (x, sigma), (in_x, in_sigma))
    h = _largest_sum(islice(changes, x.shape[-1])) / in_x
    return np.maximum(h, _FLATTEST), _largest_sum(changes) / in_sigma * of_phi


class SlopeCache:
    """h and a, measured again only after x or sigma has moved by a tenth of its size.

    Once in 32 iterations any move is enough, since a small one can cross a kink. Each player
    decides from its own history, so a batch and a process measure alike.
    """

    def __init__(self, game: Game) -> None:
        self._game = game
        self.h: Floats = np.array(np.nan)
        self.a = self._point = self._size = self.h

    def follow(self, x: Floats, sigma: Floats, iteration: int) -> None:
        point = np.concatenate([x, sigma], axis=-1)
        room = self._size * (_LARGE_MOVE if iteration % _REVIEW_EVERY else _ANY_MOVE)
        if all_of(near := abs(point - self._point) <= room):
            return
        kept = near.all(axis=-1, keepdims=True)
        h, a = slopes(self._game, x, sigma)
        sizes = [np.abs(part).max(axis=-1, keepdims=True) + 0 * part for part in (x, sigma)]
        # A slope that is not finite makes the size NaN, so that it is measured again next time.
        size = np.concatenate(sizes, axis=-1) + 0 * (h + a)
        self.h, self.a = np.where(kept, self.h, h), np.where(kept, self.a, a)
        self._point = np.where(kept, self._point, point)
        self._size = np.where(kept, self._size, size)


def _spacing(point: Floats, unit: Floats) -> Floats:
    spacing: Floats = _RELATIVE_SPACING * np.maximum(abs(point).max(axis=-1, keepdims=True), unit)
    return spacing


def _largest_sum(changes: Iterator[Floats]) -> Floats:
    largest: Floats = reduce(np.add, map(np.abs, changes)).max(axis=-1, keepdims=True)
    return largest
