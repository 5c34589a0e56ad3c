"""What a sweep keeps of each cell: an estimate of every measure, and the curve of its error."""

from typing import Any, NamedTuple

import numpy as np

from nashbed.algorithms import label_of
from nashbed.arrays import Floats
from nashbed.errors import InputError, suggest
from nashbed.metrics import measures
from nashbed.metrics.measures import CAUSES, Measure
from nashbed.storage.run_reader import Batch
from nashbed.sweeps import intervals
from nashbed.sweeps.grid import Cell
from nashbed.sweeps.intervals import Estimate

SHARE = Measure("converged", "runs that converged", "lower")
"""The one measure that is a share of the runs. The others are medians over them."""
MEASURES = {SHARE.key: SHARE, **measures.MEASURES}
STEMS = {"converged": "converged", "converged_at": "iterations", "squared_error": "error"}
"""The measures that every sweep prints and draws, with their figures' names."""
_MAX_CURVE_POINTS = 1_000


def measure_named(name: str, option: str) -> Measure:
    key = next((key for key, stem in STEMS.items() if stem == name), name)
    if key not in MEASURES:
        raise InputError(f"{option}: {name!r} is no measure; {suggest(str(name), MEASURES)}")
    return MEASURES[key]


def values_of(batch: Batch, measure: Measure) -> Floats:
    """The values of the runs where it applies. A run that never got there counts as infinite."""
    judged = batch.summary["converged"] is not None
    if measure is SHARE:
        return np.array([row.verdict == "converged" for row in batch.runs if judged], float)
    values = batch.measure(measure.key)
    if measure.key == "converged_at" and judged:  # also one that ended at another equilibrium
        return np.where(np.isnan(values), np.inf, values)
    return values[~np.isnan(values)]


def estimate_of(values: Floats, measure: Measure) -> Estimate:
    if measure is SHARE and len(values):
        return intervals.share(int(values.sum()), len(values))
    return intervals.median(values)


def estimate(batch: Batch, key: str) -> Estimate:
    return estimate_of(values_of(batch, MEASURES[key]), MEASURES[key])


class CellResult(NamedTuple):
    cell: Cell
    algorithm: str
    label: str
    """The name of the algorithm in a legend."""
    converged: int | None
    """None where there is no equilibrium to judge by."""
    estimates: dict[str, Estimate]
    curve: Floats
    """The rows iteration, p05, median and p95, of the squared error."""
    causes: list[dict[str, Any]]
    """Why runs did not converge, the commonest first."""
    inert: list[Any]
    """The attackers that altered nothing in any run."""
    notes: list[str]
    search: dict[str, Any]
    """The cell's search.json, or empty."""

    @classmethod
    def of(cls, cell: Cell, batch: Batch, search: dict[str, Any]) -> "CellResult":
        summary = batch.summary
        curve = np.array([batch.errors[name] for name in ("iteration", "p05", "median", "p95")])
        kept = np.unique(np.linspace(0, curve.shape[1] - 1, _MAX_CURVE_POINTS).round().astype(int))
        return cls(
            cell,
            summary["algorithm"],
            summary.get("algorithm_label") or label_of(summary["algorithm"]),
            summary["converged"],
            {key: estimate(batch, key) for key in MEASURES},
            curve[:, kept],
            summary.get("causes") or [],
            summary.get("inert_attackers") or [],
            [note for note in (summary["reason"], *summary["warnings"]) if note],
            search,
        )

    @property
    def why(self) -> str:
        """The commonest cause, in a few words."""
        return CAUSES.get(self.causes[0]["cause"], self.causes[0]["cause"]) if self.causes else ""
