"""The columns of a batch's tables, and a row of runs.csv."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from nashbed.metrics.measures import MEASURES, as_number

SPREAD = ("mean", "median", "p05", "p95", "max")
"""The columns of errors.csv, after the iteration."""


class _FirstColumns(NamedTuple):
    seed: int
    verdict: str
    converged_at: int | None
    squared_error: float | None
    last_classification_change: int | None


FURTHER = (
    *("cause", "more_iterations", "inert_attacks"),
    *(key for key in MEASURES if key not in _FirstColumns._fields),
)
COLUMNS = (*_FirstColumns._fields, *FURTHER)


class Row(_FirstColumns):
    """One run of a batch. All columns are attributes, but it unpacks and compares as the first
    five, which are all that the first release had."""

    _further: tuple[Any, ...] = (None,) * len(FURTHER)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        row = cls(*(values[key] for key in cls._fields))
        row._further = tuple(values.get(key) for key in FURTHER)
        return row

    def __getattr__(self, name: str) -> Any:
        if name not in FURTHER:
            raise AttributeError(f"a row has no {name!r}; it has {', '.join(COLUMNS)}")
        return self._further[FURTHER.index(name)]

    def as_dict(self) -> dict[str, Any]:
        return dict(zip(COLUMNS, (*self, *self._further), strict=True))

    def measure(self, key: str) -> float:
        """Infinite for never, and NaN where it does not apply."""
        return as_number(key, self.as_dict())
