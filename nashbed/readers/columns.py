"""Which of a table's columns and rows are used, and the note that tells the user so."""

import json
from collections.abc import Collection, Mapping, Sequence

from nashbed.errors import InputError, counted, some, suggest
from nashbed.readers.cells import comparable, is_number, matches_any
from nashbed.readers.tables import Cells, TextTable
from nashbed.readers.text import NAME_THE_ENCODING, UNKNOWN, quoted


def find_column(table: TextTable, column: str | int, headings: Sequence[Cells] = ()) -> int:
    """Find a name or a position from 1. `headings` are the cells of a header of several rows."""
    names = table.header
    if isinstance(column, int):
        width = len(names) or table.width
        if not 1 <= column <= width:
            raise InputError(f"{table.path} has no column {column}; count from 1 to {width}")
        _warn_if_also_a_name(table, column, headings)
        return column - 1
    matches = _columns_called(table, column, headings)
    if len(matches) == 1:
        return matches[0]
    if matches:
        options = some(f"{at + 1} ({names[at]})" for at in matches)
        raise InputError(f"{table.path}: {column!r} fits columns {options}; give one's position")
    if column.isdecimal() and len(column) < 9:  # The key of a TOML table is always text.
        return find_column(table, int(column))
    if not column.isascii() and UNKNOWN in "".join(names):
        raise InputError(f"{table.path}: the header is not UTF-8; {NAME_THE_ENCODING}")
    advice = suggest(column, filter(None, names)) if any(names) else "give its position, from 1"
    raise InputError(f"{table.path} has no column {quoted(column)}; {advice}")


def _columns_called(table: TextTable, name: str, headings: Sequence[Cells]) -> list[int]:
    """The columns that fit the name best: exactly, in another case, or in another spelling."""
    names, wanted = table.header, comparable(name)
    # Names are compared without their unit, but "load (MW)" must not match "load (kW)".
    loose = not name.rstrip().endswith((")", "]"))
    return (
        [at for at, each in enumerate(names) if each == name]
        or [at for at, each in enumerate(names) if each.casefold() == name.casefold()]
        or [at for at, each in enumerate(names) if loose and comparable(each) == wanted]
        or [at for at, cells in enumerate(headings) if loose and wanted in map(comparable, cells)]
    )


def option_for(table: TextTable, column: int) -> str | None:
    """The text by which an option finds this column and no other, if there is one."""
    name, position = "".join(table.header[column : column + 1]), str(column + 1)
    if name and _columns_called(table, name, ()) == [column]:
        return name
    return None if _columns_called(table, position, ()) else position


def _warn_if_also_a_name(table: TextTable, position: int, headings: Sequence[Cells]) -> None:
    named = _columns_called(table, str(position), headings)
    if len(named) == 1 and named != [position - 1]:
        own = option_for(table, position - 1)
        table.notes.warnings.append(
            f"{position} is both a column's position and another's name, and is taken as the "
            f'position, which holds {table.label(position - 1)}; write "{position}" in quotes for '
            f"the column of that name{f', or {json.dumps(own)} for this one' if own else ''}"
        )


def chosen_columns(table: TextTable, roles: Collection[str] | None) -> dict[str, int]:
    """Where the columns are that the user named. `roles` are the names that mean something."""
    for role in table.columns:
        if roles is not None and role not in roles:
            raise InputError(f"{table.path}: columns.{role} is unknown; {suggest(role, roles)}")
    found = {role: find_column(table, column) for role, column in table.columns.items()}
    if len(set(found.values())) < len(found):
        raise InputError(f"{table.path}: `columns` names one column twice; give each its own")
    return found


def with_named_columns(
    table: TextTable, kind: str, required: Sequence[str], optional: Sequence[str] = ()
) -> tuple[TextTable, dict[str, int]]:
    """The rows of a table whose columns have fixed names, and where each of those is."""
    roles = [*required, *optional]
    body = table.under_header(lambda row: len(set(map(comparable, row)).intersection(roles)))
    if body is None and not table.columns:
        raise InputError(f"{table.place(0)}: found no header; start with {','.join(required)}")
    body = body or table.from_first_number()
    found, names = chosen_columns(body, roles), list(map(comparable, body.header))
    for role in roles:
        own = [at for at, name in enumerate(names) if name == role and at not in found.values()]
        if role not in found and len(own) == 1:
            found[role] = own[0]
        elif role not in found and (own or role in required):
            raise InputError(
                f"{table.path}: the header ({some(body.header)}) has {len(own)} columns called "
                f'{role!r}; say which to use, as in columns = {{ {role} = "its name" }}'
            )
    body.refuse_wide_rows(len(names) or len(body.rows[0]))
    body = kept_rows(body)
    note_reading(body, kind, {at: role for role, at in found.items()})
    return body, found


def kept_rows(table: TextTable) -> TextTable:
    """Without the rows that the user's `leave_out` names."""
    for name, values in (table.leave_out or {}).items():
        cells = table.cells(find_column(table, name))
        unwanted = {cell for cell in set(cells) if matches_any(cell, values)}
        kept = [at for at, cell in enumerate(cells) if cell not in unwanted]
        if not kept:
            raise InputError(f"{table.path}: leave_out.{name} leaves no row; change it")
        if not unwanted:
            table.notes.warnings.append(f"leave_out.{name} matches no row; check its value")
        table.notes.facts.append(f"left out {counted(len(cells) - len(kept), 'row')} by {name}")
        table = table.only(kept)
    return table


def note_reading(table: TextTable, kind: str, used: Mapping[int, str]) -> None:
    """Note how the table was read. `used` gives the role of each column that has one."""
    facts = [
        kind,
        f"{counted(len(table.rows), 'row')} on lines {table.lines[0]} to {table.lines[-1]}",
    ]
    roles = (
        table.label(at)
        + ("" if comparable(table.label(at).strip("'")) == comparable(role) else f" as {role}")
        for at, role in used.items()
    )
    facts.append(f"used {some(roles, 12)}")
    others = sorted(set(range(table.width)) - set(used))
    if others:
        facts.append(f"ignored {some(map(table.label, others), 8)}")
    if table.comments:
        facts.append(f"skipped {counted(len(table.comments), 'comment line')}")
    table.notes.facts[:0] = facts
    table.notes.lists_columns = True
    # A name may start with the sign of a comment, as #grid does.
    alike = {
        line: row
        for line, row in table.comments.items()
        if len(row) == len(table.rows[0]) > 1 and row[0] and row != table.header
    }
    cells = {cell for row in table.rows for cell in row} if alike else set()
    if lines := [
        line
        for line, row in alike.items()
        if not cells.isdisjoint((f"#{row[0]}", *row)) or all(map(is_number, row[1:]))
    ]:
        table.notes.warnings.append(
            f"line {some(lines, 5)} was skipped as a comment, but looks like a row; put quotes "
            "around a name that starts with # or %, or a space after the sign of a comment"
        )
