"""The parameters of [game]: from one value, a list or a table, to a value per player."""

from collections.abc import Sequence
from typing import Any

from nashbed.errors import InputError
from nashbed.scenario.schema import is_number

ONE_NUMBER = ("x_sum", "radius", "energy")
"""Parameters that stay one number per player where strategies are vectors."""


def per_player(name: str, value: Any, players: int, dimension: int) -> list[Any]:
    """One value for all; a list with one per player; or, for vectors, a list in a list.

    `{ all = ... }` and `{ each = [...] }` say outright which is meant.
    """
    stated = isinstance(value, dict)
    if stated and list(value) == ["all"]:
        return [value["all"]] * players
    if stated:
        if list(value) != ["each"] or not isinstance(value["each"], list):
            raise InputError(
                f"game.{name}: as a table, it is {{ all = VALUE }} for one value that all players "
                "share, or { each = [...] } with a value per player"
            )
        value = value["each"]
    if not isinstance(value, list):
        return [value] * players
    if not stated and len(value) == 1 and isinstance(value[0], list):
        return value * players
    flat = not stated and not any(isinstance(each, list) for each in value)
    if flat and dimension > 1 and len(value) == dimension and name not in ONE_NUMBER:
        if players == dimension and any(each != value[0] for each in value):
            raise InputError(
                f"game.{name}: {dimension} values could be one per player or one per coordinate; "
                "write [[1], [2], ...] for the first, or [[1, 2, ...]] for the second"
            )
        return [value] * players
    if len(value) != players:
        raise InputError(
            f"game.{name}: has {len(value)} values for {players} honest players; give one value, "
            "one per player, [[1, 2, ...]] for a vector that all share, or { all = [[...], ...] } "
            "for a matrix that all share"
        )
    return [each[0] if isinstance(each, list) and len(each) == 1 else each for each in value]


def is_matrix(value: Any) -> bool:
    """Whether it is several rows of numbers, all of one length above 1."""
    if not (isinstance(value, list) and len(value) > 1 and all(isinstance(r, list) for r in value)):
        return False
    return all(len(row) == len(value[0]) > 1 and all(map(is_number, row)) for row in value)


def require_numbers(name: str, values: Sequence[Any], length: int | None) -> None:
    """Each value must be a number, or a vector of this length (None: of any one length)."""
    lengths = set()
    for value in values:
        entries = value if isinstance(value, list) else [value]
        if not entries or not all(map(is_number, entries)):
            raise InputError(f"game.{name}: should be a finite number, not {value!r:.60}")
        lengths.add(len(entries))
    longer = sorted(lengths - {1})
    if len(longer) > 1 or (longer and length not in (None, longer[0])):
        wanted = "one number" if length == 1 else f"one number or {length or longer[0]}"
        raise InputError(f"game.{name}: a player has {longer[-1]} values, where it needs {wanted}")
