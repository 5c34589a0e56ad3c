"""The keys of [[limit]]."""

from typing import Annotated, Any

from pydantic import PlainValidator

from nashbed.scenario.schema import Table, is_number

_LARGEST = 1e100


def _numbers(value: Any) -> float | list[float]:
    entries = value if isinstance(value, list) else [value]
    for each in entries or [value]:
        if not is_number(each):
            raise ValueError(f"should be a finite number or a list of them, not {each!r:.60}")
        if each and not 1 / _LARGEST <= abs(each) <= _LARGEST:
            raise ValueError(f"{each:g} is out of range; sizes go from 1e-100 to 1e100")
    return list(map(float, entries)) if isinstance(value, list) else float(entries[0])


Numbers = Annotated[Any, PlainValidator(_numbers)]


class LimitTable(Table):
    weights: Numbers = 1.0
    at_most: Numbers
