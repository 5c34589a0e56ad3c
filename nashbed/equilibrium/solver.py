"""Finds a point where no player's gradient shows a way down: a variational inequality.

A point has a row per player, then a row of multipliers per shared limit. A multiplier acts as one
more player, who raises a price while its limit is exceeded.
"""

from typing import NamedTuple

import numpy as np

from nashbed.arrays import Floats
from nashbed.equilibrium.newton import Gradient, Linearised
from nashbed.games.base import Game

MAX_RESIDUAL = 1e-9
ROUNDING = 4e-16
_GOOD = 1e-11
_NEAR = 1e-2
"""The share of x's size within which G counts as about linear, which suits Newton's method."""
_PROXIMAL_STEPS, _NEWTON_STEPS = 60, 6
_LEGS = (20, 60, 900, 4_000)
"""Steps of the first-order method. The players' slopes are measured anew before each leg."""


class Stationary(NamedTuple):
    x: Floats
    multipliers: Floats
    residual: float
    size: float
    """The length of which the residual is a share."""


def size_of(game: Game, *points: Floats) -> float:
    return max(float(np.abs(x).max()) for x in points) or float(game.unit.max())


def uneven(x: Floats) -> Floats:
    """Offsets of size 1/2 to 1. They differ, as symmetric ones would hide a line of equilibria."""
    wave = np.sin(np.arange(1.0, x.size + 1)).reshape(x.shape)
    offsets: Floats = (wave + np.sign(wave)) / 2
    return offsets


def find(game: Game, gradient: Gradient, start: Floats, precision: float = ROUNDING) -> Stationary:
    """A stationary point, as near as it gets from `start`."""
    found = _find(game, gradient, start, precision, float(np.abs(start).max()))
    unit = float(game.unit.max())
    largest = float(np.abs(found.x).max())
    # Accuracy must not be relative to a far start; nor to x, where that is 0 but for rounding.
    if found.size > 1e3 * max(largest, unit) or (
        found.residual > MAX_RESIDUAL and largest < 1e-9 * unit
    ):
        again = _find(game, gradient, found.x, precision, unit)
        found = again if again.residual <= MAX_RESIDUAL else found
    # An equilibrium at 0 must not look like one in very small units.
    origin = game.project(np.zeros_like(start))
    if np.abs([found.x, origin]).max() <= _GOOD * found.size:
        return found._replace(x=origin)
    return found


def _find(
    game: Game, gradient: Gradient, start: Floats, precision: float, floor: float
) -> Stationary:
    """The extragradient method, finished by Newton's. No size is taken to be below the floor."""
    z = np.vstack([start, np.zeros_like(game.limit_bounds)])
    problem = _Problem(game, gradient, z, floor)
    for steps in _LEGS:
        z, at_rest = _extragradient(problem, z, steps, precision)
        problem = _Problem(game, gradient, z, floor)
        residual = problem.residual(z)
        if at_rest and residual <= _GOOD:
            break
        is_due = residual < (np.inf if steps > _LEGS[0] else _NEAR)
        if is_due and Linearised.is_affordable(game, start):
            polished = _newton(problem, z)
            if (checked := _Problem(game, gradient, polished, floor).residual(polished)) <= min(
                residual, MAX_RESIDUAL
            ):
                z, residual = polished, checked
                break
        if at_rest and steps > _LEGS[1]:
            break
    return Stationary(z[: len(start)], z[len(start) :], residual, problem.size)


class _Problem:
    """The inequality, with a step for each row that suits it around one point, in any units."""

    def __init__(self, game: Game, gradient: Gradient, around: Floats, floor: float) -> None:
        self.game, self.gradient, self.players = game, gradient, game.shape[0]
        x = around[: self.players]
        self.size = size_of(game, x, np.array(floor))
        own = 1 / self._slopes(x)
        # A limit in which nobody has a weight needs no price, and any step will do.
        squares = game.limit_weights.T**2
        squares = np.where(squares.any(axis=-1, keepdims=True), squares, 1.0)
        prices = 1 / (squares @ own)
        self.steps = np.vstack([own, prices])
        norms = np.sqrt(squares.sum(axis=-1, keepdims=True))
        self.lengths = np.vstack([np.ones_like(own), prices * norms])
        """By row, the change that stands for a move of 1 in x."""

    def _slopes(self, x: Floats) -> Floats:
        """Each player's slope of G, over a fixed distance.

        With the solver's own step, or one steep player's slope for all, the step could be so
        small that any point looked still.
        """
        here, slopes = self._at(x), np.zeros((len(x), 1))
        for sign in (1, -1):
            near = self.game.project(x + sign * 1e-3 * self.size * uneven(x))
            changes = self._at(near) - here, near - x
            rise, run = (np.linalg.norm(each, axis=-1, keepdims=True) for each in changes)
            measured = (run > 1e-9 * self.size) & np.isfinite(rise)
            slopes = np.maximum(slopes, np.where(measured, rise / run, 0))
        # A linear cost has no slope, so let its step cross the whole distance.
        pull = np.nan_to_num(np.abs(here).max(axis=-1, keepdims=True) / self.size, posinf=0)
        slopes = np.where(slopes > 1e-7 * pull, slopes, pull)
        return np.where(slopes > 0, slopes, slopes.max() or 1.0)

    def _at(self, x: Floats) -> Floats:
        return self.gradient(x, self.game.aggregate(x))

    def field(self, z: Floats) -> Floats:
        x, weights = z[: self.players], self.game.limit_weights
        if len(z) == self.players:
            return self._at(x)
        room = self.game.limit_bounds - weights.T @ x
        return np.vstack([self._at(x) + weights @ z[self.players :], room])

    def project(self, z: Floats) -> Floats:
        x = self.game.project(z[: self.players])
        return x if len(z) == self.players else np.vstack([x, np.maximum(z[self.players :], 0)])

    def natural_map(self, z: Floats) -> Floats:
        """How far one projected step moves each entry, as a share of the size of x."""
        return (z - self.project(z - self.steps * self.field(z))) / (self.lengths * self.size)

    def residual(self, z: Floats) -> float:
        largest = float(np.abs(self.natural_map(z)).max())
        return largest if largest < np.inf else np.inf


def _extragradient(p: _Problem, z: Floats, steps: int, precision: float) -> tuple[Floats, bool]:
    """Korpelevich's method, with a step that follows the local slope. Also: has it come to rest?"""
    step, best, best_at, slope = 0.5, np.inf, 0, 0.0
    field, roots = p.field(z), np.sqrt(p.steps)
    for count in range(steps):
        probe, size = p.project(z - step * p.steps * field), float(np.abs(z / p.lengths).max())
        moved = float(np.abs((probe - z) / p.lengths).max())
        stalled = count > best_at + (40 if moved < 1e-12 * size else 600)
        if stalled or not moved > precision * size:
            return z, True
        probed = p.field(probe)
        far = moved > 1e-6 * size  # closer in, a difference of gradients is mostly noise
        if far or not slope:
            rise, run = (probed - field) * roots, (probe - z) / roots
            slope = float(np.linalg.norm(rise) / np.linalg.norm(run))
        if not step * slope <= 0.7:
            step, slope = step / 2, 0.0
            continue
        if moved / step < 0.999 * best:
            best, best_at = moved / step, count
        z = p.project(z - step * p.steps * probed)
        field = p.field(z)
        if far and step * slope < 0.4:
            step *= 1.2 if step * slope > 0.05 else 2
    return z, False


def _newton(p: _Problem, z: Floats) -> Floats:
    """Proximal steps that grow longer while Newton's method can solve them. The best point met.

    Plain Newton cycles where players sit at their bounds, and fails where a price moves nobody.
    """
    best, least, damping = z, p.residual(z), 0.3
    linear, around = None, z
    for _ in range(_PROXIMAL_STEPS):
        # The derivative costs many gradients, so it is kept for as long as it serves.
        if linear is None or np.abs((z - around) / p.lengths).max() > _NEAR * p.size:
            linear, around = Linearised(p.game, p.gradient, z[: p.players], p.steps, p.size), z
        try:
            moved = _proximal_step(p, linear, z, damping)
        except np.linalg.LinAlgError:
            moved = None
        residual = np.inf if moved is None else p.residual(moved)
        if least <= _GOOD and not residual < least / 2:
            break
        if around is not z and not residual < least / 2:
            linear = None
        if moved is None:
            damping *= 3
            continue
        z, damping = moved, max(damping / 6, 1e-13)
        if residual < least:
            best, least = z, residual
    return best


def _proximal_step(
    p: _Problem, linear: Linearised, anchor: Floats, damping: float
) -> Floats | None:
    """Solve the inequality with a pull towards the anchor, in v such that z = project(v)."""
    v = anchor - p.steps * p.field(anchor) / (1 + damping)
    for _ in range(_NEWTON_STEPS):
        z = p.project(v)
        pull = damping * (z - anchor)
        gap = v - z + p.steps * p.field(z) + pull
        error, allowed = (float(np.abs(each / p.lengths).max()) for each in (gap, pull))
        if error <= 0.3 * allowed + 1e-14 * p.size:
            return z
        if not error < np.inf:
            break
        v = v - linear.solve(v, gap, damping)
    return z if error <= _GOOD * p.size else None
