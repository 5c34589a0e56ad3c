"""Numbers that both a figure and a table work out from an opened folder."""

from typing import Any

import numpy as np

from nashbed.arrays import Floats
from nashbed.metrics.measures import plain
from nashbed.storage.run_reader import Batch, Run

COST_KEYS = "actual", "equilibrium", "beyond", "regret", "overpaid"


def costs_by_player(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The summary's costs, each with `beyond`: the final cost minus that at the equilibrium."""
    rows = {}
    for name, own in (summary.get("costs") or {}).items():
        known = None not in (own["actual"], own["equilibrium"])
        rows[name] = {**own, "beyond": own["actual"] - own["equilibrium"] if known else None}
    return rows


def honest_costs(result: Run | Batch) -> dict[str, Any]:
    """The same, for all honest players together."""
    measures = "total_cost", "excess_cost", "total_regret", "overpaid"
    actual, beyond, regret, overpaid = (np.mean(result.measure(key)) for key in measures)
    values = plain([actual, actual - beyond, beyond, regret, overpaid])
    return dict(zip(COST_KEYS, values, strict=True))


def loss_counts(run: Run) -> tuple[Floats, Floats]:
    """(row, link): the rounds lost so far, and all so far. They stand still during an absence."""
    lost, rounds = (
        np.fmax.accumulate(np.nan_to_num(np.column_stack([each[link] for link in run.losses])))
        for each in (run.losses, run.link_rounds)
    )
    return lost, rounds
