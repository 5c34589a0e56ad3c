"""Tables: as CSV at full precision for programs, and rounded for people."""

import csv
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from nashbed.metrics.measures import median_in_words
from nashbed.storage.files import as_text
from nashbed.sweeps.intervals import Estimate


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """NaN becomes an empty cell, and text stays text."""
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(map(as_text, header))
        table.writerows(map(_cell, row) for row in rows)


def write_rows(path: Path, rows: Iterator[Mapping[str, object]]) -> None:
    """At least one row, and all with the same keys."""
    first = next(rows)
    write_csv(path, list(first), (list(row.values()) for row in itertools.chain([first], rows)))


def _cell(value: object) -> str:
    plain = value.item() if isinstance(value, np.generic) else value
    missing = plain is None or (isinstance(plain, float) and math.isnan(plain))
    return "" if missing else as_text(plain)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def plain(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def rounded(value: float) -> str:
    """Three significant digits, as 0.583 or 1.69e-4."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    digits, exponent = f"{value:.2e}".split("e")
    return f"{value:#.3g}".rstrip(".") if -2 <= int(exponent) <= 2 else f"{digits}e{int(exponent)}"


def count(value: float) -> str:
    """A number of iterations or rounds, which as a median can end in a half."""
    return "never" if math.isinf(value) else median_in_words(value)


def percent(value: float) -> str:
    """Only none and all read as 0% and 100%."""
    if value in (0, 1):
        return f"{value:.0%}"
    return "<0.1%" if value < 0.001 else ">99.9%" if value > 0.999 else f"{value:.1%}"


def with_interval(estimate: Estimate, write: Callable[[float], str]) -> str:
    value, low, high = estimate
    if math.isnan(value):
        return "-"
    if math.isnan(low) or math.isinf(low):
        return write(value)
    return f"{write(value)} ({write(low)} to {write(high)})"
