"""`--set KEY=VALUE`: changes to a scenario before it is validated."""

import tomllib
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from nashbed.errors import InputError
from nashbed.scenario.algorithms import outdated_by
from nashbed.scenario.networks import KEYS_OF_SOURCE, SOURCE_KEYS
from nashbed.scenario.plain import File, is_graph, plain

_CHOOSERS = ("name", "script", "rule", "edges", "file", "generator", "graph")
_SHORT_FOR = {"players": "file", "trace": "file", "base_load": "file", "loss": "rate"}
"""Where one value can stand for a table, the key that it has in that table."""

Resolve = Callable[[dict[str, Any]], tuple[dict[str, Any], int]]
"""Gives a scenario with its defaults filled in, and its number of players."""


class _NeedsDefaults(Exception):
    pass


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that names need no quotes."""
    if text.strip().lower() in ("true", "false"):  # the text "False" would count as true
        return text.strip().lower() == "true"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text.strip()


def split_pair(pair: str, option: str) -> tuple[str, str]:
    key, equals, value = pair.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{option} {pair}: write it as KEY=VALUE")
    return key.strip(), value


def parse_pairs(pairs: Iterable[str] | None, option: str = "--set") -> dict[str, Any]:
    split = (split_pair(pair, option) for pair in pairs or ())
    return {key: parse_value(value) for key, value in split}


def apply(data: Mapping[str, Any], overrides: Mapping[str, Any], resolve: Resolve) -> Any:
    """Set dotted keys. `attacker.KEY` reaches every attacker, and `attacker.ID.KEY` one.

    In any other list a number from 1 picks an entry, and `*` picks them all.
    """
    changed = plain(data)
    if odd := [key for key in overrides if not isinstance(key, str)]:
        raise InputError(f"overrides: its keys must be text, unlike {odd[0]!r}")

    def change(key: str, defaults: Callable[[], tuple[dict[str, Any], int]] | None) -> None:
        path = key.split(".")
        if path[0] == "attacker" and len(path) > 1:
            tables, path = _attackers(changed, key, path[1:])
            for table in tables:
                _Change(key, overrides[key], lambda: ({}, 0)).make(table, [], path)
        else:
            _Change(key, overrides[key], defaults).make(changed, [], path)

    # Whole tables go before their keys. Among those, one that picks a kind of thing goes first,
    # since it drops the old kind's options. Defaults depend on all the rest, so they come last.
    later = []
    for key in sorted(overrides, key=_turn):
        try:
            change(key, None)
        except _NeedsDefaults:
            later.append(key)
    defaults = cache(lambda: resolve(changed))
    for key in later:
        change(key, defaults)
    return changed


def _turn(key: str) -> tuple[int, bool, int]:
    return key.count("."), key.rpartition(".")[2] not in _CHOOSERS, -key.count("*")


def _attackers(data: dict[str, Any], key: str, path: list[str]) -> tuple[list[Any], list[str]]:
    tables = data.get("attacker")
    if not isinstance(tables, list) or not tables or not all(isinstance(t, dict) for t in tables):
        raise InputError(f"{key}: the scenario has no [[attacker]] to change")
    named = [table for table in tables if path[0] in (str(table.get("id")), "*")]
    if len(path) > 1 and path[0] not in ("params", "to", "from") and not named:
        ids = ", ".join(str(table.get("id")) for table in tables)
        raise InputError(f"{key}: no attacker has the id {path[0]}; choose from {ids}")
    return (named, path[1:]) if named and len(path) > 1 else (tables, path)


class _Change:
    def __init__(
        self, key: str, value: Any, defaults: Callable[[], tuple[dict[str, Any], int]] | None
    ) -> None:
        self._key, self._value, self._defaults = key, value, defaults

    def make(self, holder: Any, above: list[str], path: list[str]) -> None:
        """`holder` is the table or the list at `above`, and `path` goes on from there."""
        here, rest = [*above, path[0]], path[1:]
        for place in self._places(holder, above, path[0]):
            old = holder[place] if isinstance(holder, list) else holder.get(place)
            # Without a burst, the rate is the loss itself.
            is_loss = path == ["loss", "rate"] and not isinstance(old, dict)
            if rest and not is_loss:
                holder[place] = self._opened(old, here, rest)
                self.make(holder[place], here, rest)
                continue
            value = plain(self._value)
            if (stale := _outdated(here, value)) and not _same(old, value):
                for each in stale:
                    holder.pop(each, None)
            holder[place] = value

    def _places(self, holder: Any, above: list[str], word: str) -> Iterable[Any]:
        if isinstance(holder, dict):
            return [word]
        if word == "*" and holder:
            return range(len(holder))
        if word.isdecimal() and 1 <= int(word[:9]) <= len(holder):
            return [int(word) - 1]
        cure = f"its entries count from 1 to {len(holder)}" if holder else "it is empty"
        raise InputError(f"{self._key}: {above[-1]} has no entry {word}; {cure}")

    def _opened(self, old: Any, here: list[str], rest: list[str]) -> Any:
        """The table or list that the value at `here` stands for."""
        name, indexed = here[-1], rest[0] == "*" or rest[0].isdecimal()
        if isinstance(old, dict) or (isinstance(old, list) and indexed and old):
            return old
        if is_graph(old):
            return {"graph": old}
        if indexed and "params" not in here[:-1]:
            return self._listed(old, here, rest)
        if old is None or name == "step":
            return {}
        if name in _SHORT_FOR and not isinstance(old, list):
            return {_SHORT_FOR[name]: old}
        raise InputError(f"{self._key}: {name} is not a table; set it as a whole")

    def _listed(self, old: Any, here: list[str], rest: list[str]) -> list[Any]:
        if here[-1] == "delay":
            return [old or 0] * 2
        if here == ["limit"] and not old and len(rest) > 1:
            return [{}]
        if self._defaults is None:
            raise _NeedsDefaults
        found: Any
        found, players = self._defaults()
        for word in here if old is None else ():
            if isinstance(found, list):
                found = found[0 if word == "*" else int(word) - 1]
            else:
                found = found.get(word) if isinstance(found, dict) else None
        found = found if old is None else old
        if isinstance(found, list):
            return list(plain(found))
        by_player = (len(here) == 2 and here[0] == "game") or here[::2] == ["limit", "weights"]
        if by_player and isinstance(found, int | float):
            return [found] * players
        raise InputError(f"{self._key}: {here[-1]} is not a list; set it as a whole")


def _same(old: Any, new: Any) -> bool:
    return isinstance(old, str | list | File) and type(old) is type(new) and old == new


def _outdated(path: list[str], value: Any) -> set[str]:
    match path:
        case ["script"] | ["trust", "rule"]:
            return {"params"}
        case ["trust", "quality"]:
            return {"legitimate", "malicious"}
        case ["trust", "legitimate" | "malicious"]:
            return {"quality"}
        case ["algorithm", "name"]:
            return outdated_by(value if isinstance(value, str) else "a class.py")
        case ["network", "edges" | "file" | "generator" | "graph" as source]:
            kept = KEYS_OF_SOURCE.get(str(value) if source == "generator" else source, ())
            return {*SOURCE_KEYS, "graph"} - set(kept)
    return set()
