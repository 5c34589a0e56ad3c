"""What every game offers, and the strategy sets that they share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from nashbed.arrays import Flags, Floats
from nashbed.games import sets

Parameters = Mapping[str, Any]
"""One player's values from [game]."""

SHARED = ("start", "x_min", "x_max", "x_sum", "center", "radius", "sigma_min", "sigma_max")
"""Parameters that every game takes."""

LIMITS = "[[limit]]"
"""A player's entry for the shared limits: a pair [own weight, bound by coordinate] for each.

No parameter can have this name.
"""

ENTRIES_AT_ONCE = 8_000
"""A call of a game is dear for few entries, so several points go into one, up to this many."""

_TINY = 1e-3


class Game(ABC):
    """The costs of some players. Arrays are (..., player, coordinate).

    A player's process builds it from its own parameters alone, and the simulator from everyone's.
    """

    defaults: ClassVar[Mapping[str, Sequence[float]]] = {}
    """Parameter -> values for the players, repeated in turn."""
    required: ClassVar[tuple[str, ...]] = ()
    sets_its_own: ClassVar[tuple[str, ...]] = ()
    """The shared parameters that this game does not take."""
    dimension: ClassVar[int] = 1
    """The default length of a strategy."""
    exact: ClassVar[bool] = False
    """Whether it uses only +, -, *, / and comparisons, whose results no processor changes."""
    convex = False
    """Whether each player's cost is known to be convex in its own move."""
    projects = False
    """Whether its set is known only by a user's projection."""
    noise = 0.0
    """A move below this share of a strategy may be nothing but the error of `gradient`."""

    def __init__(self, players: Sequence[Parameters], dimension: int) -> None:
        self.players = players
        self.shape = (len(players), dimension)
        self._columns: dict[tuple[str, float], Floats] = {}
        self.x_min, self.x_max = self.column("x_min", -np.inf), self.column("x_max", np.inf)
        self._x_sum = self.column("x_sum", 0.0)[:, :1] if self.has("x_sum") else None
        self._ball = None
        if self.has("radius"):
            self._ball = self.column("center", 0.0), self.column("radius")[:, :1]
        limits = [each.get(LIMITS, ()) for each in players]
        self.limit_weights = np.array([[w for w, _ in own] for own in limits], dtype=float)
        """(player, limit). Each limit holds in each coordinate: sum of weight * x <= bound."""
        self.limit_bounds = np.array([b for _, b in limits[0]], dtype=float).reshape(-1, dimension)
        """(limit, coordinate)"""
        self._domain = None
        if self.has("sigma_min") or self.has("sigma_max"):
            self._domain = self._bound("sigma_min", -np.inf), self._bound("sigma_max", np.inf)

    def has(self, name: str) -> bool:
        return name in self.players[0]

    def column(self, name: str, default: float = np.nan) -> Floats:
        """A parameter as a (player, coordinate) array."""
        if (key := (name, default)) not in self._columns:
            table = np.empty(self.shape)
            for row, own in zip(table, self.players, strict=True):
                row[:] = own.get(*key)
            self._columns[key] = table
        return self._columns[key].copy()

    def _bound(self, name: str, default: float) -> Floats:
        rows = [np.atleast_1d(each.get(name, default)) for each in self.players]
        return np.array(np.broadcast_arrays(*rows), dtype=float)

    def start(self) -> Floats:
        """The feasible point nearest to `start`, which defaults to x_min, or else to zero."""
        lowest = np.where(np.isfinite(self.x_min), self.x_min, 0.0)
        return self.project(self.column("start") if self.has("start") else lowest)

    def gradient(self, x: Floats, sigma: Floats) -> Floats:
        """G: the cost's derivative in x, its own effect on sigma included, at the estimate."""
        return self.marginal_cost(x, sigma if self._domain is None else self.clipped(sigma))

    def clipped(self, sigma: Floats) -> Floats:
        return sigma if self._domain is None else sets.onto_box(sigma, *self._domain)

    @abstractmethod
    def marginal_cost(self, x: Floats, sigma: Floats) -> Floats:
        """G, for a sigma inside the cost's domain."""

    @abstractmethod
    def cost(self, x: Floats, sigma: Floats) -> Floats:
        """(..., player), at a sigma that includes the player's own share. Nothing is clipped."""

    def aggregate(self, x: Floats) -> Floats:
        """(..., 1, width): the true sigma."""
        sigma: Floats = self.contribution(x).sum(axis=-2, keepdims=True)
        return sigma

    def contribution(self, x: Floats) -> Floats:
        """phi: what a player adds to the aggregate."""
        return x

    def project(self, x: Floats) -> Floats:
        if self._ball is not None:
            return sets.onto_ball(x, *self._ball)
        if self._x_sum is not None:
            return sets.onto_box_with_sum(x, self.x_min, self.x_max, self._x_sum)
        return sets.onto_box(x, self.x_min, self.x_max)

    def project_within(self, x: Floats, low: Floats, high: Floats) -> Floats:
        """The nearest point of the set that also lies in this box; NaN where there is none."""
        low, high = np.maximum(low, self.x_min), np.minimum(high, self.x_max)
        if self._ball is not None:
            y = sets.onto_ball_in_box(x, *self._ball, low, high)
        elif self._x_sum is not None:
            y = sets.onto_box_with_sum(x, low, high, self._x_sum)
            missed = np.abs(y.sum(axis=-1, keepdims=True) - self._x_sum)
            y = np.where(missed <= 1e-11 * np.abs(y).sum(axis=-1, keepdims=True), y, np.nan)
        else:
            y = sets.onto_box(x, low, high)
        return np.where((low <= high).all(axis=-1, keepdims=True), y, np.nan)

    def hull(self) -> tuple[Floats, Floats]:
        """A box around each player's set, infinite where nothing is known."""
        if self._ball is None:
            return self.x_min, self.x_max
        center, radius = self._ball
        return center - radius, center + radius

    @cached_property
    def extent(self) -> Floats:
        """(player, 1): the largest size that a coordinate can have."""
        extent: Floats = np.abs(self.hull()).max(axis=(0, 2))[:, None]
        return extent

    @cached_property
    def unit(self) -> Floats:
        """(player, 1): a length to go by near x = 0. It is 1, unless the set is tiny."""
        return np.where((self.extent > 0) & (self.extent < _TINY), self.extent, 1.0)

    @property
    def last_domain_error(self) -> str:
        """What a user's function last raised outside its domain."""
        return ""

    def doubts(self) -> list[str]:
        """What is allowed, but is more likely a mistake."""
        return []

    def objections(self) -> list[tuple[Flags, str]]:
        """Rules on the parameters, each with the (player, coordinate) places that break it."""
        rules = [(self.x_min > self.x_max, "x_min must not exceed x_max")]
        if self._ball is not None:
            rules.append((self._ball[1] <= 0, "radius must be positive"))
        if self._x_sum is not None:
            room = [bound.sum(axis=-1, keepdims=True) for bound in (self.x_min, self.x_max)]
            outside = (self._x_sum < room[0]) | (self._x_sum > room[1]) | np.isinf(room).any(axis=0)
            rules.append((outside, "x_sum must lie between the sums of x_min and of x_max"))
        if self._domain is not None:
            rules.append((self._domain[0] > self._domain[1], "sigma_min must not exceed sigma_max"))
        return rules
