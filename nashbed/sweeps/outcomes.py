"""What a sweep keeps of each cell: three estimates, and the curve of its error."""

from typing import NamedTuple

import numpy as np

from nashbed.folder.reader import Batch
from nashbed.model import Floats
from nashbed.sweeps import intervals
from nashbed.sweeps.grid import Cell
from nashbed.sweeps.intervals import Estimate

_MAX_CURVE_POINTS = 1_000


class Outcome(NamedTuple):
    cell: Cell
    converged: int | None
    """None where there is no equilibrium to judge by."""
    share: Estimate
    iterations: Estimate
    error: Estimate
    curve: Floats
    """The rows iteration, p05, median and p95, of the squared error."""
    notes: list[str]

    @classmethod
    def of(cls, cell: Cell, batch: Batch) -> "Outcome":
        rows, summary = batch.runs, batch.summary
        converged = summary["converged"]
        judged = converged is not None
        errors = [row.squared_error for row in rows if row.squared_error is not None]
        curve = np.array([batch.errors[name] for name in ("iteration", "p05", "median", "p95")])
        kept = np.unique(np.linspace(0, curve.shape[1] - 1, _MAX_CURVE_POINTS).round().astype(int))
        return cls(
            cell,
            converged,
            intervals.share_converged(rows) if judged else Estimate(),
            intervals.iterations_to_converge(rows) if judged else Estimate(),
            intervals.median(errors),
            curve[:, kept],
            [note for note in (summary["reason"], *summary["warnings"]) if note],
        )
