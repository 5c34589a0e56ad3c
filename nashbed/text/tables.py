"""Tables: as CSV at full precision for programs, and as text, Markdown or HTML for people."""

import csv
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path

import numpy as np

from nashbed.text.numbers import written

Rows = Iterable[Iterable[object]]


def aligned(rows: Rows, gap: int = 2) -> list[str]:
    """Lines for a terminal, with `gap` spaces between the columns."""
    lines = [list(map(written, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [(" " * gap).join(map(str.ljust, line, widths)).rstrip() for line in lines]


def markdown(header: Sequence[str], rows: Rows) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(written, line))} |" for line in lines)


def html(header: Sequence[str], rows: Rows) -> str:
    def line(tag: str, values: Iterable[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(written(each))}</{tag}>' for each in values)}</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def write_csv(path: Path, header: Sequence[str], rows: Rows) -> None:
    """NaN becomes an empty cell, and a spreadsheet runs no text as a formula."""
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(map(as_text, header))
        table.writerows(map(_csv_cell, row) for row in rows)


def write_rows(path: Path, rows: Iterator[Mapping[str, object]]) -> None:
    """There must be at least one row, and all must have the same keys."""
    first = next(rows)
    write_csv(path, list(first), (row.values() for row in itertools.chain([first], rows)))


def as_text(value: object) -> str:
    """A name for a CSV cell. An apostrophe keeps a spreadsheet from running it as a formula."""
    text = str(value)
    return f"'{text}" if isinstance(value, str) and text.startswith(tuple("=+-@'\t\r")) else text


def _csv_cell(value: object) -> str:
    plain = value.item() if isinstance(value, np.generic) else value
    missing = plain is None or (isinstance(plain, float) and math.isnan(plain))
    return "" if missing else as_text(plain)
