"""The keys that say how to read a table from a file."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from nashbed.scenario.schema import Table


def as_file(value: object) -> object:
    return {"file": value} if isinstance(value, str) else value


def _column(value: object) -> object:
    if type(value) not in (int, str):
        raise ValueError("give a column's name, or its number from 1")
    return value


def _cells(value: object) -> object:
    values = value if isinstance(value, list) else [value]
    if not all(isinstance(each, str | int | float) for each in values):
        raise ValueError('give the value of the rows to leave out, such as 0 or "open", or a list')
    return value


def _channels(value: object) -> object:
    if value == [] or any(type(n) is not int for n in (value if type(value) is list else [value])):
        raise ValueError("give a channel's number, or a list of those to hop over")
    return value


def _day(value: object) -> object:
    if type(value) not in (int, str, date):
        raise ValueError('give a date as the file writes it, a day\'s number from 1, or "mean"')
    return str(value) if isinstance(value, date) else value


Column = Annotated[Any, PlainValidator(_column)]


class FileOptions(Table):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, Column] | None = None
    leave_out: dict[str, Annotated[Any, PlainValidator(_cells)]] | None = None


class TableFile(FileOptions):
    file: str


class LoadFile(TableFile):
    column: Column | None = None
    combine: Literal["sum", "mean"] | None = None
    day: Annotated[Any, PlainValidator(_day)] | None = None
    minutes: Annotated[float, Field(ge=0.01, le=1440)] | None = None
    scale: float = 1.0


class RadioFile(TableFile):
    seconds_per_round: Annotated[float, Field(ge=1e-6)] = 1.0
    start: Annotated[float, Field(ge=0)] = 0.0
    channel: Annotated[Any, PlainValidator(_channels)] | None = None
    unmeasured: Literal["lost", "ignored"] | None = None
