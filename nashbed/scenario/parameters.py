"""Values by player: from one value, a list or a table by id, to a value for each player."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from nashbed.errors import InputError, some, suggest
from nashbed.network.ids import NodeId, all_numbers, node_id
from nashbed.scenario.objects import Labelled
from nashbed.scenario.schema import is_number

_OPEN_ENDS = {"game.x_min": -math.inf, "game.x_max": math.inf}


class PlayerOrder(NamedTuple):
    """The players, in the order in which a list is dealt out to them."""

    ids: Sequence[NodeId]
    warnings: list[str]

    def saved(self, value: Any) -> Any:
        """The value as a scenario file holds it: a pandas Series of the ids is a table by id."""
        if isinstance(value, dict):
            return {
                key: self.saved(each) if key == "each" else _bare(each)
                for key, each in value.items()
            }
        if not isinstance(value, Labelled):
            return value
        table = dict(zip(value.labels, value, strict=True))
        return table if len(table) == len(value) and self.names_all(table) else list(value)

    def dealt(self, key: str, value: Any, dimension: int = 1) -> list[Any]:
        """One value for all; a list or a table with one per player; or a vector in a list.

        `{ all = ... }` and `{ each = ... }` say outright which is meant. A flat list that is as
        long as `dimension` is a vector for all.
        """
        players, form = len(self.ids), self.saved(value)
        if isinstance(form, dict) and not self.names_all(form):
            if list(form) == ["all"]:
                return [form["all"]] * players
            if list(form) == ["each"] and isinstance(form["each"], list | dict):
                return self._one_each(key, value["each"])
        if isinstance(form, dict):
            return self._one_each(key, form)
        if not isinstance(value, list):
            return [value] * players
        if len(value) == 1 and isinstance(value[0], list):
            return form * players  # type: ignore[no-any-return]
        if len(value) == dimension > 1 and not any(isinstance(each, list) for each in value):
            if players == dimension and any(each != value[0] for each in value):
                raise InputError(
                    f"{key}: {dimension} values could be one per player or one per coordinate; "
                    "write [[1], [2], ...] for the first, or [[1, 2, ...]] for the second"
                )
            return [form] * players
        return self._one_each(key, value)

    def check_order(self, key: str, values: Sequence[Any], cure: str = "") -> None:
        """Warn if values went by position where ev10 comes before ev2."""
        if all_numbers(self.ids):
            return
        by_number = sorted(self.ids, key=_with_numbers_as_numbers)
        got = dict(zip(self.ids, values, strict=True))
        if any(got[meant] != value for meant, value in zip(by_number, values, strict=True)):
            self.warnings.append(
                f"{key} goes to the players with their ids sorted as text, not by number: "
                f"{self._who_got_what(values)}; {cure or self._by_id_cure(key)}"
            )

    def _one_each(self, key: str, value: Any) -> list[Any]:
        if isinstance(table := self.saved(value), dict):
            values = self._by_id(key, table)
        elif len(values := list(value)) != len(self.ids):
            raise InputError(
                f"{key}: has {len(value)} values for {len(self.ids)} honest players; give one "
                "value, one per player, [[1, 2, ...]] for a vector that all share, or "
                "{ all = [[...], ...] } for a matrix that all share"
            )
        elif isinstance(value, Labelled):
            self.warnings.append(
                f"{key} is a Series whose labels ({some(value.labels, 4)}) are not the players' "
                f"ids, so it goes by position: {self._who_got_what(values)}; index it by the ids"
            )
        else:
            self.check_order(key, values)
        return [each[0] if isinstance(each, list) and len(each) == 1 else each for each in values]

    def _by_id(self, key: str, table: dict[str, Any]) -> list[Any]:
        found = {node_id(name): value for name, value in table.items()}
        if strangers := sorted(found.keys() - set(self.ids), key=str):
            raise InputError(
                f"{key}: {str(strangers[0])!r} is no player's id; "
                f"{suggest(str(strangers[0]), map(str, self.ids))} (a table has a value for each "
                "id, or is { all = VALUE } for one that all share, or { each = [...] })"
            )
        if len(found) < len(table):
            raise InputError(f"{key}: names a player twice; keep one of the two")
        if missing := [node for node in self.ids if node not in found]:
            raise InputError(f"{key}: has no value for player {some(missing, 6)}; add it")
        return [found[node] for node in self.ids]

    def names_all(self, table: dict[str, Any]) -> bool:
        return set(map(node_id, table)) == set(self.ids)

    def _who_got_what(self, values: Sequence[Any]) -> str:
        pairs = zip(self.ids, values, strict=True)
        return some((f"{node} gets {value!r:.40}" for node, value in pairs), 6)

    def _by_id_cure(self, key: str) -> str:
        name = key.rpartition(".")[2]
        return f"to be sure, give the values by id, as in {name} = {{ {self.ids[0]} = ..., ... }}"


def _bare(value: Any) -> Any:
    return list(value) if isinstance(value, Labelled) else value


def _with_numbers_as_numbers(node: NodeId) -> list[Any]:
    parts = re.split(r"([0-9]+)", str(node))
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def is_matrix(value: Any) -> bool:
    """Whether it is several rows of numbers, all of one length above 1."""
    if not (isinstance(value, list) and len(value) > 1 and all(isinstance(r, list) for r in value)):
        return False
    return all(len(row) == len(value[0]) > 1 and all(map(is_number, row)) for row in value)


def require_numbers(key: str, values: Sequence[Any], length: int | None) -> None:
    """Each value must be a number, or a vector of this length (None: of any one length)."""
    lengths = set()
    for value in values:
        entries = value if isinstance(value, list) else [value]
        open_end = _OPEN_ENDS.get(key, math.nan)
        if not entries or not all(is_number(each) or each == open_end for each in entries):
            raise InputError(f"{key}: should be a finite number, not {value!r:.60}")
        lengths.add(len(entries))
    longer = sorted(lengths - {1})
    if len(longer) > 1 or (longer and length not in (None, longer[0])):
        wanted = "one number" if length == 1 else f"one number or {length or longer[0]}"
        raise InputError(f"{key}: a player has {longer[-1]} values, where it needs {wanted}")
