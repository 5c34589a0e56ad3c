"""One table of the report."""

from collections.abc import Sequence
from typing import NamedTuple

from nashbed.text import tables

MOST_ROWS = 1000


class ReportTable(NamedTuple):
    name: str
    """Its id in the page."""
    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @property
    def left_out(self) -> int:
        return max(len(self.rows) - MOST_ROWS, 0)

    def html(self) -> str:
        return tables.html(self.header, self.rows[:MOST_ROWS])
