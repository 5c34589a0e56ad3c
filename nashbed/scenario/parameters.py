"""The parameters of [game]: from one value, a list or a table, to a value per player."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from nashbed.errors import InputError, some
from nashbed.model.ids import NodeId, node_id
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.schema import is_number
from nashbed.scenario.schema.files import LoadFile, TableFile
from nashbed.scenario.validation import validate

ONE_NUMBER = ("x_sum", "radius", "energy")
"""Parameters that stay one number per player where strategies are vectors."""


def per_player(name: str, value: Any, players: int, dimension: int) -> list[Any]:
    """One value for all; a list with one per player; or, for vectors, a list in a list."""
    if not isinstance(value, list):
        return [value] * players
    if len(value) == 1 and isinstance(value[0], list):
        return value * players
    flat = not any(isinstance(each, list) for each in value)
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
            "one per player, or [[1, 2, ...]] for a vector that all share"
        )
    return [each[0] if isinstance(each, list) and len(each) == 1 else each for each in value]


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


def read_columns(
    table: TableFile,
    honest: Sequence[NodeId],
    names: Sequence[str],
    open_ended: bool,
    inputs: Inputs,
) -> dict[str, list[Any]]:
    """The columns of `players`, in the order of the honest players."""
    from nashbed.readers.players import read_players

    options = table.model_dump(exclude={"file"})
    reader = partial(read_players, parameters=names, open_ended=open_ended, **options)
    place = f"game.players: {table.file}"
    found, table.file = inputs.read("game.players", table.file, reader)
    if found.ids is None:
        for column in found.columns.values():
            if len(column) != len(honest):
                raise InputError(
                    f"{place} has {len(column)} rows for {len(honest)} honest players; "
                    "give each one row"
                )
        for position, cells in found.labels.items():
            ids = list(map(node_id, cells))
            if set(ids) == set(honest) and ids != list(honest):
                raise InputError(
                    f"{place}: column {position} lists the players, but rows go to them in the "
                    f"order {some(honest, 4)}; call that column 'player'"
                )
        return dict(found.columns)
    row = {node: index for index, node in enumerate(found.ids)}
    if missing := [node for node in honest if node not in row]:
        raise InputError(f"{place} has no row for player {some(missing)}; add it")
    if extra := sorted(set(row) - set(honest), key=str):
        raise InputError(f"{place} has a row for {some(extra)}, not an honest player; remove it")
    return {name: [column[row[node]] for node in honest] for name, column in found.columns.items()}


def read_base_load(value: Any, hours: int, inputs: Inputs) -> tuple[list[float], dict[str, Any]]:
    """The load by hour, and the key's value in the resolved scenario."""
    from nashbed.readers.loads import read_load

    given = {"file": value} if isinstance(value, str) else value
    table = validate(LoadFile, given, ("game", "base_load"))
    if table.column is not None and type(table.column) not in (int, str):
        raise InputError("game.base_load.column: give a column's name, or its number from 1")
    reader = partial(read_load, hours=hours, **table.model_dump(exclude={"file", "scale"}))
    load, table.file = inputs.read("game.base_load", table.file, reader)
    return [table.scale * each for each in load], table.model_dump(exclude_none=True)
