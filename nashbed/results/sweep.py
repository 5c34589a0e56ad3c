"""A sweep, as the API returns it: its rows, its estimates and its figures."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nashbed.results.frames import frame, pick, with_never
from nashbed.storage.run_reader import Batch, load_run
from nashbed.sweeps import printing
from nashbed.sweeps.estimates import MEASURES, SHARE, STEMS, CellResult, measure_named
from nashbed.sweeps.grid import Cell
from nashbed.sweeps.opening import Finished
from nashbed.text import tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Rows = list[dict[str, Any]]


class Sweep:
    """Batches over a grid of scenarios. In its tables, None is no value and inf is "never"."""

    def __init__(self, finished: Finished, plot: Sequence[str] = ()) -> None:
        self.folder: Path | None = finished.folder
        """None if the sweep kept nothing on disk."""
        self._finished, self._results, self._runs = finished, finished.results, finished.runs
        harm = [finished.search.harm] if finished.search else []
        self._shown = list(dict.fromkeys([*STEMS, *harm, *plot]))

    def __repr__(self) -> str:
        place = f" {self.folder}" if self.folder else ""
        return f"<Sweep{place}: {len(self._results):,} cells of {self._runs:,} runs>"

    def __str__(self) -> str:
        return printing.printout(self._finished, self._shown, self.folder).plain()

    def _repr_html_(self) -> str:
        return printing.printout(self._finished, self._shown, self.folder).html()

    @cached_property
    def measures(self) -> list[str]:
        """The measures that have a value in some cell."""
        return [
            key
            for key in MEASURES
            if any(not math.isnan(each.estimates[key].value) for each in self._results)
        ]

    @cached_property
    def runs(self) -> Rows:
        """One row per run, as in runs.csv."""
        return list(self._each_run())

    @cached_property
    def summary(self) -> Rows:
        """One row per cell, as in summary.csv."""
        return [self._summed_up(result) for result in self._results]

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
            for each in self._results
        ]

    def table(self, name: str = "summary") -> "DataFrame":
        """`summary` or `runs`; or for a measure, each cell's estimate and its 95% interval."""
        tables: dict[str, Callable[[], Any]] = {
            "summary": lambda: self.summary,
            "runs": lambda: list(map(with_never, self.runs)),
            **{key: partial(self.estimates, key) for key in MEASURES},
        }
        table = frame(pick("table", name, tables)())
        if name not in ("summary", "runs") and table["inert_attackers"].isna().all():
            del table["inert_attackers"]
        return table

    def figure(self, measure: str = "converged") -> "Figure":
        """A new figure of one measure, or with "curves" of the error by iteration."""
        from nashbed.plotting import sweep  # matplotlib would delay every refusal

        if measure == "curves":
            return sweep.curves(self._finished.keys, self._results)
        return sweep.estimates(
            self._finished.keys, self._results, measure_named(measure, "measure")
        )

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
            worst = ", at the worst attack found" if self._finished.search else ""
            title += f" ({self._runs:,} runs{worst})"
            save(self.figure(key), folder / STEMS.get(key, key), title=title)

    def _each_run(self) -> Iterator[dict[str, Any]]:
        assert self.folder is not None
        for result in self._results:
            batch = load_run(self.folder / result.cell.folder)
            assert isinstance(batch, Batch)
            lead, found = (
                {"cell": result.cell.number, **_varied(result.cell)},
                self._found(result),
            )
            yield from ({**lead, **row.as_dict(), **found} for row in batch.runs)

    def _summed_up(self, result: CellResult) -> dict[str, Any]:
        def columns(keys: Sequence[str]) -> dict[str, Any]:
            found: dict[str, Any] = {}
            for key in keys:
                name = "converged_share" if key == SHARE.key else f"median_{key}"
                found |= _numbers([name, f"{name}_low", f"{name}_high"], result.estimates[key])
            return found

        cause = result.causes[0] if result.causes else {}
        return {
            "cell": result.cell.number,
            **_varied(result.cell),
            "runs": self._runs,
            "converged": result.converged,
            **columns(list(STEMS)),
            "folder": result.cell.folder if self.folder else None,
            "cause": cause.get("cause"),
            "reason": cause.get("reason"),
            "inert_attackers": _listed(result.inert),
            **self._found(result),
            **columns([key for key in MEASURES if key not in STEMS]),
        }

    def _found(self, result: CellResult) -> dict[str, Any]:
        keys = self._finished.search.ranges if self._finished.search else ()
        return {f"worst_{key}": result.search.get("found", {}).get(key) for key in keys}


def _varied(cell: Cell) -> dict[str, Any]:
    # A varied `seed` is the first of a batch, and `seed` is already each run's own.
    return {"first_seed" if key == "seed" else key: c.tabled for key, c in cell.choices.items()}


def _numbers(names: Sequence[str], values: Sequence[float]) -> dict[str, float | None]:
    return {name: None if math.isnan(v) else v for name, v in zip(names, values, strict=True)}


def _listed(attackers: Sequence[Any]) -> str | None:
    return ", ".join(map(str, attackers)) or None
