"""The centralised reference equilibrium. It shares no code with the distributed algorithms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nashbed.arrays import Floats
from nashbed.equilibrium.best_response import best_response, true_cost
from nashbed.equilibrium.feasibility import find_conflict
from nashbed.equilibrium.findings import (
    BetterMove,
    Clip,
    CostNotFinite,
    NotFound,
    Problem,
    SeveralEquilibria,
)
from nashbed.equilibrium.solver import MAX_RESIDUAL, ROUNDING, Stationary, find, size_of, uneven
from nashbed.games.base import Game
from nashbed.network.ids import NodeId

_SAME_POINT = 1e-6
_TRIALS_IN_ALL, _LEAST_TRIALS, _MOST_TRIALS = 2_000, 16, 200


class Reference(NamedTuple):
    x: Floats | None
    """(player, coordinate), or None where there is nothing to measure against."""
    residual: float
    """The largest entry of x - project(x - G(x) / L), over the size of x; L is G's slope."""
    problem: Problem | None = None
    """Why there is no x."""
    multipliers: Floats | None = None
    """(limit, coordinate), or None without limits."""
    clip: Clip | None = None


def pseudo_gradient(game: Game, x: Floats) -> Floats:
    """G for all players at the true aggregate."""
    return game.gradient(x, game.aggregate(x))


def solve(game: Game, ids: Sequence[NodeId] | None = None) -> Reference:
    """The equilibrium of the game as it is written; under shared limits, the variational one.

    Its residual must be small, no player may gain by moving alone, and a second start must not
    end at another equilibrium. `ids` name the players in the findings.
    """
    ids = ids or range(1, game.shape[0] + 1)
    with np.errstate(all="ignore"):
        if conflict := find_conflict(game):
            return Reference(None, np.inf, conflict)
        start = game.start()
        found = _find_unclipped(game, _away_from_infinite_slopes(game, start))
        if not found.residual <= MAX_RESIDUAL:  # A corner of the set can be a singular point.
            inside = game.project(start + np.abs(uneven(start)) * size_of(game, start))
            found = _find_unclipped(game, inside)
        x, multipliers, residual, size = found
        if not residual <= MAX_RESIDUAL:
            return Reference(None, residual, NotFound(residual))
        if problem := _better_move(game, found, ids):
            return Reference(None, residual, problem)
        elsewhere = game.project(2 * x - start + uneven(x) * size / 2)
        other = _find_unclipped(game, elsewhere, 1e-13)
        apart = np.abs(other.x - x).max() > _SAME_POINT * max(size, other.size)
        if apart and _is_equilibrium(game, other):
            return Reference(None, residual, SeveralEquilibria(x, other.x))
        return Reference(
            x, residual, None, multipliers if len(multipliers) else None, _clip(game, x)
        )


def equilibrium_near(game: Game, x: Floats) -> Floats | None:
    """The equilibrium that the solver reaches from x, if no player gains by leaving it."""
    with np.errstate(all="ignore"):
        found = _find_unclipped(game, x)
        return found.x if _is_equilibrium(game, found) else None


def _away_from_infinite_slopes(game: Game, start: Floats) -> Floats:
    """Where G is all but infinite, as for a square root at 0, the solver would crawl away."""
    here = pseudo_gradient(game, start)
    near = game.project(start - 1e-4 * size_of(game, start) * np.sign(np.nan_to_num(here)))
    steepness = here / pseudo_gradient(game, near)
    return np.where((steepness > 1e3).any(axis=-1, keepdims=True), near, start)


def _is_equilibrium(game: Game, found: Stationary) -> bool:
    return found.residual <= MAX_RESIDUAL and not _better_move(game, found, range(len(found.x)))


def _find_unclipped(game: Game, start: Floats, precision: float = ROUNDING) -> Stationary:
    """Solve with sigma clipped first, since that may keep the solver in the cost's domain."""
    found = find(game, game.gradient, start, precision)
    return find(game, game.marginal_cost, found.x, precision) if _clip(game, found.x) else found


def _clip(game: Game, x: Floats) -> Clip | None:
    sigma = game.aggregate(x)
    sigma, clipped = np.broadcast_arrays(sigma, game.clipped(sigma))
    binds = np.abs(clipped - sigma) > 1e-9 * np.abs(game.contribution(x)).sum(axis=0)
    if not binds.any():
        return None
    value, bound = sigma[binds][0], clipped[binds][0]
    return Clip("sigma_max" if bound < value else "sigma_min", bound, value)


def _better_move(
    game: Game, found: Stationary, ids: Sequence[NodeId]
) -> BetterMove | CostNotFinite | None:
    """The player that gains most by moving alone, if the errors in x do not explain its gain."""
    if game.convex:  # With convex costs, every stationary point is an equilibrium.
        return None
    x = found.x
    trials = min(max(_TRIALS_IN_ALL // len(x), _LEAST_TRIALS), _MOST_TRIALS)
    (move, gain), cost = best_response(game, x, trials=trials), true_cost(game, x)
    if not np.isfinite(cost).all():
        return CostNotFinite(ids[int(np.isfinite(cost).argmin())])
    shaken = [true_cost(game, game.project(x * (1 + by * uneven(x)))) for by in (1e-7, -1e-7)]
    noise = np.nan_to_num(np.abs(shaken - cost), posinf=0).max(axis=0) + 1e-12 * np.abs(cost)
    apart = np.abs(move - x).max(axis=-1) > _SAME_POINT * found.size
    if not (gains := apart & (gain > noise)).any():
        return None
    row = int(np.where(gains, gain, 0).argmax())
    return BetterMove(ids[row], x[row], move[row], cost[row], cost[row] - gain[row])
