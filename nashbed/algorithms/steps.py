"""The step that a player chooses for itself (`step = "auto"`), from its own cost alone."""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import islice

import numpy as np

from nashbed.model import Floats, all_of
from nashbed.model.games.base import Game

Function = Callable[[Floats], Floats]

_RELATIVE_SPACING = 2.0**-14
_ENTRIES_AT_ONCE = 20_000
_FLATTEST = np.array(1e-150)
"""A cost that looks linear gets a step across its set, but a finite one, which can be projected."""


def own_step(game: Game, x: Floats, sigma: Floats, seats: int, echo: Floats) -> Floats:
    """1 / (2 h + a (N' + echo)), with h and a from `own_slopes`.

    a N' is how far G moves if everyone moves alike, and a x echo how far it moves when the
    player's own move comes back in its own estimate, magnified by its weight.
    """
    h, a = own_slopes(game, x, sigma)
    return 1 / (2 * h + a * (seats + echo))


def own_slopes(game: Game, x: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """h, the slope of G in x; and a, its slope in sigma times that of phi. In any units."""
    dimension, unit = x.shape[-1], game.unit
    share, in_x = slope(game.contribution, x, unit), _spacing(x, unit)
    if not all_of(ordinary := unit == 1):
        unit = np.where(ordinary | ~(share > 0), 1.0, share * unit)
    in_sigma = _spacing(sigma, unit)
    changes = _changes(
        lambda both: game.gradient(both[..., :dimension], both[..., dimension:]),
        np.concatenate([x, sigma], axis=-1),
        np.concatenate([in_x.repeat(dimension, -1), in_sigma.repeat(sigma.shape[-1], -1)], axis=-1),
    )
    h = _largest_sum(islice(changes, dimension)) / in_x
    return np.maximum(h, _FLATTEST), _largest_sum(changes) / in_sigma * share


def slope(function: Function, point: Floats, unit: Floats | float = 1.0) -> Floats:
    """The largest absolute row sum of each player's Jacobian, by finite differences.

    `unit` is the length to go by near 0. The function must take one more leading axis.
    """
    spacing = _spacing(point, unit)
    return _largest_sum(_changes(function, point, spacing)) / spacing


def _spacing(point: Floats, unit: Floats | float) -> Floats:
    spacing: Floats = _RELATIVE_SPACING * np.maximum(abs(point).max(axis=-1, keepdims=True), unit)
    return spacing


def _largest_sum(changes: Iterator[Floats]) -> Floats:
    largest: Floats = reduce(np.add, changes).max(axis=-1, keepdims=True)
    return largest


def _changes(function: Function, point: Floats, spacing: Floats) -> Iterator[Floats]:
    """The size of the function's change along each axis. A call is dear, so it takes many."""
    length, at_once, value = point.shape[-1], max(_ENTRIES_AT_ONCE // point.size, 1), None
    for first in range(-1, length, at_once):  # row -1 moves nothing, and gives the value
        axes = np.eye(min(at_once, length - first), length, first)
        moves = spacing * axes.reshape(-1, *[1] * (point.ndim - 1), length)
        values = function(point + moves)
        if value is None:
            value, values, moves = values[0], values[1:], moves[1:]
        change = values - value
        if not all_of(finite := np.isfinite(change)):  # the domain's edge: look the other way
            change = np.where(finite, change, value - function(point - moves))
        yield from abs(change)
