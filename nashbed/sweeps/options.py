"""From the texts of `--vary`, `--tune` and `--search` to the values that a sweep takes."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from nashbed.errors import InputError
from nashbed.scenario.overrides import parse_value, split_pair
from nashbed.sweeps.grid import check_size

# A quote opens a string only where a value can start, so that the name o'brien.py needs none.
_TOKEN = re.compile(r"""(?<![^\s,=\[{])(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)


def parse_vary(pairs: Sequence[str] | None) -> dict[str, dict[str, Any]]:
    """By key, each value under the text that it was typed as."""
    texts = {key: list(_split(key, text)) for key, text in _by_key(pairs, "--vary").items()}
    check_size(math.prod(map(len, texts.values())))
    return {key: _values(key, listed) for key, listed in texts.items()}


def parse_ranges(pairs: Sequence[str] | None, option: str) -> dict[str, tuple[Any, Any]]:
    ranges = {}
    for key, text in _by_key(pairs, option).items():
        low, dots, high = text.partition("..")
        if not dots:
            raise InputError(f"{option} {key}: write its range as LOW..HIGH, not {text!r}")
        ranges[key] = parse_value(low), parse_value(high)
    return ranges


def _by_key(pairs: Sequence[str] | None, option: str) -> dict[str, str]:
    texts: dict[str, str] = {}
    for pair in pairs or ():
        key, text = split_pair(pair, option)
        if key in texts:
            raise InputError(f"{option} {key}: is given twice; put all its values in one")
        texts[key] = text
    return texts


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


def _values(key: str, texts: list[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for text in texts:
        if not text:
            raise InputError(f"--vary {key}: a value is empty; write it as {key}=A,B")
        value = parse_value(text)
        if text[0] in "[{" and isinstance(value, str):
            raise InputError(
                f"--vary {key}: {text} is not valid TOML; write a list as [1, 2], a table as "
                '{ scale = 8, power = 0.65 }, and names inside them in "quotes"'
            )
        name = value if isinstance(value, str) else text
        if name in values or value in values.values():
            raise InputError(f"--vary {key}: {text} is listed twice; remove one")
        values[name] = value
    return values
