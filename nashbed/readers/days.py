"""The time that a load's rows span, and the one day of them that a game gets."""

import re
from itertools import groupby, pairwise
from statistics import mode

from nashbed.errors import InputError, counted, some
from nashbed.readers.columns import note_reading
from nashbed.readers.notes import duration
from nashbed.readers.tables import Cells, TextTable
from nashbed.readers.text import quoted
from nashbed.readers.times import DAY_MINUTES, HALF_DAY_MINUTES, Times, repeats

_CLOCKS_CHANGE_BY = 4 * 60  # A jump later than 04:00 is taken for a missing or a repeated row.


def one_day(
    table: TextTable,
    headings: list[Cells],
    column: int,
    hours: int,
    day: str | int | None,
    minutes: float | None,
) -> list[float]:
    """The column's values for the game's day, a whole number of them to each of its hours."""
    times = Times(table, headings, column)
    roles = dict.fromkeys(times.date_columns, "date")
    roles |= {times.clock_column: "time"} if times.clock else {}
    note_reading(table, "table", {column: "load"} | roles)
    span = f"{len(table.rows)} rows (lines {table.lines[0]} to {table.lines[-1]})"
    if order := _other_order(table, times, day):
        table = table.only(order)
        table.notes.facts.append("put in order of time")
        times = Times(table, headings, column)
    clock, dates, found = times.clock, times.dates, times.step(hours)
    if minutes and clock and found != minutes:
        raise InputError(f"{table.path}: its rows are {found:g} minutes apart; change `minutes`")
    step, count = minutes or found, len(table.rows)
    if step:
        table.notes.facts.append(f"spans {duration(60 * step * count)}")
        span += f", which span {duration(60 * step * count)},"
    if dates:
        table.notes.facts.append("dated " + " to ".join(dict.fromkeys([dates[0], dates[-1]])))
    days = [list(range(count))] if day is None else _chosen(table, times, step, day)
    for rows in days if clock else ():
        _check_steps(table.only(rows), times, rows, found, hours)
    values = [table.only(rows).numbers(column) for rows in days]
    count = len(days[0])
    if day is not None:
        span = f"{count} rows in a day"
    fits = not step or abs(count * step - 60 * hours) < step / 2
    # A file with exactly one row for each of the game's hours may mean slots of another length.
    if count % hours or not (fits or (count == hours and step <= 360)):
        advice = "give one row per hour, or a whole multiple"
        if day is None and (count * step > DAY_MINUTES or (not step and count > 2 * hours)):
            advice = 'pick a day with day = 1 or a date, or take day = "mean"'
            if not clock and not minutes:
                advice += "; if the span is another, set `minutes` to a row's"
        elif step:
            advice = "give the rows of the game's hours, or change game.dimension"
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


def _other_order(table: TextTable, times: Times, day: str | int | None) -> list[int] | None:
    """The rows in order of time, unless they are to stay as they are."""
    order, numbers = times.order(), times.day_numbers()
    unmoved = all(a < b for a, b in pairwise(order))
    if numbers != sorted(numbers):
        # If each day's rows ascend, the unusual order of the days may be intended.
        days_ascend = all(b == a + 1 for a, b in pairwise(order) if numbers[a] == numbers[b])
        if days_ascend and isinstance(day, int):
            table.notes.warnings.append(
                f"its days are not in order of time, and day = {day} counts them as they are "
                "listed; give a date to be sure"
            )
            return None
    return None if unmoved else order


def _chosen(table: TextTable, times: Times, step: float, day: str | int) -> list[list[int]]:
    """The rows of the day that the user picked, or of all whole days."""
    dates = times.dates
    if not step and not dates:
        raise InputError(f"{table.path}: no times tell its days apart; set `minutes` to a row's")
    length = max(round(DAY_MINUTES / step), 1) if step else max(repeats(dates))
    if not dates or max(repeats(dates)) > 1.5 * length:
        dates = [f"day {1 + row // length}" for row in range(len(table.rows))]
    days = [(name, list(rows)) for name, rows in groupby(range(len(dates)), dates.__getitem__)]
    if day == "mean":
        picked = [(name, rows) for name, rows in days if len(rows) == length]
        fact = f"took the mean of {counted(len(picked), 'whole day')}"
        others = [
            f"{name} ({long} hours long)" if (long := _changed_day(times, rows, step)) else name
            for name, rows in days
            if len(rows) != length
        ]
        fact += f", without {some(others, 4)}" if others else ""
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


def _jumps(times: Times, rows: list[int], step: float) -> list[tuple[int, int, int]]:
    """Where the clock does not go on by its step: the places among `rows`, and the excess."""
    clock = [times.clock[row] for row in rows]
    lengths = repeats(clock)
    stride = mode(lengths[1:-1] or [max(lengths)])  # A column of hours repeats within an hour.
    return [
        (at - stride, at, excess)
        for at in range(stride, len(clock), stride)
        if (excess := (clock[at] - clock[at - stride] - round(step * stride)) % HALF_DAY_MINUTES)
    ]


def _changed_day(times: Times, rows: list[int], step: float) -> int | None:
    """23 or 25, if these rows are a day in whose night the clocks skip or repeat an hour."""
    if times.clock and len(jumps := _jumps(times, rows, step)) == 1:
        (_, at, excess), hours = jumps[0], round(len(rows) * step / 60, 6)
        at_night = times.clock[rows[at]] % DAY_MINUTES <= _CLOCKS_CHANGE_BY
        if at_night and (hours, excess) in ((23, 60), (25, HALF_DAY_MINUTES - 60)):
            return int(hours)
    return None


def _check_steps(day: TextTable, times: Times, rows: list[int], step: float, hours: int) -> None:
    if long := _changed_day(times, rows, step):
        name = times.dates[rows[len(rows) // 2]] if times.dates else "its day"
        said = f"{name} is {long} hours long, as when the clocks change"
        if long != hours:
            raise InputError(
                f"{day.path}: {said}, and the game has {hours} hours; take another day, or set "
                f"game.dimension = {long}"
            )
        day.notes.facts.append(said)
    elif jumps := _jumps(times, rows, step):
        (before, at, _), column = jumps[0], times.clock_column
        raise InputError(
            f"{day.place(at, column)}: {quoted(day.rows[at][column])} is not "
            f"{step * (at - before):g} minutes after line {day.lines[before]}; give one row for "
            "each time, with none missing"
        )
