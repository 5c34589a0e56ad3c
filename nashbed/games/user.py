"""A game from a user's file, whose functions take one player at a time."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from nashbed.arrays import Floats, Indices
from nashbed.errors import InputError
from nashbed.games import sets
from nashbed.games.base import LIMITS, SHARED, Game, Parameters
from nashbed.games.differences import Places, derivatives
from nashbed.games.functions import UserFunction
from nashbed.scripts.entries import CONTRIBUTION, COST, GRADIENT, PROJECT
from nashbed.scripts.loading import UserModule
from nashbed.scripts.mistakes import reporting
from nashbed.scripts.source import Source

_MAX_ENTRIES_AT_ONCE = 200_000
_CALLS_WORTH_A_HINT = 100_000
_NOISE_OF_DIFFERENCES = 1e-11


class UserGame(Game):
    def __init__(self, players: Sequence[Parameters], dimension: int, source: Source) -> None:
        super().__init__(players, dimension)
        self._source = source
        sizes = {PROJECT: dimension, CONTRIBUTION: None, COST: 1, GRADIENT: dimension}
        with reporting(source):
            module = self.module = UserModule(source)
            self._functions = {
                entry.name: UserFunction(module, entry, players, size)
                for entry, size in sizes.items()
                # After `from numpy import *`, a file has a gradient that is not the game's.
                if module.names.get(entry.name, np.gradient) is not np.gradient
            }
        self.projects = "project" in self._functions
        self.noise = 0.0 if "gradient" in self._functions else _NOISE_OF_DIFFERENCES
        self._last: tuple[object, Floats] = None, np.empty(0)
        self._why_not_batched: str | None = None
        if module.batched:
            with np.errstate(all="ignore"):
                self._try_batches()

    @property
    def last_domain_error(self) -> str:
        errors = (function.last_domain_error for function in self._functions.values())
        return next(filter(None, errors), "")

    @cached_property
    def extent(self) -> Floats:
        bounded = super().extent
        if not self.projects:
            return bounded
        # Its own set is known only by where it sends points. Those of size 1 show a small one.
        wave = np.broadcast_to(1 + np.sin(np.arange(self.shape[1])) / 2, self.shape)
        seen = np.abs(self.project(np.array([wave, -wave]))).max(axis=(0, 2))[:, None]
        return np.where((seen > 0) & (seen < 0.5), np.minimum(seen, bounded), bounded)

    def contribution(self, x: Floats) -> Floats:
        function = self._functions.get("contribution")
        return _by_row(function, x) if function else x

    def project(self, x: Floats) -> Floats:
        return _by_row(self._functions["project"], x) if self.projects else super().project(x)

    def project_within(self, x: Floats, low: Floats, high: Floats) -> Floats:
        if not self.projects:
            return super().project_within(x, low, high)
        return sets.onto_set_in_box(x, self.project, low, high)

    def cost(self, x: Floats, sigma: Floats) -> Floats:
        return _by_row(self._functions["cost"], x, sigma)[..., 0]

    def marginal_cost(self, x: Floats, sigma: Floats) -> Floats:
        if "gradient" in self._functions:
            return _by_row(self._functions["gradient"], x, sigma)
        # Differences are dear, and players at rest ask for the same point again and again.
        if (point := (x.shape, sigma.shape, x.tobytes(), sigma.tobytes())) != self._last[0]:
            self._last = point, _by_row(self._derived, x, sigma)
        return self._last[1].copy()

    def doubts(self) -> list[str]:
        name, text = self._source.name, self._source.all_text
        unused = [
            key for key in self.players[0] if key not in (*SHARED, LIMITS) and key not in text
        ]
        doubts = [f"game.{key} is set, but {name} never mentions it" for key in unused]
        if self._why_not_batched:
            doubts.append(
                f"{name} says BATCHED = True, but does not work on many rows at once "
                f"({self._why_not_batched}), so it gets one at a time; mend it, or remove BATCHED"
            )
        return doubts + self._gradient_doubts()

    def hint(self, iterations: int, own_step: bool) -> str | None:
        """A sentence, if a gradient() would save a run of this length many calls."""
        if "gradient" in self._functions or self._functions["cost"].batched:
            return None
        players, dimension = self.shape
        width = self.contribution(self.start()).shape[-1]
        each = 4 * dimension
        calls = players * iterations * each * (2 + dimension + width if own_step else 1)
        if calls < _CALLS_WORTH_A_HINT:
            return None
        return (
            f"{self._source.name} has no gradient(), so a run calls cost() about {calls:,} times, "
            f"{each} for each gradient; a gradient(), or BATCHED = True, would make it faster"
        )

    def _gradient_doubts(self) -> list[str]:
        """Check a given gradient against the cost: the players would follow its mistake."""
        if "gradient" not in self._functions:
            return []
        start = self.start()
        x = (start + self.project(start + self.unit + np.abs(start))) / 2
        sigma = self.aggregate(x)
        given, derived = self.marginal_cost(x, sigma), _by_row(self._derived, x, sigma)
        # The derivative may be 0 here, so the cost and the derivative at the start give a scale.
        at_start = _by_row(self._derived, start, self.aggregate(start))
        cost = self.cost(x, sigma)[:, None] / np.maximum(np.abs(x), self.unit)
        floor = np.fmax(1e-3 * np.abs(cost), np.fmin(1e-3 * np.abs(at_start), 1e-3 / self.unit))
        wrong = np.abs(given - derived) > 1e-4 * np.maximum(np.abs(derived), floor)
        if not wrong.any():
            return []
        return [
            f"{self._source.name}: gradient() gives {given[wrong][0]:.6g} where the derivative of "
            f"cost() is {derived[wrong][0]:.6g}, so the equilibrium is not that of the cost; "
            "include the player's own effect on sigma, or remove gradient()"
        ]

    def _try_batches(self) -> None:
        """Try each function on a few strategies across the set, player by player."""
        count = 7 if self.shape[1] != 7 else 8  # so that a mix-up of the axes shows
        shares = np.random.default_rng(0).random((count, 1, self.shape[1]))
        low, high = (np.where(np.isfinite(each), each, np.nan) for each in self.hull())
        x = np.where(np.isnan(high - low), 4 * shares - 2, low + shares**2 * (high - low))

        def try_on(name: str, *arrays: Floats) -> None:
            for player in range(self.shape[0] if name in self._functions else 0):
                why = self._functions[name].try_batches(player, *(a[:, player] for a in arrays))
                self._why_not_batched = self._why_not_batched or why

        try:
            try_on("project", x)
            x = self.project(x)
            try_on("contribution", x)
            share = self.contribution(x)
        except InputError:
            if self._why_not_batched:
                raise InputError(f"BATCHED = True, but {self._why_not_batched}") from None
            raise
        for name in "cost", "gradient":
            try_on(name, x, share + share[::-1])

    def _derived(self, who: Indices, x: Floats, sigma: Floats) -> Floats:
        rows, dimension = x.shape
        if rows > 1 and rows * dimension * (dimension + sigma.shape[1]) > _MAX_ENTRIES_AT_ONCE:
            halves = slice(rows // 2), slice(rows // 2, None)
            return np.concatenate([self._derived(who[at], x[at], sigma[at]) for at in halves])
        contribution = self._functions.get("contribution", lambda _, y: y)
        own = contribution(who, x)

        def cost(places: Indices, values: Floats) -> Floats:
            row, axis = np.divmod(places.repeat(values.shape[1]), dimension)
            y, players = x[row], who[row]
            y[np.arange(len(y)), axis] = values.ravel()
            moved = sigma[row] + (contribution(players, y) - own[row])
            return self._functions["cost"](players, y, moved).reshape(values.shape)

        places = Places(x.ravel(), *self._surroundings[:, who].reshape(4, -1))
        return derivatives(cost, places).reshape(x.shape)

    @cached_property
    def _surroundings(self) -> Floats:
        return np.array(np.broadcast_arrays(self.x_min, self.x_max, self.unit, self.extent))


def _by_row(function: Callable[..., Floats], *arrays: Floats) -> Floats:
    """Apply a function of (each row's player, rows) to arrays of (..., player, coordinate)."""
    places = arrays[0].shape[:-1]
    if arrays[-1].shape[:-1] != places:
        places = np.broadcast_shapes(places, arrays[-1].shape[:-1])
        arrays = tuple(np.broadcast_to(each, (*places, each.shape[-1])) for each in arrays)
    who = np.arange(math.prod(places)) % places[-1]
    rows = function(who, *(array.reshape(len(who), -1) for array in arrays))
    return rows.reshape(*places, -1)
