"""From the texts of `--vary` to a grid of cells."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from nashbed.errors import InputError
from nashbed.scenario.overrides import parse_value, split_pair
from nashbed.scenario.schema import is_number

MAX_CELLS = 1_000
_MAX_NAME_CHARACTERS = 60
# A quote opens a string only where a value can start, so that the name o'brien.py needs none.
_TOKEN = re.compile(r"""(?<![^\s,=\[{])(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)


class Choice(NamedTuple):
    value: Any
    text: str
    """A name without its quotes; anything else as it was typed."""

    @property
    def tabled(self) -> object:
        """For a CSV cell, where a number should stay a number."""
        return self.value if is_number(self.value) else self.text

    @property
    def label(self) -> str:
        """For people: on one line, and honest about the baseline."""
        text = " ".join("".join(c if c.isprintable() else " " for c in self.text).split())
        name = self.value.get("name") if isinstance(self.value, dict) else self.value
        return f"{text} (reconstruction)" if name == "single-round" else text


class Axis(NamedTuple):
    key: str
    choices: list[Choice]

    @property
    def numeric(self) -> bool:
        return all(is_number(choice.value) for choice in self.choices)


class Cell(NamedTuple):
    number: int
    """From 1; the last axis changes fastest."""
    places: tuple[int, ...]
    """The index of its choice on each axis."""
    choices: dict[str, Choice]

    def __str__(self) -> str:
        return ", ".join(f"{key}={choice.label}" for key, choice in self.choices.items())

    @property
    def folder_name(self) -> str:
        """The number tells cells apart, so the rest can drop whatever a file name cannot hold."""
        hint = "_".join(choice.text for choice in self.choices.values())
        hint = re.sub(r"[^A-Za-z0-9_.]+", "-", hint)[:_MAX_NAME_CHARACTERS].strip("-_.")
        return f"{self.number:04d}-{hint}".rstrip("-")


def parse_axes(vary: Sequence[str]) -> list[Axis]:
    if not vary:
        raise InputError("--vary: is missing; give one such as --vary algorithm.rounds=1,2,4")
    texts: dict[str, list[str]] = {}
    for pair in vary:
        key, values = split_pair(pair, "--vary")
        if key in texts:
            raise InputError(f"--vary {key}: is given twice; list all its values in one")
        texts[key] = list(_split(key, values))
    if (size := math.prod(map(len, texts.values()))) > MAX_CELLS:
        raise InputError(
            f"--vary: the grid has {size:,} cells, past the limit of {MAX_CELLS:,}; "
            "vary fewer values, or split it into several sweeps"
        )
    return [Axis(key, _choices(key, values)) for key, values in texts.items()]


def cells_of(axes: Sequence[Axis]) -> list[Cell]:
    grid = itertools.product(*(range(len(axis.choices)) for axis in axes))
    return [
        Cell(number, places, {a.key: a.choices[i] for a, i in zip(axes, places, strict=True)})
        for number, places in enumerate(grid, 1)
    ]


def _split(key: str, text: str) -> Iterator[str]:
    """At the commas outside brackets and strings."""
    depth = start = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if depth < 0:
            break
        if token[0] == "," and not depth:
            yield text[start : token.start()].strip()
            start = token.end()
    if depth:
        raise InputError(f"--vary {key}: its brackets do not match; put the whole option in quotes")
    yield text[start:].strip()


def _choices(key: str, texts: list[str]) -> list[Choice]:
    choices: list[Choice] = []
    for text in texts:
        if not text:
            raise InputError(f"--vary {key}: a value is empty; write it as {key}=A,B")
        value = parse_value(text)
        if text[0] in "[{" and isinstance(value, str):
            raise InputError(
                f"--vary {key}: {text} is not valid TOML; write a list as [1, 2], a table as "
                '{ scale = 8, power = 0.65 }, and names inside them in "quotes"'
            )
        if any(value == choice.value for choice in choices):
            raise InputError(f"--vary {key}: {text} is listed twice; remove one")
        choices.append(Choice(value, value if isinstance(value, str) else text))
    return choices
