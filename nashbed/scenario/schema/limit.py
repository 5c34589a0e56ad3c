"""The keys of [[limit]]."""

from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from nashbed.scenario.schema import Table, is_number

_LARGEST = 1e100


def _numbers(value: Any) -> Any:
    """A number, or lists and tables of them. Their shapes are checked against the game."""
    if isinstance(value, list | dict) and value:
        for each in value.values() if isinstance(value, dict) else value:
            _numbers(each)
        return value
    if not is_number(value):
        raise ValueError(f"should be a finite number or a list of them, not {value!r:.60}")
    if value and not 1 / _LARGEST <= abs(value) <= _LARGEST:
        raise ValueError(f"{value:g} is out of range; sizes go from 1e-100 to 1e100")
    return float(value)


Numbers = Annotated[Any, PlainValidator(_numbers)]


class LimitTable(Table):
    weights: Numbers = None
    matrix: Numbers = None
    at_most: Numbers = None
    equals: Numbers = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.at_most is None and self.equals is None:
            raise ValueError("at_most: is missing; add it, or equals")
        if self.at_most is not None and self.equals is not None:
            raise ValueError("give either at_most or equals")
        if self.weights is not None and self.matrix is not None:
            raise ValueError("give either weights or matrix")
        return self
