"""Makes pandas tables. pandas is an extra, so only asking for a table imports it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from nashbed.errors import InputError, suggest
from nashbed.metrics.measures import MEASURES, as_number

if TYPE_CHECKING:
    from pandas import DataFrame

Found = TypeVar("Found")


def pick(kind: str, name: str, choices: Mapping[str, Found]) -> Found:
    if name not in choices:
        raise InputError(f"there is no {kind} {name!r}; {suggest(str(name), choices)}")
    return choices[name]


def frame(data: Any) -> "DataFrame":
    try:
        import pandas
    except ImportError:
        raise InputError("tables need pandas; install it with: pip install pandas") from None
    table = pandas.DataFrame(data)
    # A column with no value at all would otherwise hold None, which is no number.
    return table.astype({key: float for key in table if table[key].isna().all()})


def with_never(row: dict[str, Any]) -> dict[str, Any]:
    """Infinite for a run that never got there: pandas would leave a blank out of a median."""
    never = {key: as_number(key, row) for key, each in MEASURES.items() if each.never}
    return row | never
