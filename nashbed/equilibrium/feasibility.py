"""Whether any strategies meet all the shared limits."""

from dataclasses import replace

import numpy as np

from nashbed.arrays import Floats, Indices
from nashbed.equilibrium.findings import Infeasible
from nashbed.equilibrium.inequality import size_of
from nashbed.games.base import Game
from nashbed.games.limits import Limits

_MAX_STEPS, _MAX_WORK = 3_000, 20_000_000
_FAR = 1e9


def find_conflict(game: Game) -> Infeasible | None:
    """The limits that cannot be met, if it can prove that there are any.

    It minimises the squared excess, by accelerated projected gradient. Taken as prices, the
    excesses are the proof once even the players' cheapest strategies cost more than the bounds.
    """
    limits = game.limits
    if not limits.rows:
        return None
    norms = np.where(limits.row_norms > 0, limits.row_norms, 1.0)
    step = 1 / max(_largest_stretch(limits, norms) ** 2, 1.0)
    x = ahead = game.start()
    streak = 0
    for count in range(min(_MAX_STEPS, max(_MAX_WORK // x.size, 20))):
        excess = limits.excess(x)
        rounding = 1e-10 * (np.abs(limits.usage(x)).sum(axis=0) + np.abs(limits.bounds))
        if (met := np.abs(excess) <= rounding).all():
            return None
        if count % 10 == 0:
            prices, size = excess / norms**2, size_of(game, x, limits.bounds / norms)
            usage = limits.total(_cheapest(game, x, limits.price(prices[None]), size))
            if prices @ (usage - limits.bounds) > np.abs(prices) @ rounding:
                return _conflict(limits, usage, np.flatnonzero(~met))
        before = x
        x = game.project(ahead - step * limits.price(limits.excess(ahead)[None] / norms**2))
        streak = 0 if np.vdot(ahead - x, x - before) > 0 else streak + 1
        ahead = x + streak / (streak + 3) * (x - before)
    return None


def _largest_stretch(limits: Limits, norms: Floats) -> float:
    """The spectral norm of all the limits, with each row scaled to a length of 1."""
    if limits.weights is not None:
        return float(np.linalg.norm(limits.weights / norms[limits.starts], 2))
    return float(np.linalg.norm(np.hstack(list(limits.matrices)) / norms[:, None], 2))


def _cheapest(game: Game, x: Floats, prices: Floats, size: float) -> Floats:
    """Each player's strategy of least price: the nearest to a point far down the prices."""
    extent = np.abs(game.bounding_box())
    far = _FAR * max(size, float(extent[np.isfinite(extent)].max(initial=0)))
    steepest = np.abs(prices).max(axis=-1, keepdims=True)
    return game.project(x - far * prices / np.where(steepest > 0, steepest, 1.0))


def _conflict(limits: Limits, usage: Floats, rows: Indices) -> Infeasible:
    which = limits.limit_of[rows]
    places = rows - limits.starts[which] if limits.rows > limits.count else rows[:0]
    numbers, places_from_1 = (tuple((np.unique(each) + 1).tolist()) for each in (which, places))
    found = Infeasible(numbers, places_from_1, by_matrix=limits.weights is None)
    if len(rows) > 1:
        return found
    row = rows[0]
    return replace(found, nearest=usage[row], bound=limits.bounds[row], equal=limits.equal[row])
