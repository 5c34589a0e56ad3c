"""A sweep, as the API returns it."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from nashbed.metrics.measures import MEASURES
from nashbed.results.frames import frame, pick, with_never
from nashbed.sweeps import result as sweeps

if TYPE_CHECKING:
    from pandas import DataFrame


class Sweep(sweeps.Sweep):
    def __init__(self, opened: sweeps.Sweep) -> None:
        vars(self).update(vars(opened))

    def table(self, name: str = "summary") -> "DataFrame":
        """`summary` or `runs`; or for a measure, each cell's estimate and its 95% interval."""
        tables: dict[str, Callable[[], Any]] = {
            "summary": lambda: self.summary,
            "runs": lambda: list(map(with_never, self.runs)),
            **{key: partial(self.estimates, key) for key in ("converged", *MEASURES)},
        }
        table = frame(pick("table", name, tables)())
        if name not in ("summary", "runs") and table["inert_attackers"].isna().all():
            del table["inert_attackers"]
        return table
