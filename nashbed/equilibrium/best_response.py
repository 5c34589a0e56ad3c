"""What a player could do alone: its best response to the others' strategies, and its regret."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from nashbed.arrays import Floats, Indices
from nashbed.games import sets
from nashbed.games.base import ENTRIES_AT_ONCE, Game

_STEPS_PER_COORDINATE, _MOST_STEPS = 60, 400
_MEMORY = 50
_REGIONS = 3
"""A search descends from the best trial in each of these parts of the set."""


class Response(NamedTuple):
    x: Floats
    """(..., player, coordinate): the best move found. NaN if no move meets the shared limits."""
    regret: Floats
    """(..., player): what that move saves, at least 0. NaN where the move or the cost is."""


def true_cost(game: Game, x: Floats) -> Floats:
    """(..., player): each player's cost at the true aggregate."""
    with np.errstate(all="ignore"):
        return game.cost(x, game.aggregate(x))


def best_response(game: Game, x: Floats, slack: float = 0.0, trials: int = 16) -> Response:
    """Each player's best move, while the others stay at x. Runs do not affect each other.

    A shared limit counts as met if x is within the distance `slack` of meeting it. Where the cost
    is not known to be convex, `trials` points of each kind are tried in each region of the set.
    """
    runs = x.reshape(-1, *game.shape)
    with np.errstate(all="ignore"):
        alone = _Alone.at(game, runs, slack)
        now = alone.cost(runs)
        best, least = _descend(alone, alone.project(runs))
        for region in range(0 if game.convex or not trials else _REGIONS):
            start = _cheapest(alone, _trials(alone, runs, region, trials), best)
            best, least = _better(best, least, *_descend(alone, start))
        regret = np.where(np.isfinite(now) & (least < np.inf), np.maximum(now - least, 0), np.nan)
    return Response(best.reshape(x.shape), regret.reshape(x.shape[:-1]))


class _Alone(NamedTuple):
    """Every player's own problem in some runs. Arrays are (run, player, ...)."""

    game: Game
    others: Floats
    """The aggregate without the player."""
    low: Floats
    high: Floats
    """Given the others, the shared limits leave each player a box."""

    @classmethod
    def at(cls, game: Game, x: Floats, slack: float) -> "_Alone":
        share = game.contribution(x)
        low, high = np.full_like(x, -np.inf), np.full_like(x, np.inf)
        for weights, bound in zip(game.limit_weights.T[..., None], game.limit_bounds, strict=True):
            room = bound - (weights * x).sum(axis=-2, keepdims=True)
            rounding = 1e-8 * np.abs(weights).sum() * np.abs(x).max(axis=(-2, -1), keepdims=True)
            met = room >= -(rounding + slack * np.linalg.norm(weights))
            edge = x + np.where(met, np.maximum(room, 0), room) / weights
            low = np.where(weights < 0, np.maximum(low, edge), low)
            high = np.where(weights > 0, np.minimum(high, edge), high)
            high = np.where((weights == 0) & ~met, np.nan, high)
        return cls(game, share.sum(axis=-2, keepdims=True) - share, low, high)

    def of(self, runs: Indices) -> "_Alone":
        return _Alone(self.game, self.others[runs], self.low[runs], self.high[runs])

    def project(self, y: Floats) -> Floats:
        if not len(self.game.limit_bounds):
            return self.game.project(y)
        return self.game.project_within(y, self.low, self.high)

    def cost(self, y: Floats) -> Floats:
        """Infinite outside the cost's domain."""
        cost = self.game.cost(y, self.others + self.game.contribution(y))
        return np.where(np.isnan(cost) | np.isnan(y).any(axis=-1), np.inf, cost)

    def gradient(self, y: Floats) -> Floats:
        return self.game.marginal_cost(y, self.others + self.game.contribution(y))

    def size(self, y: Floats) -> Floats:
        largest: Floats = np.abs(y).max(axis=-1, keepdims=True)
        return np.maximum(largest, self.game.unit)


def _better(x: Floats, cost: Floats, y: Floats, other: Floats) -> tuple[Floats, Floats]:
    return np.where((other < cost)[..., None], y, x), np.minimum(cost, other)


def _cheapest(alone: _Alone, trials: Iterator[Floats], otherwise: Floats) -> Floats:
    """Each player's first trial of the lowest finite cost. Several go into one call of the game."""
    best, lowest = otherwise, np.full(otherwise.shape[:-1], np.inf)
    while some := list(islice(trials, max(ENTRIES_AT_ONCE // best.size, 1))):
        distinct = {each.tobytes(): each for each in some}  # corners come up again and again
        points = alone.project(np.array(list(distinct.values())))
        costs = alone.cost(points)
        first = costs.argmin(axis=0, keepdims=True)[..., None]
        point = np.take_along_axis(points, first, axis=0)[0]
        best, lowest = _better(best, lowest, point, costs.min(axis=0))
    return best


def _dot(a: Floats, b: Floats) -> Floats:
    products: Floats = (a * b).sum(axis=-1, keepdims=True)
    return products


def _descend(alone: _Alone, start: Floats) -> tuple[Floats, Floats]:
    """Projected gradient descent with secant (Barzilai-Borwein) steps, which need no units.

    Along a narrow valley they get on only if the cost may rise now and then, so with vectors a
    step need only beat the worst of the recent costs.
    """
    y, cost, gradient = start.copy(), alone.cost(start), alone.gradient(start)
    step = alone.size(y) / np.sqrt(_dot(gradient, gradient))
    runs: Indices = np.arange(len(y))
    best, least = start.copy(), cost.copy()
    recent = np.repeat(cost[..., None], _MEMORY if y.shape[-1] > 1 else 1, axis=-1)
    for count in range(min(_STEPS_PER_COORDINATE * y.shape[-1], _MOST_STEPS)):
        here = y[runs]
        trial = alone.of(runs).project(
            here - np.nan_to_num(step[runs] * gradient[runs], posinf=0, neginf=0)
        )
        move = trial - here
        # A trial is NaN where a user's projection gave up, and a shorter one may do.
        going = -_dot(gradient[runs], move) > 1e-15 * np.abs(cost[runs, :, None])
        going &= _dot(move, move) > 1e-24 * _dot(here, here)
        going |= np.isnan(move[..., :1]) & np.isfinite(cost[runs, :, None]) & (step[runs] > 0)
        busy = going.any(axis=(1, 2))
        if not busy.any():
            break
        runs, going = runs[busy], going[busy]
        trial, part = np.where(going, trial[busy], here[busy]), alone.of(runs)
        move, new_cost, new_gradient = trial - y[runs], part.cost(trial), part.gradient(trial)
        lower = going & (new_cost < recent[runs].max(axis=-1))[..., None]
        secant = _dot(move, move) / _dot(move, new_gradient - gradient[runs])
        old = step[runs]
        longer = np.where((secant > 0) & (secant < np.inf), secant, 8 * old)
        shorter = np.fmax(np.fmin(np.where(secant > 0, secant, np.inf), old / 3), old / 1000)
        step[runs] = np.where(going, np.where(lower, longer, shorter), 0.0)
        gradient[runs] = np.where(lower, new_gradient, gradient[runs])
        y[runs] = np.where(lower, trial, y[runs])
        cost[runs] = np.where(lower[..., 0], new_cost, cost[runs])
        recent[runs, :, count % recent.shape[-1]] = cost[runs]
        best[runs], least[runs] = _better(best[runs], least[runs], trial, new_cost)
    return best, least


def _trials(alone: _Alone, x: Floats, region: int, count: int) -> Iterator[Floats]:
    """Points to try, the same for every run and seed.

    An even grid finds wide valleys. A set is often far larger than the part that matters, so
    distances from x that grow by a constant factor find the rest.
    """
    rng, dimension, size = np.random.default_rng(region), x.shape[-1], alone.size(x)
    low, high = alone.game.hull()
    low, high = np.maximum(low, alone.low), np.minimum(high, alone.high)
    low = np.where(np.isfinite(low), low, x - 1e3 * size)
    high = np.where(np.isfinite(high), high, x + 1e3 * size)
    largest = np.abs(x).max(axis=(-2, -1), keepdims=True)
    scale = np.where(largest > 0, np.minimum(size, largest), size)
    ranks, span = np.arange(count)[:, None], high - low
    along = (region + np.linspace(0, 1, count)[:, None]) / _REGIONS
    shares = np.hstack([along, rng.random((count, dimension - 1))])
    directions = np.hstack([(-1.0) ** ranks, rng.normal(size=(count, dimension - 1))])
    offsets = 10 ** (6 * along - 3) * directions  # by region: short, middling and long
    corners = rng.random((count, dimension)) < along
    axes = np.arange(dimension) == (region * count + ranks) % dimension
    on_axis = np.clip(rng.uniform(-0.5, 1.5, count), 0, 1)
    for rank in range(count):
        yield low + shares[rank] * span
        yield sets.onto_box(x + scale * offsets[rank], low, high)
        if dimension > 1:
            yield np.where(corners[rank], high, low)
            yield np.where(axes[rank], low + on_axis[rank] * span, x)
