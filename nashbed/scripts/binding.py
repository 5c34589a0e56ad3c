"""Decides which parameter of a user's function gets which value, and keeps its calls apart."""

import inspect
import pickle
from collections.abc import Callable, Collection, Mapping
from functools import partial
from inspect import Parameter
from itertools import takewhile
from typing import Any

import numpy as np

from nashbed.scripts.entries import Entry
from nashbed.scripts.mistakes import Mistake

Function = Callable[..., Any]
TAKES_ANYTHING = inspect.signature(lambda *arguments, **params: None)


def signature_of(function: Function) -> inspect.Signature:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):  # Compiled functions may not tell.
        return TAKES_ANYTHING


class Binding:
    """How a function with this signature takes an entry's arguments and the scenario's values.

    An argument goes to the parameter that has its name. The others go by position.
    """

    def __init__(self, entry: Entry, signature: inspect.Signature, given: Collection[str]) -> None:
        """`given` has the names of the parameters to which the scenario gives a value."""
        listed = signature.parameters.values()
        kinds = {each.kind for each in listed}
        self.takes_any = Parameter.VAR_KEYWORD in kinds
        self.positional = [each.name for each in listed if each.kind < each.VAR_POSITIONAL]
        defaults = {
            each.name: each.default
            for each in listed
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        }
        first = self.positional[: len(entry.arguments)]
        unset = [name for name in defaults if defaults[name] is Parameter.empty]
        unset = [name for name in unset if name not in given]
        # A parameter that comes after the entry's arguments and already has a value is the user's
        # own, even if it has an argument's name: `sigma=0.1` there may be a noise level.
        named = {*first, *unset}.intersection(entry.arguments)
        others = (name for name in self.positional if name not in named and name not in given)
        self.places = [name if name in named else next(others, None) for name in entry.arguments]
        """The parameter that gets each of the entry's arguments, or None if `*args` does."""
        if None in self.places and Parameter.VAR_POSITIONAL not in kinds:
            raise Mistake(f"must take {len(entry.arguments)} arguments, as in {entry}")
        for name in {*first}.intersection(self.places):
            del defaults[name]
        self.defaults: dict[str, Any] = defaults
        """The parameters that a scenario can set, each with its default or `Parameter.empty`."""
        unset = [name for name in unset if name not in self.places]
        self.requested = tuple(name for name in unset if name in entry.on_request)
        """What the caller must pass by keyword, after the entry's arguments."""
        self.missing = [name for name in unset if name not in entry.on_request]

    def takes(self, name: str) -> bool:
        return self.takes_any or name in self.defaults

    def apply(self, function: Function, params: Mapping[str, Any]) -> Function:
        """The function with these values filled in. It takes the arguments in the entry's order.

        Each call gets its own copy of every value that it could change in place.
        """
        values = dict(params)
        if not hasattr(function, "__wrapped__"):  # A decorator, such as a cache, may refuse arrays.
            for name, default in self.defaults.items():
                if isinstance(default, np.ndarray) and name not in self.places:
                    values.setdefault(name, default)
        return _with_values(self._reordered(function), values)

    def _reordered(self, function: Function) -> Function:
        places = self.places
        leading = list(takewhile(places.__contains__, self.positional))
        order = [*map(places.index, leading), *(i for i, name in enumerate(places) if not name)]
        if order == list(range(len(places))):
            return function
        keywords = [(name, i) for i, name in enumerate(places) if name and name not in leading]

        def reordered(*arguments: Any, **values: Any) -> Any:
            for name, i in keywords:
                values[name] = arguments[i]
            return function(*[arguments[i] for i in order], **values)

        return reordered


def _with_values(function: Function, values: dict[str, Any]) -> Function:
    copiers = [
        (name, value.copy if is_array else partial(pickle.loads, pickle.dumps(value)))
        for name, value in values.items()
        if (is_array := isinstance(value, np.ndarray)) or isinstance(value, list | dict)
    ]
    if not copiers:
        return partial(function, **values) if values else function

    def with_copies(*arguments: Any, **requested: Any) -> Any:
        for name, copy in copiers:
            values[name] = copy()
        return function(*arguments, **values, **requested)

    return with_copies
