"""The tables that [game] can name: its players, and a base load."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from nashbed.errors import InputError, some
from nashbed.network.ids import node_id
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.parameters import PlayerOrder
from nashbed.scenario.schema.files import LoadFile, TableFile
from nashbed.scenario.validation import validate


def read_columns(
    table: TableFile,
    order: PlayerOrder,
    names: Sequence[str],
    open_ended: bool,
    inputs: Inputs,
) -> dict[str, list[Any]]:
    """The columns of `players`, in the order of the honest players."""
    from nashbed.readers.players import read_players

    options = table.model_dump(exclude={"file"})
    reader = partial(read_players, parameters=names, open_ended=open_ended, **options)
    place, honest = f"game.players: {table.file}", order.ids
    found, table.file = inputs.read_data("game.players", table.file, reader)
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
        rows = [list(row) for row in zip(*found.columns.values(), strict=True)]
        if rows:
            order.check_order(
                "each row of game.players", rows, "add a column 'player' with the ids"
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
    reader = partial(read_load, hours=hours, **table.model_dump(exclude={"file", "scale"}))
    load, table.file = inputs.read_data("game.base_load", table.file, reader)
    return [table.scale * each for each in load], table.model_dump(exclude_none=True)
