"""The report's tables on costs and shared limits, from the summary of a run or a batch."""

from typing import Any

from nashbed.folder.reader import Batch, Run
from nashbed.reports.cells import Table, amount, table


def of(result: Run | Batch) -> list[Table]:
    summary = result.summary
    means = " These are means over the runs." if isinstance(result, Batch) else ""
    listed = [_costs(summary, means)] if summary.get("costs") else []
    return listed + ([_limits(summary, means)] if summary.get("limits") else [])


def cost_rows(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By id, with `beyond`: the final cost minus that at the equilibrium."""
    rows = {}
    for name, own in summary["costs"].items():
        known = None not in (own["actual"], own["equilibrium"])
        rows[name] = {**own, "beyond": own["actual"] - own["equilibrium"] if known else None}
    return rows


def total(rows: list[dict[str, Any]], key: str) -> float | None:
    """Of the players that are there at the end; but what the others overpaid stays paid."""
    values = [row[key] for row in rows if key == "overpaid" or row["actual"] is not None]
    return None if not values or None in values else sum(values)


def _costs(summary: dict[str, Any], means: str) -> Table:
    keys = "actual", "equilibrium", "beyond", "regret", "overpaid"
    honest = cost_rows(summary)
    insiders = {name: honest.pop(name) for name in summary.get("insiders") or {}}
    named = {
        "all honest players": {key: total([*honest.values()], key) for key in keys},
        **{f"insider {name}": row for name, row in insiders.items()},
        **{f"player {name}": row for name, row in honest.items()},
    }
    rows = [[name, *(amount(row[key]) for key in keys)] for name, row in named.items()]
    header = "who", "final cost", "at the equilibrium", "difference", "regret"
    note = (
        "A difference above zero is a loss, and one below zero a gain. Regret is what a player "
        "could still save by changing its strategy alone. The last column adds up the difference "
        f"over all iterations.{means}"
    )
    return table("cost-table", "Costs", note, [*header, "difference over the run"], rows)


def _limits(summary: dict[str, Any], means: str) -> Table:
    limits = summary["limits"]
    blank = [None] * len(limits)
    prices = (summary.get(key) or blank for key in ("multipliers", "equilibrium_multipliers"))
    rows = [
        [
            number,
            *(amount(limit[key]) for key in ("at_most", "largest_excess", "final_excess")),
            *map(amount, (limit["iterations_exceeded"], reached, right)),
        ]
        for number, (limit, reached, right) in enumerate(zip(limits, *prices, strict=True), 1)
    ]
    header = ["limit", "at most", "largest excess", "final excess", "iterations exceeded"]
    header += ["final multiplier", "at the equilibrium"]
    note = (
        "A multiplier is the price that every player puts on using one more unit of a limit. "
        f"With vector strategies the table gives its range, and the worst excess.{means}"
    )
    return table("limit-table", "Shared limits", note, header, rows)
