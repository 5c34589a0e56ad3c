"""From the values of each varied key to a grid of cells."""

import itertools
import json
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from nashbed.errors import InputError
from nashbed.scenario.objects import as_builtins, is_graph
from nashbed.scenario.overrides import parse_value
from nashbed.scenario.schema import is_number

MAX_CELLS = 1_000
_MAX_NAME_CHARACTERS = 60
_MAX_TEXT_CHARACTERS = 200

Vary = Mapping[str, Iterable[Any] | Mapping[Any, Any]]
"""By key, its values: in a list, or in a dict under labels of one's own."""


class Choice(NamedTuple):
    value: Any
    text: str
    """A name without its quotes, or else TOML. It is all that a sweep's folder keeps."""

    @classmethod
    def saved(cls, text: str) -> "Choice":
        return cls(parse_value(text), text)

    @property
    def tabled(self) -> object:
        """For a CSV cell, where a number should stay a number."""
        return self.value if is_number(self.value) else self.text


class VariedKey(NamedTuple):
    key: str
    choices: list[Choice]


class Cell(NamedTuple):
    number: int
    """From 1; the last axis changes fastest."""
    places: tuple[int, ...]
    """The index of its choice on each axis."""
    choices: dict[str, Choice]

    def __str__(self) -> str:
        return ", ".join(f"{key}={one_line(choice.text)}" for key, choice in self.choices.items())

    @property
    def folder(self) -> str:
        """The number tells cells apart, so the rest can drop whatever a file name cannot hold."""
        hint = "_".join(choice.text for choice in self.choices.values())
        hint = re.sub(r"[^A-Za-z0-9_.]+", "-", hint)[:_MAX_NAME_CHARACTERS].strip("-_.")
        return f"cells/{self.number:04d}-{hint}".rstrip("-")


def axes_of(vary: Vary) -> list[VariedKey]:
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise InputError('vary: give a dict of keys and values, as {"algorithm.rounds": [1, 2]}')
    axes = [VariedKey(key, _choices(key, values)) for key, values in vary.items()]
    check_size(math.prod(len(axis.choices) for axis in axes))
    return axes


def check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"--vary: the grid has {cells:,} cells, past the limit of {MAX_CELLS:,}; "
            "vary fewer values, or split it into several sweeps"
        )


def cells_of(axes: Sequence[VariedKey]) -> list[Cell]:
    grid = itertools.product(*(range(len(axis.choices)) for axis in axes))
    return [
        Cell(number, places, {a.key: a.choices[i] for a, i in zip(axes, places, strict=True)})
        for number, places in enumerate(grid, 1)
    ]


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _choices(key: str, given: Any) -> list[Choice]:
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"vary {key}: give its values in a list, not {given!r:.60}")
    names = list(itertools.islice(given, MAX_CELLS + 1))
    if not 0 < len(names) <= MAX_CELLS:
        raise InputError(f"vary {key}: give from 1 to {MAX_CELLS:,} values")
    values = list(given.values()) if isinstance(given, Mapping) else names
    texts = [_text(name, place) for place, name in enumerate(names, 1)]
    # Two lambdas have one name. Equal values are refused later, as the same scenario.
    return [
        Choice(value, text if texts.count(text) == 1 else f"{text} ({place})")
        for place, (value, text) in enumerate(zip(values, texts, strict=True), 1)
    ]


def _text(value: Any, place: int) -> str:
    if isinstance(value, str | os.PathLike):
        return str(value)
    text = _toml(as_builtins(value))
    if len(text) > _MAX_TEXT_CHARACTERS:
        return f"value {place}"
    return json.loads(text) if text.startswith('"') else text


def _toml(value: Any) -> str:
    """On one line, with an object's name in its place."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, int | float):
        return repr(value).lower()
    return json.dumps(_name(value), ensure_ascii=False)


def _name(value: Any) -> str:
    """The same in every session, unlike its repr."""
    if is_graph(value):
        return str(value.name or f"{len(value)} nodes, {value.number_of_edges()} edges")
    if isinstance(value, str | None):
        return str(value)
    return str(getattr(getattr(value, "func", value), "__name__", type(value).__name__))
