"""Follows the equilibrium of a game that drifts, for many iterations at once."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from nashbed.arrays import Floats, Indices
from nashbed.equilibrium.inequality import Inequality, joined
from nashbed.equilibrium.newton import NewtonSystem, normal_map, points_at_once
from nashbed.equilibrium.reference import Reference, as_reference, solve, stationary_point
from nashbed.equilibrium.solver import MAX_RESIDUAL
from nashbed.games.base import Game
from nashbed.network.ids import NodeId

_NEWTON_STEPS = 12
_DAMPING = 1e-10
"""It keeps Newton's equations solvable where a price moves nobody."""


def follow(
    game: Game, iterations: Sequence[int], last: Reference, ids: Sequence[NodeId] | None = None
) -> list[Reference]:
    """The stationary point of each of these iterations, found from the reference before them.

    Nobody's best response is searched for, so the caller runs `solve` on a sample of them.
    """
    ids = ids or range(1, game.shape[0] + 1)
    found: list[Reference] = []
    with np.errstate(all="ignore"):
        while len(found) < len(iterations):
            rest = np.array(iterations, dtype=int)[len(found) :]
            some = _by_newton(game, rest, last) or [_afresh(game.at(int(rest[0])), ids, last)]
            found += some
            last = some[-1]
    return found


def _afresh(game: Game, ids: Sequence[NodeId], last: Reference) -> Reference:
    if last.x is not None and (found := stationary_point(game, ids, game.project(last.x))).solved:
        return as_reference(game, ids, found)
    return solve(game, ids)


def _by_newton(game: Game, iterations: Indices, last: Reference) -> list[Reference]:
    """One derivative serves all the iterations. Return those before the first that it fails."""
    if last.x is None or last.kink or not (most := points_at_once(game, last.x)):
        return []
    iterations, first = iterations[:most], game.at(int(iterations[0]))
    start = joined(last.x, np.empty(0) if last.multipliers is None else last.multipliers)
    around = Inequality(first, first.marginal_cost, start, float(game.unit.min()))
    system = NewtonSystem(around, start)
    v = np.tile(start - around.steps * around.field(start), (len(iterations), 1))
    z, residuals = np.empty_like(v), np.full(len(v), np.inf)
    going: Indices = np.arange(len(v))
    for _ in range(_NEWTON_STEPS):
        problem = _in_iterations(around, iterations[going])
        z[going], field, defect = normal_map(problem, v[going])
        residuals[going] = problem.residuals(z[going], field)
        unsolved = (residuals[going] > MAX_RESIDUAL) & (residuals[going] < np.inf)
        if not len(going := going[unsolved]):
            break
        try:
            problem = _in_iterations(around, iterations[going])
            v[going] -= system.solve(problem, v[going], defect[unsolved], _DAMPING)
        except np.linalg.LinAlgError:
            break
    count = int(np.append(residuals <= MAX_RESIDUAL, False).argmin())
    points: tuple[Floats, Floats] = around.split(z[:count])
    return [
        Reference(x, float(residual), None, multipliers if game.limits.rows else None)
        for x, multipliers, residual in zip(*points, residuals, strict=False)
    ]


def _in_iterations(problem: Inequality, iterations: Indices) -> Inequality:
    """The same steps, for a leading axis of iterations."""
    moved = copy(problem)
    moved.game = problem.game.at(iterations)
    moved.gradient = moved.game.marginal_cost
    return moved
