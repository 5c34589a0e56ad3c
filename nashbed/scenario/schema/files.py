"""The keys that say how to read a table from a file."""

from typing import Any, Literal

from nashbed.scenario.schema import (
    Table,
)


def as_file(value: object) -> object:
    return {"file": value} if isinstance(value, str) else value


class TableFile(Table):
    file: str
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class LoadFile(TableFile):
    column: Any = None
    combine: Literal["sum", "mean"] | None = None
    scale: float = 1.0
