"""A table of the report, and how its values are written."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

MOST_ROWS = 1000
NONE = "\N{EN DASH}"


class Table(NamedTuple):
    name: str
    title: str
    note: str
    header: Sequence[str]
    rows: list[list[str]]
    left_out: int


def table(
    name: str, title: str, note: str, header: Sequence[str], rows: Sequence[Iterable[Any]]
) -> Table:
    shown = [[text(value) for value in row] for row in islice(rows, MOST_ROWS)]
    return Table(name, title, note, header, shown, len(rows) - len(shown))


def text(value: Any) -> str:
    if value is None:
        return NONE
    if isinstance(value, float):
        return f"{value:,.0f}" if 999.5 <= abs(value) < 1e6 else f"{value:.3g}"
    return f"{value:,}" if type(value) is int else str(value)


def amount(value: float | list[float] | None) -> str:
    """With the digits that it takes to tell two costs apart. A vector gives its range."""
    if isinstance(value, list):
        known = [each for each in value if each is not None]
        ends = dict.fromkeys(map(amount, (min(known), max(known)))) if known else [NONE]
        return " to ".join(ends)
    return NONE if value is None else f"{value + 0.0:,.6g}"
