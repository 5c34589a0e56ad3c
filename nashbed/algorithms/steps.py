"""The step that a player chooses for itself (`step = "auto"`), from its own cost alone."""

from collections.abc import Callable, Iterator
from functools import lru_cache, reduce
from itertools import islice

import numpy as np

from nashbed.arrays import Floats, all_of, any_of
from nashbed.games.base import ENTRIES_AT_ONCE, Game

_RELATIVE_SPACING = 2.0**-14
_FLATTEST = np.array(1e-150)
"""A cost that looks linear gets a step across its set, but a finite one, which can be projected."""


def own_step(game: Game, x: Floats, sigma: Floats, seats: int, echo: Floats) -> Floats:
    """1 / (2 h + a (N' + echo)), with h and a from `own_slopes`; NaN where x is to be kept.

    a N' is how far G moves if everyone moves alike, and a x echo how far it moves when the
    player's own move comes back in its own estimate, magnified by its weight.
    """
    h, a = own_slopes(game, x, sigma)
    step = 1 / (2 * h + a * (seats + echo))
    if any_of(linear := step >= 0.5 / _FLATTEST) and game.extent.any():  # idle nodes cannot move
        # On a plateau it takes no step at all, or momentum would carry it across.
        level = ~game.gradient(x, sigma).any(axis=-1, keepdims=True)
        step = np.where(linear & level, np.nan, step)
    return step


def own_slopes(game: Game, x: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """h, the slope of G in x; and a, its slope in sigma times that of phi. In any units."""
    dimension, unit = x.shape[-1], game.unit
    share, in_x = slope(game.contribution, x, unit), _spacing(x, unit)
    if not all_of(ordinary := unit == 1):
        unit = np.where(ordinary | ~(share > 0), 1.0, share * unit)
    in_sigma = _spacing(sigma, unit)
    changes = _changes(game.gradient, (x, sigma), (in_x, in_sigma))
    h = _largest_sum(islice(changes, dimension)) / in_x
    return np.maximum(h, _FLATTEST), _largest_sum(changes) / in_sigma * share


def slope(
    function: Callable[[Floats], Floats], point: Floats, unit: Floats | float = 1.0
) -> Floats:
    """The largest absolute row sum of each player's Jacobian, by finite differences.

    `unit` is the length to go by near 0. The function must take one more leading axis.
    """
    spacing = _spacing(point, unit)
    return _largest_sum(_changes(function, (point,), (spacing,))) / spacing


def _spacing(point: Floats, unit: Floats | float) -> Floats:
    spacing: Floats = _RELATIVE_SPACING * np.maximum(abs(point).max(axis=-1, keepdims=True), unit)
    return spacing


def _largest_sum(changes: Iterator[Floats]) -> Floats:
    largest: Floats = reduce(np.add, changes).max(axis=-1, keepdims=True)
    return largest


def _changes(
    function: Callable[..., Floats], points: tuple[Floats, ...], spacings: tuple[Floats, ...]
) -> Iterator[Floats]:
    """The size of the function's change along each axis of each argument in turn."""
    lengths, value = tuple(point.shape[-1] for point in points), None
    at_once = min(max(ENTRIES_AT_ONCE // max(point.size for point in points), 1), sum(lengths) + 1)

    def along(axes: list[Floats | None], move: np.ufunc) -> Floats:
        parts = zip(points, spacings, axes, strict=True)
        return function(*(x[None] if axis is None else move(x, h * axis) for x, h, axis in parts))

    for first in range(-1, sum(lengths), at_once):
        axes, skip = _axes(lengths, first, at_once, points[0].ndim), int(first < 0)
        values = along(axes, np.add)
        value = values[0] if value is None else value
        change = values[skip:] - value
        if not all_of(finite := np.isfinite(change)):  # the domain's edge: look the other way
            change = np.where(finite, change, value - along(axes, np.subtract)[skip:])
        yield from np.abs(change, out=change)


@lru_cache(maxsize=64)
def _axes(lengths: tuple[int, ...], first: int, most: int, ndim: int) -> list[Floats | None]:
    """Some rows of the identity, split by argument, or None for one that stays as it is.

    Row -1 moves nothing, and so gives the function's value.
    """
    rows = np.eye(min(most, sum(lengths) - first), sum(lengths), first)
    stacked = rows.reshape(len(rows), *[1] * (ndim - 1), -1)
    parts = np.split(stacked, np.cumsum(lengths)[:-1], axis=-1)
    return [part if part.any() or len(rows) > 1 else None for part in parts]
