"""Whether any strategies meet all the shared limits."""

import numpy as np

from nashbed.arrays import Flags, Floats
from nashbed.equilibrium.findings import Infeasible
from nashbed.equilibrium.solver import size_of
from nashbed.games.base import Game

_MAX_STEPS, _MAX_WORK = 3_000, 20_000_000
_FAR = 1e9


def find_conflict(game: Game) -> Infeasible | None:
    """The limits that cannot be met, if it can prove that there are any.

    It minimises the squared excess, by accelerated projected gradient. Taken as prices, the
    excesses are the proof once even the players' cheapest strategies cost more than the bounds.
    """
    norms = np.linalg.norm(game.limit_weights, axis=0)
    norms = np.where(norms > 0, norms, 1.0)
    weights, bounds = game.limit_weights / norms, game.limit_bounds / norms[:, None]
    if not len(bounds):
        return None
    step = 1 / max(float(np.linalg.norm(weights, 2)) ** 2, 1.0)
    x = ahead = game.start()
    streak = 0
    for count in range(min(_MAX_STEPS, max(_MAX_WORK // x.size, 20))):
        excess = np.maximum(weights.T @ x - bounds, 0)
        rounding = 1e-10 * (np.abs(weights).T @ np.abs(x) + np.abs(bounds))
        if (excess <= rounding).all():
            return None
        if count % 10 == 0:
            cheapest = _cheapest(game, x, weights @ excess, size_of(game, x, bounds))
            if np.vdot(excess, weights.T @ cheapest - bounds - rounding) > 0:
                return _conflict(game, cheapest, excess > rounding)
        before = x
        x = game.project(ahead - step * weights @ np.maximum(weights.T @ ahead - bounds, 0))
        streak = 0 if np.vdot(ahead - x, x - before) > 0 else streak + 1
        ahead = x + streak / (streak + 3) * (x - before)
    return None


def _cheapest(game: Game, x: Floats, prices: Floats, size: float) -> Floats:
    """Each player's strategy of least price: the nearest to a point far down the prices."""
    extent = np.abs(game.hull())
    far = _FAR * max(size, float(extent[np.isfinite(extent)].max(initial=0)))
    steepest = np.abs(prices).max(axis=-1, keepdims=True)
    return game.project(x - far * prices / np.where(steepest > 0, steepest, 1.0))


def _conflict(game: Game, cheapest: Floats, exceeded: Flags) -> Infeasible:
    limits, coordinates = (tuple((np.unique(each) + 1).tolist()) for each in np.nonzero(exceeded))
    coordinates = coordinates if game.shape[1] > 1 else ()
    if exceeded.sum() > 1:
        return Infeasible(limits, coordinates)
    usage = game.limit_weights.T @ cheapest
    return Infeasible(limits, coordinates, usage[exceeded][0], game.limit_bounds[exceeded][0])
