"""A base load: one column of a table, brought to one value per hour."""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

from nashbed.errors import InputError, some, suggest
from nashbed.readers.cells import counts_up, is_number, key
from nashbed.readers.tables import MAX_TITLE_ROWS, Row, Table, read_table
from nashbed.readers.text import NAME_THE_ENCODING, UNKNOWN, quoted

MAX_LOAD_COLUMNS = 10_000

_HOUR_NAMES = {"hour", "hours", "hour_of_day", "hour_ending", "hr", "h", "stunde", "heure", "hora"}
_TIME_NAMES = _HOUR_NAMES | {"time", "t", "index", "slot", "period", "step", "zeit", "uhrzeit"}
_DATE_NAMES = {"date", "datetime", "timestamp", "day", "month", "year", "minute", "datum"}
_MOMENT = re.compile(r"\d[-\u2013\d\s:./+TZ]*(?:[ap]m|h|uhr)?", re.IGNORECASE)
_WHOLE_HOUR = re.compile(r"\d{1,6}(?:\.0+)?")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)")


def read_load(
    path: Path,
    hours: int,
    *,
    column: str | int | None = None,
    combine: Literal["sum", "mean"] | None = None,
    **options: Any,
) -> list[float]:
    """Read one value per hour. `column` is a name, or a position counted from 1."""
    table, headings = _body(read_table(path, **options))
    chosen = _only_column(table, headings) if column is None else _find(table, headings, column)
    values = table.numbers(chosen)
    if len(values) % hours:
        raise InputError(
            f"{path} has {len(values)} rows of values (lines {table.lines[0]} to "
            f"{table.lines[-1]}) for {hours} hours; give one row per hour, or a whole multiple"
        )
    per_hour = len(values) // hours
    for other in set(range(min(len(headings), 5))) - {chosen}:
        _check_times(table, other, headings[other], per_hour)
    if per_hour > 1 and combine is None:
        raise InputError(
            f"{path} has {len(values)} rows for {hours} hours, {per_hour} to an hour; set "
            'combine = "sum" if they are energies (kWh), or combine = "mean" if powers (kW)'
        )
    divisor = per_hour if combine == "mean" else 1
    load = [sum(values[at : at + per_hour]) / divisor for at in range(0, len(values), per_hour)]
    if not all(map(math.isfinite, load)):
        raise InputError(f"{path}: the values are too large to add up; use a larger unit")
    return load


def _body(table: Table) -> tuple[Table, list[Row]]:
    """The rows of values, and the header cells above each column."""
    typical = table.rows[-min(2, len(table.rows))]
    start = next(
        (at for at, row in enumerate(table.rows[:MAX_TITLE_ROWS]) if _is_data(row, typical)), None
    )
    if start is None:
        raise InputError(f"{table.place(0)}: found no numbers; give one row of values per hour")
    top = start
    while top > 0 and len(table.rows[top - 1]) > 1 and len(typical) > 1:
        top -= 1
        if top and table.lines[top] - table.lines[top - 1] > 1:
            break  # What is above a blank row is a title.
    above = table.rows[top:start]
    if len(typical) == 1 and start:
        above = [(" ".join(table.rows[start - 1]),)]
    elif not start and table.comments and len(table.comments[-1]) == len(typical):
        above = table.comments[-1:]
    width = max(map(len, above), default=len(typical))
    if width > MAX_LOAD_COLUMNS:
        raise InputError(f"{table.path} has over {MAX_LOAD_COLUMNS:,} columns; keep the one to use")
    grid = [[*row, *[""] * (width - len(row))] for row in above]
    for row in grid[:-1]:  # A merged cell is saved in its first column only.
        for at in range(2, width):
            row[at] = row[at] or row[at - 1]
    headings = [tuple(row[at] for row in grid if row[at]) for at in range(width)]
    body = table.below(start, tuple(" ".join(cells) for cells in headings))
    body.refuse_wide_rows(width)
    return body, headings


def _is_data(row: Row, typical: Row) -> bool:
    if len(typical) == 1:
        return is_number(row[0])
    # The first cell tells best, since a header may hold numbers too, such as years.
    if is_number(typical[0]) or _MOMENT.fullmatch(typical[0]):
        # A date alone is a title, but a time alone is a row whose value is missing.
        is_moment = _MOMENT.fullmatch(row[0]) and (len(row) > 1 or _CLOCK.match(row[0]))
        return is_number(row[0]) or bool(is_moment)
    return len(row) >= len(typical) and any(map(is_number, row))


def _only_column(table: Table, headings: list[Row]) -> int:
    numeric = [at for at in range(len(headings)) if any(map(is_number, table.cells(at)))]
    choices = [at for at in numeric if not _named(headings[at], _TIME_NAMES | _DATE_NAMES)]
    if len(choices) > 1 and choices[0] == 0 and counts_up(table.cells(0)):
        del choices[0]
    if len(choices) == 1:
        return choices[0]
    if not choices:
        raise InputError(
            f"{table.place(0)}: found no column of values; write plain numbers, or set `column`"
        )
    names = [repr(table.header[at]) if table.header[at] else at + 1 for at in choices]
    raise InputError(
        f"{table.path} has {len(choices)} columns of values; set `column` to one of {some(names)}"
    )


def _named(heading: Row, names: set[str]) -> bool:
    """A unit below the name, such as h, does not count."""
    return any(key(cell) in names and (at == 0 or len(cell) > 1) for at, cell in enumerate(heading))


def _find(table: Table, headings: list[Row], column: str | int) -> int:
    if isinstance(column, int):
        if not 1 <= column <= len(headings):
            raise InputError(
                f"{table.path} has no column {column}; count from 1 to {len(headings)}"
            )
        return column - 1
    names, wanted = table.header, key(column)
    # Keys drop the unit, so "load (MW)" must not settle for the column "load (kW)".
    loose = not column.rstrip().endswith((")", "]"))
    matches = (
        [at for at, name in enumerate(names) if name == column]
        or [at for at, name in enumerate(names) if name.casefold() == column.casefold()]
        or [at for at, name in enumerate(names) if loose and key(name) == wanted]
        or [at for at, cells in enumerate(headings) if loose and wanted in map(key, cells)]
    )
    if len(matches) == 1:
        return matches[0]
    if matches:
        options = some(f"{at + 1} ({names[at]})" for at in matches)
        raise InputError(f"{table.path}: {column!r} fits columns {options}; set `column` to one")
    if not column.isascii() and UNKNOWN in "".join(names):
        raise InputError(f"{table.path}: the header is not UTF-8; {NAME_THE_ENCODING}")
    cure = suggest(column, filter(None, names)) if any(names) else "give its position, from 1"
    raise InputError(f"{table.path} has no column {quoted(column)}; {cure}")


def _check_times(table: Table, column: int, heading: Row, per_hour: int) -> None:
    """Refuse rows that are out of order, or that are several days and not parts of hours."""
    cells = table.cells(column)
    clocks = [match for cell in cells if (match := _CLOCK.search(cell))]
    if len(clocks) == len(cells):
        minutes = [60 * int(clock[1]) + int(clock[2]) for clock in clocks]
        if len(set(minutes)) > 1 and 60 % per_hour == 0:  # A date may carry a constant 00:00.
            step = 60 // per_hour if per_hour > 1 else min((minutes[1] - minutes[0]) % 720, 360)
            _check_steps(table, column, minutes, step, 1)
    elif _named(heading, _HOUR_NAMES) and all(map(_WHOLE_HOUR.fullmatch, cells)):
        minutes = [60 * int(float(cell)) for cell in cells[::per_hour]]
        _check_steps(table, column, minutes, 60, per_hour)


def _check_steps(table: Table, column: int, minutes: list[int], step: int, stride: int) -> None:
    for at, (before, after) in enumerate(pairwise(minutes), 1):
        # Modulo half a day, for 12-hour clocks and for days that start at noon.
        if (after - before - step) % 720:
            row = at * stride
            raise InputError(
                f"{table.place(row, column)}: {quoted(table.rows[row][column])} is not {step} "
                f"minutes after line {table.lines[row - stride]}; keep only the hours of the run, "
                "in order of time"
            )
