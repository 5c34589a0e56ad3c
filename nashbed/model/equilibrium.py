"""The centralised reference equilibrium. It shares no code with the distributed algorithms."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nashbed.model import Floats
from nashbed.model.games.base import Game
from nashbed.model.ids import NodeId
from nashbed.model.responses import best_response, true_cost

MAX_RESIDUAL = 1e-9
_MAX_STEPS = 5_000
_ROUNDING = 4e-16
_SAME_POINT = 1e-6


class Reference(NamedTuple):
    x: Floats | None
    """(player, coordinate), or None where there is nothing to measure against."""
    residual: float
    """The largest entry of x - project(x - G(x) / L), over the size of x; L is G's slope."""
    problem: str | None = None
    """Why there is no x, as a sentence."""


def pseudo_gradient(game: Game, x: Floats) -> Floats:
    """G for all players at the true aggregate."""
    return game.gradient(x, game.aggregate(x))


def solve(game: Game, ids: Sequence[NodeId] | None = None) -> Reference:
    """Solve from two starting points, check the residual, and check that the two agree."""
    with np.errstate(all="ignore"):
        start = game.start()
        x, residual = _solve_from(game, start, _ROUNDING)
        if not residual <= MAX_RESIDUAL:  # a corner of the set can be a singular point of the cost
            inside = game.project(start + np.abs(_uneven(start)) * _size(start))
            x, residual = _solve_from(game, inside, _ROUNDING)
        if not residual <= MAX_RESIDUAL:
            problem = f"no equilibrium was found (the residual stayed at {residual:.1e})"
            return Reference(None, residual, problem)
        elsewhere = game.project(2 * x - start + _uneven(x) * _size(x) / 2)
        other, other_residual = _solve_from(game, elsewhere, 1e-13)
    if other_residual <= MAX_RESIDUAL and np.abs(other - x).max() > _SAME_POINT * _size(x, start):
        return Reference(None, residual, "the game has more than one equilibrium")
    return Reference(x, residual)


def equilibrium_near(game: Game, x: Floats) -> Floats | None:
    """The equilibrium that the solver reaches from x, if no player gains by leaving it."""
    with np.errstate(all="ignore"):
        found, residual = _solve_from(game, x, _ROUNDING)
    if not residual <= MAX_RESIDUAL:
        return None
    gains = best_response(game, found).regret > 1e-9 * np.abs(true_cost(game, found))
    return None if gains.any() else found


def _size(*points: Floats) -> float:
    return max(float(np.abs(x).max()) for x in points) or 1.0


def _uneven(x: Floats) -> Floats:
    """Offsets of size 1/2 to 1. They differ, as symmetric ones would hide a line of equilibria."""
    wave = np.sin(np.arange(1.0, x.size + 1)).reshape(x.shape)
    offsets: Floats = (wave + np.sign(wave)) / 2
    return offsets


def _solve_from(game: Game, start: Floats, precision: float) -> tuple[Floats, float]:
    x = _extragradient(game, start, precision)
    residual = _residual(game, x, start)
    if 1e-11 < residual < np.inf:
        polished = game.project(_newton(_natural_map(game, x, start), x.ravel()).reshape(x.shape))
        if (smaller := _residual(game, polished, start)) < residual:
            return polished, smaller
    return x, residual


def _scale(x: Floats, start: Floats) -> float:
    """Capped, so that a point that runs off to infinity does not look relatively still."""
    return min(_size(x, start), 1e9 * _size(start))


def _residual(game: Game, x: Floats, start: Floats) -> float:
    largest = np.abs(_natural_map(game, x, start)(x.ravel())).max()
    return float(np.nan_to_num(largest, nan=np.inf)) / _scale(x, start)


def _natural_map(game: Game, x: Floats, start: Floats) -> Callable[[Floats], Floats]:
    """y - project(y - G(y) / L), with L each player's own slope of G around x.

    L is taken over a fixed distance and for each player. With the solver's own step, or one steep
    player's slope for all, the step could be so small that any point looked still.
    """
    gradient, slopes = pseudo_gradient(game, x), np.zeros((len(x), 1))
    for sign in (1, -1):
        near = game.project(x + sign * 1e-3 * _scale(x, start) * _uneven(x))
        changes = pseudo_gradient(game, near) - gradient, near - x
        rise, run = (np.linalg.norm(each, axis=-1, keepdims=True) for each in changes)
        slopes = np.maximum(
            slopes, np.where(run > 1e-9 * _scale(x, start), np.nan_to_num(rise / run), 0)
        )
    steps = 1 / np.where(slopes > 0, slopes, 1.0)

    def natural_map(flat: Floats) -> Floats:
        point = flat.reshape(x.shape)
        return (point - game.project(point - steps * pseudo_gradient(game, point))).ravel()

    return natural_map


def _extragradient(game: Game, x: Floats, precision: float) -> Floats:
    """Korpelevich's method, with a step that follows the local slope of G."""
    step, best, best_at, slope = 1.0, np.inf, 0, 0.0
    gradient = pseudo_gradient(game, x)
    for count in range(_MAX_STEPS):
        probe, size = game.project(x - step * gradient), _size(x)
        moved = float(np.linalg.norm(probe - x))
        stalled = count > best_at + (15 if moved < 1e-10 * size else 300)
        if stalled or not moved > precision * size:
            break
        probed = pseudo_gradient(game, probe)
        far = moved > 1e-6 * size  # closer in, a difference of gradients is mostly noise
        if far or not slope:
            slope = float(np.linalg.norm(probed - gradient)) / moved
        if not step * slope <= 0.7:
            step, slope = step / 2, 0.0
            continue
        if moved / step < 0.999 * best:
            best, best_at = moved / step, count
        x = game.project(x - step * probed)
        gradient = pseudo_gradient(game, x)
        if far and step * slope < 0.4:
            step *= 1.2
    return x


def _newton(natural_map: Callable[[Floats], Floats], flat: Floats) -> Floats:
    """Finish an ill-conditioned game, where the first-order method crawls."""
    from scipy.optimize import root  # half a second to import, and seldom needed

    try:
        if flat.size <= 200:
            solution: Floats = root(natural_map, flat, method="hybr", tol=1e-14).x
        else:
            options = {"maxiter": 30, "fatol": 1e-15 * _size(flat)}
            solution = root(natural_map, flat, method="krylov", options=options).x
    except (ValueError, ArithmeticError):
        return flat
    return solution
