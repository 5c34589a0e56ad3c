"""Tests for what keeps the solver from an equilibrium: rounding, kinks, and no bottom to a cost."""

from collections.abc import Callable, Sequence

import numpy as np

from nashbed.arrays import Flags, Floats
from nashbed.equilibrium.findings import Kink, NoisyFunction, NotMonotone, Obstacle, Runaway
from nashbed.equilibrium.inequality import irregular, size_of
from nashbed.games.base import Game
from nashbed.games.jacobians import jacobian
from nashbed.network.ids import NodeId

_MAX_COORDINATES = 100
"""The test for monotony takes a gradient for each coordinate, so larger games skip it."""
_SIGN_PATTERNS = 16


def diagnose(
    game: Game, ids: Sequence[NodeId], before: Floats, x: Floats, reach: float
) -> Obstacle | None:
    """Why more steps would not help a solver that has just gone from `before` to x."""
    sizes = np.nan_to_num(np.abs(x), nan=np.inf).max(axis=-1)
    grown = max(1e9 * size_of(game, game.start(), game.unit), 1e3 * size_of(game, before))
    if (away := (sizes > grown) & np.isinf(game.extent[:, 0])).any():
        return Runaway(ids[int(away.argmax())])
    # Rounding comes first, since it makes a cost look full of kinks.
    return None if game.smooth else find_rounding(game, ids, x) or find_kink(game, ids, x, reach)


def cost_alone(game: Game, x: Floats, sigma: Floats | None = None) -> Callable[[Floats], Floats]:
    """Each player's cost as a function of its own strategy, while the others stay at x."""
    others = (game.aggregate(x) if sigma is None else sigma) - game.contribution(x)
    return lambda y: game.cost(y, others + game.contribution(y))


def find_rounding(game: Game, ids: Sequence[NodeId], x: Floats) -> NoisyFunction | None:
    """Is the function that the solver follows far less exact than double precision allows?"""
    derived, length = bool(game.noise), size_of(game, x, game.unit)
    function = cost_alone(game, x) if derived else _own_gradient(game, x)
    noise, change = roughness(game, x, function, 2e-3 * length)
    if not change.all():  # A value with few digits stays the same over a short distance.
        wide = roughness(game, x, function, 0.1 * length)
        noise, change = np.where(change > 0, (noise, change), wide)
    if not (rough := noise > 1e-8 * change).any():
        return None
    row = int(rough.argmax())
    return NoisyFunction(ids[row], "cost" if derived else "gradient", noise[row])


def roughness(
    game: Game, x: Floats, function: Callable[[Floats], Floats], width: float
) -> tuple[Floats, Floats]:
    """By player: how far the function strays from a smooth curve near x, and how far it changes.

    Of three stretches, the smoothest counts, so that a kink is not taken for noise.
    """
    ends = game.project(x + np.multiply.outer([3, -3], width * irregular(x))) - x
    longer = np.abs(ends).sum(axis=-1, keepdims=True).argmax(axis=0)
    shares = np.sort(np.random.default_rng(0).random(24))
    along = (np.arange(3) + shares[:, None])[..., None, None] / 3
    values = np.nan_to_num(function(x + along * np.where(longer, ends[1], ends[0])), posinf=0)
    values = values - values[0]
    basis = np.linalg.qr(np.vander(shares - 0.5, 9))[0]
    strays = values - np.tensordot(basis @ basis.T, values, axes=1)
    return np.abs(strays).max(axis=0).min(axis=0), np.ptp(values, axis=0).max(axis=0)


def _own_gradient(game: Game, x: Floats) -> Callable[[Floats], Floats]:
    others = game.aggregate(x) - game.contribution(x)
    return lambda y: game.marginal_cost(y, others + game.contribution(y)).sum(axis=-1)


def find_kink(game: Game, ids: Sequence[NodeId], x: Floats, reach: float = 1e-3) -> Kink | None:
    """A kink within this share of x's size: there a cost's slopes to both sides do not cancel.

    Where a kink joins coordinates, the slope along a diagonal is not the sum of those on the axes.
    """
    cost, h = cost_alone(game, x), reach * size_of(game, x, game.unit)
    here, eye = cost(x), np.eye(x.shape[-1])[:, None, :]
    up, down = x + 2 * h <= game.x_max, x - 2 * h >= game.x_min

    def slopes(directions: Floats) -> tuple[Floats, Floats]:
        """The one-sided slope along each direction, and a bound on its error if it is smooth."""
        near, far = cost(x + h * directions) - here, cost(x + 2 * h * directions) - here
        return (4 * near - far) / (2 * h), (0.02 * abs(far - 2 * near) + 1e-13 * abs(here)) / h

    (rise, rise_error), (fall, fall_error) = slopes(eye * up), slopes(-eye * down)
    error = rise_error + fall_error + 1e-5 * np.abs([rise, fall]).max(axis=(0, 1))
    kinked: Flags = ((np.abs(rise + fall) > error) & (up & down).T).any(axis=0)
    if not kinked.any():
        return None
    upward = np.random.default_rng(0).random((_SIGN_PATTERNS, *x.shape)) < 0.5
    diagonal, diagonal_error = slopes(np.where(upward, 1.0 * up, -1.0 * down))
    on_axes = np.where(upward, rise.T, fall.T).sum(axis=-1)
    joint = kinked & (np.abs(diagonal - on_axes) > diagonal_error + error.sum(axis=0)).any(axis=0)
    row = int((joint if joint.any() else kinked).argmax())
    return Kink(ids[row], x[row], bool(joint.any()))


def find_nonmonotony(game: Game, points: Sequence[Floats]) -> NotMonotone | None:
    """Is there one of these points at which G is not strictly monotone?

    A player's cost may be in any unit, so G also passes if it does with each player's part scaled.
    """
    if points[0].size > _MAX_COORDINATES:
        return None

    def field(flat: Floats) -> Floats:
        x = flat.reshape(*flat.shape[:-1], *game.shape)
        return game.marginal_cost(x, game.aggregate(x)).reshape(flat.shape)

    for x in points:
        slopes = jacobian(field, x.ravel(), 1e-4 * size_of(game, x, game.unit))
        own = np.abs(np.diag(slopes)).reshape(game.shape).mean(axis=-1).repeat(game.shape[1])
        if np.isfinite(slopes).all() and not (
            _is_definite(slopes) or _is_definite(slopes / np.where(own > 0, own, 1.0)[:, None])
        ):
            return NotMonotone()
    return None


def _is_definite(matrix: Floats) -> bool:
    roots = np.sqrt(np.abs(np.diag(matrix)))
    scaled = (matrix + matrix.T) / np.outer(roots, roots)
    return bool(np.isfinite(scaled).all() and np.linalg.eigvalsh(scaled)[0] > 1e-5)
