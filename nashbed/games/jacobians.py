"""Jacobians by finite differences, for automatic steps, Newton's method and `check`.

The function acts on each player's row alone, so that one call serves all players. It must also
take one more leading axis, so that one call serves several directions.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from nashbed.arrays import Floats, all_of
from nashbed.games.base import ENTRIES_AT_ONCE


def jacobian(
    function: Callable[[Floats], Floats], point: Floats, spacing: Floats | float
) -> Floats:
    """(..., player, output, input). The spacing is one number, or one for each player."""
    return np.stack([change / spacing for change in differences(function, [point], [spacing])], -1)


def differences(
    function: Callable[..., Floats], points: Sequence[Floats], spacings: Sequence[Floats | float]
) -> Iterator[Floats]:
    """The function's change over one spacing, along each axis of each argument in turn."""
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
        if not all_of(finite := np.isfinite(change)):  # At a domain's edge, look the other way.
            change = np.where(finite, change, value - along(axes, np.subtract)[skip:])
        yield from change


@lru_cache(maxsize=64)
def _axes(lengths: tuple[int, ...], first: int, most: int, ndim: int) -> list[Floats | None]:
    """Some rows of the identity, split by argument, or None for one that stays as it is.

    Row -1 moves nothing, and so gives the function's value.
    """
    rows = np.eye(min(most, sum(lengths) - first), sum(lengths), first)
    stacked = rows.reshape(len(rows), *[1] * (ndim - 1), -1)
    parts = np.split(stacked, np.cumsum(lengths)[:-1], axis=-1)
    return [part if part.any() or len(rows) > 1 else None for part in parts]
