"""A finished sweep: its rows, its estimates and its figures."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nashbed.storage.run_reader import Batch, load_run
from nashbed.sweeps import printing, tables
from nashbed.sweeps.grid import Axis, Cell
from nashbed.sweeps.labels import legend_of
from nashbed.sweeps.outcomes import MEASURES, SHARE, STEMS, Outcome, measure_named
from nashbed.sweeps.search import Search

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = list[dict[str, Any]]


class Sweep:
    """Batches over a grid of scenarios. In its tables, None is no value and inf is "never"."""

    def __init__(
        self,
        folder: Path,
        axes: Sequence[Axis],
        outcomes: Sequence[Outcome],
        runs: int,
        search: Search | None,
        plot: Sequence[str],
        resumed: int,
    ) -> None:
        self.folder: Path | None = folder
        """None if the sweep kept nothing on disk."""
        self._outcomes, self._runs, self._search, self._resumed = outcomes, runs, search, resumed
        self._legends = [legend_of(axis, index, outcomes) for index, axis in enumerate(axes)]
        named = [measure_named(name, "plot").key for name in plot]
        self._shown = list(dict.fromkeys([*STEMS, *([search.harm] if search else []), *named]))

    def __repr__(self) -> str:
        place = f" {self.folder}" if self.folder else ""
        return f"<Sweep{place}: {len(self._outcomes):,} cells of {self._runs:,} runs>"

    def __str__(self) -> str:
        return self._account().plain()

    def _repr_html_(self) -> str:
        return self._account().html()

    @cached_property
    def measures(self) -> list[str]:
        """The measures that have a value in some cell."""
        return [
            key
            for key in MEASURES
            if any(not math.isnan(each.estimates[key].value) for each in self._outcomes)
        ]

    @cached_property
    def runs(self) -> Rows:
        """One row per run, as in runs.csv."""
        return list(self._each_run())

    @cached_property
    def summary(self) -> Rows:
        """One row per cell, as in summary.csv."""
        return [self._summed_up(outcome) for outcome in self._outcomes]

    def estimates(self, measure: str = "converged") -> Rows:
        """By cell: its values, the measure's share or median, and its interval `low` to `high`."""
        key = measure_named(measure, "measure").key
        return [
            {
                **_varied(each.cell),
                **_numbers([key, "low", "high"], each.estimates[key]),
                **self._found(each),
                "inert_attackers": _listed(each.inert),
            }
            for each in self._outcomes
        ]

    def figure(self, measure: str = "converged") -> "Figure":
        """A new figure of one measure, or with "curves" of the error by iteration."""
        from nashbed.sweeps import plots  # matplotlib would delay every refusal

        if measure == "curves":
            return plots.curves(self._legends, self._outcomes)
        return plots.estimates(self._legends, self._outcomes, measure_named(measure, "measure"))

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        """The figures that the sweep's folder holds, by their files' names."""
        return {STEMS.get(key, key): self.figure(key) for key in [*self._shown, "curves"]}

    def detach(self) -> None:
        """Read all that is still on disk, so that the folder can go."""
        _ = self.runs
        self.folder = None

    def save(self) -> None:
        """Write the tables and the figures into the sweep's folder."""
        assert self.folder is not None
        tables.write_rows(self.folder / "runs.csv", self._each_run())
        tables.write_rows(self.folder / "summary.csv", iter(self.summary))
        self._draw(self.folder)

    def _draw(self, folder: Path) -> None:
        from nashbed.plotting.style import save

        for key in [*self._shown, "curves"]:
            if key == "curves":
                title = "Median error, in a band from the 5th to the 95th percentile"
            elif key == SHARE.key:
                title = "Share of the runs, with 95% Wilson intervals"
            else:
                title = "Medians, with 95% order-statistic intervals"
            worst = ", at the worst attack found" if self._search else ""
            title += f" ({self._runs:,} runs{worst})"
            save(self.figure(key), folder / STEMS.get(key, key), title=title)

    def _each_run(self) -> Iterator[dict[str, Any]]:
        assert self.folder is not None
        for outcome in self._outcomes:
            batch = load_run(self.folder / outcome.cell.folder)
            assert isinstance(batch, Batch)
            lead, found = (
                {"cell": outcome.cell.number, **_varied(outcome.cell)},
                self._found(outcome),
            )
            yield from ({**lead, **row.as_dict(), **found} for row in batch.runs)

    def _summed_up(self, outcome: Outcome) -> dict[str, Any]:
        def columns(keys: Sequence[str]) -> dict[str, Any]:
            found: dict[str, Any] = {}
            for key in keys:
                name = "converged_share" if key == SHARE.key else f"median_{key}"
                found |= _numbers([name, f"{name}_low", f"{name}_high"], outcome.estimates[key])
            return found

        cause = outcome.causes[0] if outcome.causes else {}
        return {
            "cell": outcome.cell.number,
            **_varied(outcome.cell),
            "runs": self._runs,
            "converged": outcome.converged,
            **columns(list(STEMS)),
            "folder": outcome.cell.folder if self.folder else None,
            "cause": cause.get("cause"),
            "reason": cause.get("reason"),
            "inert_attackers": _listed(outcome.inert),
            **self._found(outcome),
            **columns([key for key in MEASURES if key not in STEMS]),
        }

    def _found(self, outcome: Outcome) -> dict[str, Any]:
        keys = self._search.ranges if self._search else ()
        return {f"worst_{key}": outcome.search.get("found", {}).get(key) for key in keys}

    def _account(self) -> printing.Account:
        return printing.account(
            self._legends,
            self._outcomes,
            self._shown,
            self._runs,
            self._resumed,
            self._search,
            self.folder,
        )


def _varied(cell: Cell) -> dict[str, Any]:
    # A varied `seed` is the first of a batch, and `seed` is already each run's own.
    return {"first_seed" if key == "seed" else key: c.tabled for key, c in cell.choices.items()}


def _numbers(names: Sequence[str], values: Sequence[float]) -> dict[str, float | None]:
    return {name: None if math.isnan(v) else v for name, v in zip(names, values, strict=True)}


def _listed(attackers: Sequence[Any]) -> str | None:
    return ", ".join(map(str, attackers)) or None
