"""The time that a load's rows span, and the one day of them that a game gets."""

import re
from datetime import UTC, datetime
from itertools import groupby, pairwise
from statistics import mode

from nashbed.errors import InputError, counted, some
from nashbed.readers.cells import comparable, loose_number
from nashbed.readers.columns import note_reading
from nashbed.readers.notes import duration
from nashbed.readers.tables import Cells, TextTable
from nashbed.readers.text import quoted

CLOCK = re.compile(r"(\d{1,2}):(\d\d)")

_HOURS = {"hour", "hours", "hour_of_day", "hour_ending", "hr", "h", "stunde", "heure", "hora"}
_COUNTERS = {"time", "t", "index", "slot", "period", "step", "zeit", "uhrzeit"}
_DATES = {"date", "day", "month", "year", "datum"}
_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{2,4}")
_UNIX_TIME = re.compile(r"(\d{10})(?:000)?")
_DAY_MINUTES = 1440


def is_time_heading(heading: Cells) -> bool:
    return _named(heading, _HOURS | _COUNTERS | _DATES | {"datetime", "timestamp", "minute"})


def one_day(
    table: TextTable,
    headings: list[Cells],
    column: int,
    hours: int,
    day: str | int | None,
    minutes: float | None,
) -> list[float]:
    """The column's values for the game's day, a whole number of them to each of its hours."""
    times = {
        at: _as_clock(table.cells(at)) if is_time_heading(heading) else table.cells(at)
        for at, heading in enumerate(headings)
        if at != column and (at < 5 or is_time_heading(heading))
    }
    clock_at, clock = _clock(times, headings)
    dates_at, dates = _dates(times, headings)
    found = _step(clock) or _step_of_days(dates, times, headings, hours)
    if minutes and clock and found != minutes:
        raise InputError(f"{table.path}: its rows are {found:g} minutes apart; change `minutes`")
    step, count = minutes or found, len(table.rows)
    roles = dict.fromkeys(dates_at, "date") | ({clock_at: "time"} if clock else {})
    note_reading(table, "table", {column: "load"} | roles)
    span = f"{count} rows (lines {table.lines[0]} to {table.lines[-1]})"
    if step:
        table.notes.facts.append(f"spans {duration(60 * step * count)}")
        span += f", which span {duration(60 * step * count)},"
    if dates:
        table.notes.facts.append("dated " + " to ".join(dict.fromkeys([dates[0], dates[-1]])))
    days = [list(range(count))] if day is None else _chosen(table, dates, step, day)
    for rows in days if clock else ():
        _check_order(table.only(rows), clock_at, [clock[row] for row in rows], found)
    values = [table.only(rows).numbers(column) for rows in days]
    count = len(days[0])
    if day is not None:
        span = f"{count} rows in a day"
    fits = not step or abs(count * step - 60 * hours) < step / 2
    # A file with exactly one row for each of the game's hours may mean slots of another length.
    if count % hours or not (fits or (count == hours and step <= 360)):
        advice = "give one row per hour, or a whole multiple"
        if count * step > _DAY_MINUTES or (not step and count > 2 * hours):
            advice = 'pick a day with day = 1 or a date, or take day = "mean"'
            advice += (
                "" if clock or minutes else "; if the span is another, set `minutes` to a row's"
            )
        elif step:
            advice = "give the rows of the game's hours, in order of time, or change game.hours"
        raise InputError(f"{table.path} has {span} for {hours} hours; {advice}")
    if not fits and not minutes:
        table.notes.warnings.append(
            f"its rows are {step:g} minutes apart, and each is taken as one of the game's {hours} "
            f"hours; set minutes = {step:g} to agree"
        )
    if not step and count > hours and len(set(dates)) != 1:
        table.notes.warnings.append(
            f"no times show that its {count} rows span the game's {hours} hours; set minutes = "
            f"{60 * hours / count:g} if they do, or else `minutes` and `day`"
        )
    return [sum(each) / len(days) for each in zip(*values, strict=True)]


def _named(heading: Cells, names: set[str]) -> bool:
    """A unit below the name, such as h, does not count."""
    return any(
        comparable(cell) in names and (at == 0 or len(cell) > 1) for at, cell in enumerate(heading)
    )


def _as_clock(cells: list[str]) -> list[str]:
    if not all(map(_UNIX_TIME.fullmatch, cells)):
        return cells
    return [str(datetime.fromtimestamp(int(cell[:10]), UTC)) for cell in cells]


def _clock(times: dict[int, list[str]], headings: list[Cells]) -> tuple[int, list[int]]:
    """The first column of clock times or hours that changes, and its minutes."""
    for at, cells in times.items():
        minutes = []
        if all(map(CLOCK.search, cells)):
            minutes = [60 * int(m[1]) + int(m[2]) for cell in cells if (m := CLOCK.search(cell))]
        elif _named(headings[at], _HOURS):
            hours = map(loose_number, cells)
            minutes = [round(60 * hour) for hour in hours if hour is not None and abs(hour) < 1e9]
        if len(minutes) == len(cells) and len(set(minutes)) > 1:
            return at, minutes
    return 0, []


def _dates(times: dict[int, list[str]], headings: list[Cells]) -> tuple[list[int], list[str]]:
    """The columns that tell the day, and each row's day."""
    parts = {}
    for at, cells in times.items():
        if all(map(_DATE.search, cells)):
            parts = {at: [match[0] for cell in cells if (match := _DATE.search(cell))]}
            break
        if _named(headings[at], _DATES) and all(map(str.isalnum, cells)):
            parts[at] = cells
    dates = ["-".join(each) for each in zip(*parts.values(), strict=True)]
    lengths = _repeats(dates)
    if (
        len(lengths) > 1 and lengths[-1] == 1 < lengths[0]
    ):  # Rows are stamped with the end of their time.
        dates = [dates[0], *dates[:-1]]
    return list(parts), dates


def _repeats(cells: list[str] | list[int]) -> list[int]:
    """How often each value comes in a row."""
    return [len(list(run)) for _, run in groupby(cells)]


def _step(clock: list[int]) -> float:
    """The minutes from row to row, or 0. Steps are modulo half a day, for 12-hour clocks."""
    steps = [(after - before) % 720 or 720 for before, after in pairwise(clock) if after != before]
    return mode(steps) / mode(_repeats(clock)[1:-1] or _repeats(clock)) if steps else 0


def _step_of_days(
    dates: list[str], times: dict[int, list[str]], headings: list[Cells], hours: int
) -> float:
    """Without a clock, the length of a day shows in dates, or in a count that starts again."""
    for at, cells in times.items():
        cycle = len(set(cells))
        repeats = cells[cycle:] and cells[cycle:] == cells[:-cycle]
        if _named(headings[at], _COUNTERS) and repeats and cycle >= min(hours, 24):
            return _DAY_MINUTES / cycle
    lengths = _repeats(dates)
    # Two dates may be one day that starts at noon, unless each has just the game's hours.
    if lengths == [hours, hours] and not any(_named(heading, _COUNTERS) for heading in headings):
        return _DAY_MINUTES / hours
    return _DAY_MINUTES / mode(lengths[1:-1]) if len(lengths) > 2 else 0


def _chosen(table: TextTable, dates: list[str], step: float, day: str | int) -> list[list[int]]:
    """The rows of the day that the user picked, or of all whole days."""
    if not step and not dates:
        raise InputError(f"{table.path}: no times tell its days apart; set `minutes` to a row's")
    length = max(round(_DAY_MINUTES / step), 1) if step else max(_repeats(dates))
    if not dates or max(_repeats(dates)) > 1.5 * length:
        dates = [f"day {1 + row // length}" for row in range(len(table.rows))]
    days = [(name, list(rows)) for name, rows in groupby(range(len(dates)), dates.__getitem__)]
    if day == "mean":
        picked = [(name, rows) for name, rows in days if len(rows) == length]
        fact = f"took the mean of {counted(len(picked), 'whole day')}"
        if partial := [name for name, rows in days if len(rows) != length]:
            fact += f", without {some(partial, 4)}"
    else:
        picked = [
            (name, rows)
            for number, (name, rows) in enumerate(days, 1)
            if day == number or (isinstance(day, str) and _parts(day) == _parts(name))
        ][:1]
        fact = f"took {some(name for name, _ in picked)}"
    if not picked:
        raise InputError(
            f"{table.path} has no whole day for day = {day!r}; its days are "
            f"{some((name for name, _ in days), 4)}, or their numbers from 1"
        )
    table.notes.facts.append(fact)
    return [rows for _, rows in picked]


def _parts(date: str) -> list[str]:
    return [part.lstrip("0") for part in re.findall(r"\w+", date.casefold())]


def _check_order(table: TextTable, column: int, clock: list[int], step: float) -> None:
    stride = max(_repeats(clock))
    for row in range(stride, len(clock), stride):
        if (clock[row] - clock[row - stride] - round(step * stride)) % 720:
            raise InputError(
                f"{table.place(row, column)}: {quoted(table.rows[row][column])} is not "
                f"{step * stride:g} minutes after line {table.lines[row - stride]}; give every "
                "row once, in order of time"
            )
