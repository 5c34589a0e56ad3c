"""Decides which parameter of a user's function gets which value."""

import inspect
from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from functools import partial
from inspect import Parameter
from typing import Any

from nashbed.scripts.entries import Entry
from nashbed.scripts.mistakes import Mistake

TAKES_ANYTHING = inspect.signature(lambda *arguments, **params: None)
_POSITIONAL = Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):  # Compiled functions may not tell.
        return TAKES_ANYTHING


class Binding:
    """How a function with this signature takes an entry's arguments and the scenario's values."""

    def __init__(self, entry: Entry, signature: inspect.Signature, given: Collection[str]) -> None:
        """`given` has the names of the parameters to which the scenario gives a value."""
        listed = signature.parameters.values()
        kinds = {each.kind for each in listed}
        first = [each.name for each in listed if each.kind in _POSITIONAL][: len(entry.arguments)]
        if len(first) < len(entry.arguments) and Parameter.VAR_POSITIONAL not in kinds:
            raise Mistake(f"must take {len(entry.arguments)} arguments, as in {entry}")
        self.defaults: dict[str, Any] = {
            each.name: each.default
            for each in listed
            if each.kind in (*_POSITIONAL, each.KEYWORD_ONLY) and each.name not in first
        }
        """The parameters that a scenario can set, each with its default or `Parameter.empty`."""
        self.takes_any = Parameter.VAR_KEYWORD in kinds
        unset = [name for name in self.defaults if name not in given]
        needed = [name for name in unset if self.defaults[name] is Parameter.empty]
        self.requested = tuple(name for name in needed if name in entry.on_request)
        """What the caller must pass by keyword, after the entry's arguments."""
        self.missing = [name for name in needed if name not in entry.on_request]

    def takes(self, name: str) -> bool:
        return self.takes_any or name in self.defaults

    def apply(self, function: Callable[..., Any], params: Mapping[str, Any]) -> Callable[..., Any]:
        """The function with these values filled in. It takes the arguments in the entry's order."""
        return partial(function, **deepcopy(dict(params)))
