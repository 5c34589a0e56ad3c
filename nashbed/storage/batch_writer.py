"""Writes the folder of a batch: one row per run, and the spread of the error by iteration."""

import csv
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nashbed.arrays import Floats
from nashbed.metrics import costs
from nashbed.metrics.measures import MEASURES, as_number, plain
from nashbed.metrics.scorer import Scorer
from nashbed.metrics.target import Target, versions
from nashbed.metrics.verdict import before_the_run
from nashbed.network.ids import NodeId
from nashbed.plan import Plan
from nashbed.storage.batch_rows import COLUMNS, SPREAD, Row
from nashbed.storage.files import write_json
from nashbed.storage.summaries import heading, warnings_at_start
from nashbed.text.verdicts import inert_warning, reason, summary_keys

_VALUES_AT_ONCE = 2_000_000
_MOST_WARNINGS = 10


class Chunk(NamedTuple):
    """Some runs of a batch."""

    rows: list[Row]
    errors: Floats
    """The squared error, as (iteration, run)."""
    warnings: list[str]
    target: Target
    """That of the last iteration."""
    tables: costs.Tables
    examples: dict[str, dict[str, Any]]
    """For each cause, the seed, reason and next step of its first run."""
    inert: Counter[NodeId]

    @classmethod
    def of(
        cls, scorer: Scorer, seeds: Sequence[int], errors: Floats, warnings: list[str]
    ) -> "Chunk":
        measures, tables = scorer.results()
        chunk = cls([], errors, warnings + scorer.warnings, scorer.target, tables, {}, Counter())
        for run, (seed, values) in enumerate(zip(seeds, measures, strict=True)):
            found, inert = scorer.judgement(run), scorer.inert(run)
            values |= summary_keys(found, scorer.plan) | {"seed": seed, "inert_attacks": len(inert)}
            chunk.rows.append(Row.of(values))
            chunk.inert.update(inert)
            if found.cause and found.cause not in chunk.examples:
                example = {key: values[key] for key in ("seed", "reason", "next_step")}
                chunk.examples[found.cause] = example
        return chunk


class _Totals:
    """What the summary needs of the chunks, at 8 bytes per run and measure."""

    def __init__(self, runs: int) -> None:
        self.measures = np.empty((runs, len(MEASURES)))
        self.done = self.converged = 0
        self.sums: costs.Tables = {}
        self.causes: Counter[str] = Counter()
        self.examples: dict[str, dict[str, Any]] = {}
        self.inert: Counter[NodeId] = Counter()
        self.warnings: dict[str, None] = {}

    def add(self, chunk: Chunk) -> None:
        rows, first = [row.as_dict() for row in chunk.rows], self.done
        self.done += len(rows)
        self.converged += sum(row["verdict"] == "converged" for row in rows)
        for place, (key, measure) in enumerate(MEASURES.items()):
            values = [as_number(key, row) if measure.never else row[key] for row in rows]
            self.measures[first : self.done, place] = np.array(values, dtype=float)
        for key, table in chunk.tables.items():
            self.sums[key] = costs.add_in_turn(self.sums.get(key, np.zeros_like(table[0])), table)
        self.causes.update(row["cause"] for row in rows if row["cause"])
        self.examples = chunk.examples | self.examples
        self.inert += chunk.inert
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings.update(dict.fromkeys(chunk.warnings))
        self.target = chunk.target


def write_batch(folder: Path, plan: Plan, chunks: Iterable[Chunk], errors: Floats) -> None:
    """`errors` is room for all curves, as (iteration, run), and may be mapped from a file."""
    totals = _Totals(errors.shape[1])
    with (folder / "runs.csv").open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(COLUMNS)
        for chunk in chunks:
            errors[:, totals.done : totals.done + len(chunk.rows)] = chunk.errors
            table.writerows(row.as_dict().values() for row in chunk.rows)
            with np.errstate(all="ignore"):
                totals.add(chunk)
    gaps = _write_errors(folder / "errors.csv", errors)
    write_json(folder / "summary.json", _summary(plan, totals, gaps))


def _write_errors(path: Path, errors: Floats) -> int:
    """Returns the number of iterations that had no reference."""
    runs, gaps = errors.shape[1], 0
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["iteration", *SPREAD])
        stride = max(_VALUES_AT_ONCE // runs, 1)
        for first in range(0, len(errors), stride):
            block = np.array(errors[first : first + stride])
            quantiles = np.quantile(block, [0.5, 0.05, 0.95, 1.0], axis=1)
            spread = plain(np.vstack([(block / runs).sum(axis=1), quantiles]).T)
            table.writerows([k, *values] for k, values in enumerate(spread, first))
            gaps += sum(None in values for values in spread)
    return gaps


def _summary(plan: Plan, totals: _Totals, gaps: int) -> dict[str, Any]:
    runs, target = totals.done, totals.target
    warnings = warnings_at_start(plan) + list(totals.warnings)[:_MOST_WARNINGS]
    inert = [(node, count) for node in plan.network.attackers if (count := totals.inert[node])]
    warnings += [inert_warning(node, f" in {count} of {runs} runs") for node, count in inert]
    judged = target.disconnection or target.reference.x is not None
    medians = {
        key: _median(column) for key, column in zip(MEASURES, totals.measures.T, strict=True)
    }
    return {
        **heading(plan, "batch"),
        "runs": runs,
        "converged": totals.converged if judged else None,
        "reason": reason(before_the_run(target), plan),
        "causes": [
            {"cause": cause, "runs": count, **totals.examples[cause]}
            for cause, count in totals.causes.most_common()
        ],
        "warnings": warnings,
        "inert_attackers": [node for node, count in inert if count == runs],
        "iterations": plan.iterations,
        "iterations_without_reference": gaps,
        **{f"median_{key}": median for key, median in medians.items()},
        "equilibrium": target.by_player(target.reference.x),
        **costs.describe(plan, target, {key: sum / runs for key, sum in totals.sums.items()}),
        "versions": versions(),
    }


def _median(values: Floats) -> float | None:
    """Over the runs that the measure applies to, counting never as infinitely late."""
    values = values[~np.isnan(values)]
    median = float(np.median(values)) if len(values) else math.nan
    return median if math.isfinite(median) else None
