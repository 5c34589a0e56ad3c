"""The horizontal axis of a figure over a run: its iterations, what it has sent, or its time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from nashbed.arrays import Floats
from nashbed.plotting.axes import WIDE_SPREAD, iteration_axis
from nashbed.rounds.outbox import UNITS
from nashbed.storage.derived import check_axis, error_columns
from nashbed.storage.run_reader import Batch, Run

_LABELS = {
    "rounds": "communication rounds",
    "messages": "messages sent",
    "bytes": "bytes sent",
    "bits": "bits sent",
}


@dataclass(frozen=True)
class Horizontal:
    name: str
    columns: Mapping[str, Floats]
    """Those of `error_columns`."""

    @classmethod
    def of(cls, result: Run | Batch, name: str = "iteration") -> "Horizontal":
        columns = error_columns(result)
        check_axis(name, columns, result.folder)
        return cls(name, columns)

    def __call__(self, iterations: Any) -> Floats:
        """Where these iterations lie on the axis."""
        if self.name == "iteration":
            return np.asarray(iterations)
        return np.asarray(np.interp(iterations, self.columns["iteration"], self.columns[self.name]))

    def set_up(self, axes: Axes, end: float) -> None:
        """Label the axis, and let it run from zero to `end`."""
        if self.name == "time":
            axes.set(xlim=(0, end or 1), xlabel="time")
            return
        iteration_axis(axes, end)
        axes.set_xlabel(_LABELS.get(self.name, self.name))
        if end >= 100_000 and self.name != "iteration":
            axes.xaxis.set_major_formatter(EngFormatter())

    def set_up_for(self, axes: Axes, curves: Sequence[Floats]) -> None:
        """For curves at these places. It is logarithmic if one has sent far more than another."""
        ends = [each.max() for each in curves if each.any()]
        self.set_up(axes, max(ends, default=0))
        if self.name in UNITS and ends and WIDE_SPREAD * min(ends) <= max(ends):
            first = min(each[each > 0].min(initial=np.inf) for each in curves)
            axes.set(xlim=(first, max(ends)), xscale="log")
