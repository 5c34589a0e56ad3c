"""A table with a row per honest player and a column per parameter."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from nashbed.errors import InputError, some, suggest
from nashbed.network.ids import NodeId
from nashbed.readers.cells import as_parameter_name, comparable, counts_up, is_number
from nashbed.readers.columns import chosen_columns, kept_rows, note_reading
from nashbed.readers.splitting import read_table
from nashbed.readers.tables import MAX_TITLE_ROWS, Cells, TextTable
from nashbed.readers.text import NAME_THE_ENCODING, UNKNOWN, quoted

MAX_PLAYER_ROWS = 100_000
MAX_PLAYER_COLUMNS = 10_000

_ID = "player"
_LIKE_ID = ("id", "node", "agent", "node_id", "player_id", "agent_id")
_COMPONENT = re.compile(r"(.+)_([0-9]{1,6})")


@dataclass(frozen=True)
class PlayerTable:
    ids: list[NodeId] | None
    """Each row's player, if the table has a `player` column."""
    columns: dict[str, list[float | list[float]]]
    """Each parameter's value in each row."""
    labels: dict[int, list[str]] = field(default_factory=dict, compare=False)
    """The cells of columns that may hold ids under another name, by position from 1."""


def read_players(
    path: Path,
    parameters: Collection[str],
    *,
    open_ended: bool = False,
    **options: Any,
) -> PlayerTable:
    """Read `parameters`, and with `open_ended` any other column of numbers too."""
    known = [*parameters, _ID]
    body = kept_rows(_body(read_table(path, **options), known))
    table = _renamed(body)
    if len(table.rows) > MAX_PLAYER_ROWS or len(table.header) > MAX_PLAYER_COLUMNS:
        raise InputError(
            f"{path} has more than {MAX_PLAYER_ROWS:,} rows or {MAX_PLAYER_COLUMNS:,} columns; "
            "keep one row per player and one column per parameter"
        )
    table.refuse_wide_rows(len(table.header))
    layout = _layout(table, known, open_ended)
    used = {column for parts in layout.values() for column in parts.values()}
    labels = {
        column + 1: table.cells(column)
        for column, name in enumerate(map(comparable, table.header))
        if column not in used or (name in _LIKE_ID and name not in known)
    }
    roles = {
        column: f"{name}_{part}" if part else name
        for name, parts in layout.items()
        for part, column in parts.items()
    }
    note_reading(body, "table of players", roles)
    ids = _ids(table, layout.pop(_ID)[None]) if None in layout.get(_ID, {}) else None
    if not layout:
        raise InputError(
            f"{path}: no column is a parameter; name one of {some(parameters)} in the header"
        )
    columns = {name: _values(table, name, parts) for name, parts in layout.items()}
    if ids is None:
        table.notes.facts.append("rows go to the players in ascending order of id")
    return PlayerTable(ids, columns, labels)


def _body(table: TextTable, known: list[str]) -> TextTable:
    keys = set(map(comparable, known))

    def score(row: Cells) -> int:
        if any(map(is_number, row)):
            return 0
        return sum(name in keys or _split(name)[0] in keys for name in map(comparable, row))

    if body := table.under_header(score):
        return body
    width = len(table.rows[-1])
    top = table.rows[:MAX_TITLE_ROWS]
    headers = [row for row in top if len(row) >= width and not any(map(is_number, row))]
    if len(headers) == 1 and (body := table.under_header(lambda row: row == headers[0])):
        return body
    if table.columns:
        return table.from_first_number()
    raise InputError(
        f"{table.place(0)}: found no header; put one row of column names, such as "
        f"{some(known)}, above the values"
    )


def _renamed(table: TextTable) -> TextTable:
    """With the header that the user's `columns` stand for."""
    header = list(table.header or [""] * len(table.rows[0]))
    found = chosen_columns(table, None)
    header = ["" if as_parameter_name(name) in found else name for name in header]
    for role, column in found.items():
        header[column] = role
    return replace(table, header=tuple(header))


def _split(name: str) -> tuple[str, int | None]:
    match = _COMPONENT.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, None)


def _layout(
    table: TextTable, known: list[str], open_ended: bool
) -> dict[str, dict[int | None, int]]:
    """Each parameter's columns by component, which is None for a scalar."""
    names = [as_parameter_name(cell) for cell in table.header]
    written = set(names) | {_split(name)[0] for name in names}
    stems = [name for name in known if name != _ID]
    layout: dict[str, dict[int | None, int]] = {}
    for column, name in enumerate(names):
        stem, component = _split(name)
        if parameter := _match(table, name, known, written):
            component = None
        elif component is None or not (parameter := _match(table, stem, stems, written)):
            if not _is_kept(table, column, known, open_ended):
                continue
            is_vector = f"{stem}_1" in written and f"{stem}_2" in written
            parameter, component = (stem, component) if is_vector else (name, None)
        parts = layout.setdefault(parameter, {})
        if component in parts or (parts and None in (component, *parts)):
            first = parts.get(component, min(parts.values()))
            raise InputError(
                f"{table.path}: columns {first + 1} and {column + 1} both give {parameter!r}; "
                "remove or rename one"
            )
        parts[component] = column
    return layout


def _match(table: TextTable, name: str, known: list[str], written: set[str]) -> str | None:
    if name in known:
        return name
    # A parameter that has a column in its own letter case does not claim a second one.
    matches = [
        other for other in known if comparable(other) == comparable(name) and other not in written
    ]
    if len(matches) > 1:
        raise InputError(
            f"{table.path}: column {name!r} may be {' or '.join(matches)}; use that exact spelling"
        )
    return matches[0] if matches else None


def _is_kept(table: TextTable, column: int, known: list[str], open_ended: bool) -> bool:
    """Judge a column that is no known parameter. Numbers are never dropped in silence."""
    name, cells = table.header[column], table.cells(column)
    if name not in table.columns and comparable(name) in map(comparable, table.leave_out or ()):
        return False
    filled = [cell for cell in cells if cell]
    # A column is text unless half of it is numbers, since a name can be a number, such as 500.
    if name not in table.columns and 2 * sum(map(is_number, filled)) < max(len(filled), 1):
        if open_ended or not get_close_matches(comparable(name), known, cutoff=0.85):
            return False
    elif not name:
        if counts_up(cells) or table.columns:
            return False  # It numbers a data frame's rows, or the user did not choose it.
        raise InputError(f"{table.path}: column {column + 1} has no name; name it or remove it")
    if UNKNOWN in name:
        raise InputError(f"{table.path}: column {quoted(name)} is not UTF-8; {NAME_THE_ENCODING}")
    if open_ended:
        return True
    if table.columns and name not in table.columns:  # The user chose other columns.
        if near := get_close_matches(comparable(name), set(known) - set(table.header), cutoff=0.85):
            table.notes.warnings.append(
                f"column {quoted(name)} is ignored, though it looks like {near[0]}; "
                "add it to `columns`, or rename it"
            )
        return False
    hint = "if it holds ids, call it 'player'" if comparable(name) in _LIKE_ID else None
    raise InputError(
        f"{table.path}: column {column + 1}, {quoted(name)}, is no parameter of the game; "
        f"rename or remove it ({hint or suggest(comparable(name), known)}), or name the "
        f'columns to use, as in columns = {{ {known[0]} = "its name" }}'
    )


def _ids(table: TextTable, column: int) -> list[NodeId]:
    (ids,) = table.ids(column)
    rows: dict[NodeId, int] = {}
    for row, player in enumerate(ids):
        if rows.setdefault(player, row) != row:
            raise InputError(
                f"{table.place(row, column)}: player {player} is also on line "
                f"{table.lines[rows[player]]}; keep one row per player"
            )
    return ids


def _values(table: TextTable, name: str, parts: dict[int | None, int]) -> list[float | list[float]]:
    if None in parts:
        return list(table.numbers(parts[None]))
    components = range(1, len(parts) + 1)
    if missing := [n for n in components if n not in parts]:
        raise InputError(
            f"{table.path}: column {name}_{missing[0]} is missing; "
            "number a vector's columns from 1, with no gaps"
        )
    columns = [table.numbers(parts[n]) for n in components]
    return [list(vector) for vector in zip(*columns, strict=True)]
