"""A game from a user's file, whose functions take one player at a time."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from nashbed.errors import InputError
from nashbed.model import Floats, sets
from nashbed.model.games.base import LIMITS, SHARED, Game, Parameters
from nashbed.model.games.differences import derivative
from nashbed.model.source import Source

FUNCTIONS = {"cost": 2, "gradient": 2, "contribution": 1, "project": 1}
"""The functions that a file may define, with their numbers of positional arguments."""


class UserGame(Game):
    def __init__(self, players: Sequence[Parameters], dimension: int, source: Source) -> None:
        super().__init__(players, dimension)
        self._source = source
        try:
            namespace = source.load()
        except (Exception, SystemExit) as error:
            raise InputError(source.explain(error)) from None
        self._functions = {name: namespace[name] for name in FUNCTIONS if name in namespace}
        if self._functions.get("gradient") is np.gradient:  # from numpy import *
            del self._functions["gradient"]
        self._arguments = {
            name: [_arguments(function, each) for each in players]
            for name, function in self._functions.items()
        }
        self.projects = "project" in self._functions
        self.last_domain_error = ""

    def contribution(self, x: Floats) -> Floats:
        if "contribution" not in self._functions:
            return x
        return self._each(lambda player, own: self._call("contribution", player, own), x)

    def project(self, x: Floats) -> Floats:
        if not self.projects:
            return super().project(x)
        return self._each(lambda player, own: self._call("project", player, own, size=len(own)), x)

    def project_within(self, x: Floats, low: Floats, high: Floats) -> Floats:
        if not self.projects:
            return super().project_within(x, low, high)
        return sets.onto_set_in_box(x, self.project, low, high)

    def cost(self, x: Floats, sigma: Floats) -> Floats:
        one = partial(self._call, "cost", size=1)
        return self._each(one, x, np.broadcast_to(sigma, _like(x, sigma)))[..., 0]

    def marginal_cost(self, x: Floats, sigma: Floats) -> Floats:
        return self._each(self._one_gradient, x, np.broadcast_to(sigma, _like(x, sigma)))

    def doubts(self) -> list[str]:
        """What is allowed, but is more likely a mistake."""
        name, text = self._source.name, self._source.all_text
        unused = [key for key in self.players[0] if key not in SHARED and key not in text]
        doubts = [f"game.{key} is set, but {name} never mentions it" for key in unused]
        return doubts + self._gradient_doubts()

    def _gradient_doubts(self) -> list[str]:
        """Check a given gradient against the cost: the reference would share its mistake."""
        if "gradient" not in self._functions:
            return []
        start = self.start()
        x = (start + self.project(start + 1 + np.abs(start))) / 2
        sigma = np.broadcast_to(self.contribution(x).sum(axis=0), self.contribution(x).shape)
        given, derived = self.marginal_cost(x, sigma), self._each(self._derived, x, sigma)
        wrong = np.abs(given - derived) > 1e-4 * np.maximum(np.abs(derived), 1e-3)
        if not wrong.any():
            return []
        return [
            f"{self._source.name}: gradient() gives {given[wrong][0]:.6g} where the derivative of "
            f"cost() is {derived[wrong][0]:.6g}, so the equilibrium is not that of the cost; "
            "include the player's own effect on sigma, or remove gradient()"
        ]

    def _one_gradient(self, player: int, x: Floats, sigma: Floats) -> Floats:
        if "gradient" in self._functions:
            return self._call("gradient", player, x, sigma, size=len(x))
        return self._derived(player, x, sigma)

    def _derived(self, player: int, x: Floats, sigma: Floats) -> Floats:
        own = self._contribution_of(player, x)

        def cost(axis: int, value: float) -> float:
            y = x.copy()
            y[axis] = value
            moved = sigma + (self._contribution_of(player, y) - own)
            return float(self._call("cost", player, y, moved, size=1)[0])

        places = zip(
            x.tolist(), self.x_min[player].tolist(), self.x_max[player].tolist(), strict=True
        )
        return np.array([derivative(partial(cost, axis), *at) for axis, at in enumerate(places)])

    def _contribution_of(self, player: int, x: Floats) -> Floats:
        return self._call("contribution", player, x) if "contribution" in self._functions else x

    def _each(self, function: Callable[..., Floats], *arrays: Floats) -> Floats:
        places = arrays[0].shape[:-1]
        rows = [function(at[-1], *(array[at] for array in arrays)) for at in np.ndindex(places)]
        try:
            return np.array(np.broadcast_arrays(*rows)).reshape(*places, -1)
        except ValueError:
            raise InputError(
                f"{self._source.name}: contribution() must return one length for all players"
            ) from None

    def _call(self, name: str, player: int, *vectors: Floats, size: int | None = None) -> Floats:
        values = [vector[0] if len(vector) == 1 else vector.copy() for vector in vectors]
        try:
            result = self._functions[name](*values, **self._arguments[name][player])
        except (ArithmeticError, ValueError) as error:
            # A poisoned estimate can leave the cost's domain. That must not stop an honest player.
            self.last_domain_error = self._source.explain(error)
            return np.full(size or 1, np.nan)
        except (Exception, SystemExit) as error:
            raise InputError(self._source.explain(error)) from None
        try:
            vector = np.ravel(result)
        except ValueError:  # a ragged list
            vector = np.empty(0)
        if vector.dtype.kind not in "fiub" or len(vector) != (size or max(len(vector), 1)):
            wanted = {None: "numbers", 1: "one number"}.get(size, f"{size} numbers")
            raise InputError(f"{self._source.name}: {name}() must return {wanted}, not {result!r}")
        return vector.astype(float)


def _like(x: Floats, sigma: Floats) -> tuple[int, ...]:
    return *x.shape[:-1], sigma.shape[-1]


def _arguments(function: Callable[..., Any], player: Parameters) -> dict[str, Any]:
    """The player's parameters that this function asks for, with lists as arrays."""
    accepted = inspect.signature(function).parameters
    takes_all = any(each.kind is each.VAR_KEYWORD for each in accepted.values())
    return {
        name: np.array(value) if isinstance(value, list | tuple) else value
        for name, value in player.items()
        if name != LIMITS and (takes_all or name in accepted)
    }
