"""A sweep's results for people: a rounded table, and what must be said beside it."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from nashbed.errors import counted, some
from nashbed.sweeps.estimates import MEASURES, SHARE, CellResult
from nashbed.sweeps.grid import one_line
from nashbed.sweeps.opening import Finished
from nashbed.sweeps.search import Search
from nashbed.text import numbers, tables

INERT = "\N{DAGGER}"
INERT_WORDS = f"{INERT} an attacker altered nothing in any run"
_MAX_CELLS = 60
_MAX_NOTES = 10
_HEADINGS = {
    "converged": "converged",
    "converged_at": "median iterations",
    "squared_error": "median final error",
}


class Printout(NamedTuple):
    lead: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]

    def plain(self) -> str:
        return "\n".join(
            [self.lead, "", *tables.aligned([self.header, *self.rows]), "", *self.notes]
        )

    def html(self) -> str:
        notes = "<br>".join(map(escape, self.notes))
        return f"<p>{escape(self.lead)}</p>{tables.html(self.header, self.rows)}<p>{notes}</p>"


def written(result: CellResult, key: str) -> str:
    """An estimate with its interval."""
    measure = MEASURES[key]
    write = numbers.count if measure.whole else numbers.rounded
    return numbers.with_interval(
        result.estimates[key], numbers.percent if measure is SHARE else write
    )


def printout(sweep: Finished, shown: Sequence[str], folder: Path | None) -> Printout:
    """`shown` are the measures that get a column."""
    results, search = sweep.results, sweep.search
    listed = results[:_MAX_CELLS]
    columns = [("cell", [f"{each.cell.number}{INERT * bool(each.inert)}" for each in listed])]
    for index, varied in enumerate(sweep.keys):
        columns.append((varied.title, [varied.labels[each.cell.places[index]] for each in listed]))
    for key in search.ranges if search else ():
        found = [each.search.get("found", {}).get(key) for each in listed]
        columns.append((f"worst {key}", ["-" if v is None else f"{v:.6g}" for v in found]))
    for key in shown:
        heading = _HEADINGS.get(key, f"median {MEASURES[key].label}")
        columns.append((heading, [written(each, key) for each in listed]))
    if any(each.causes for each in listed):
        columns.append(("why not converged", [each.why for each in listed]))
    more = len(results) - len(listed)
    notes = [
        *([f"... and {more:,} more cells in the summary"] if more else []),
        "Brackets hold 95% intervals: Wilson's for shares, and order statistics for medians.",
        "A run that never converged counts as infinitely slow.",
        *(
            [f"{INERT_WORDS}, so the cell says nothing of that attack."]
            * any(o.inert for o in results)
        ),
        *(_on_search(search, results) if search else []),
        *_by_cell("Not converged", ((o, _reason(o)) for o in results if o.causes), "reasons"),
        *_by_cell("Warning", ((o, note) for o in results for note in o.notes), "warnings"),
        *([f"Tables and plots are in {folder}"] if folder else []),
    ]
    kept = f" ({sweep.resumed:,} already finished)" if sweep.resumed else ""
    cells = counted(len(results), "cell")
    rows = [list(row) for row in zip(*(texts for _, texts in columns), strict=True)]
    return Printout(
        f"{cells}{kept}, runs in each: {sweep.runs:,}", [c[0] for c in columns], rows, notes
    )


def _reason(result: CellResult) -> str:
    first = result.causes[0]
    return f"{first['reason']} (seed {first['seed']})"


def _on_search(search: Search, results: Sequence[CellResult]) -> list[str]:
    label = MEASURES[search.harm].label
    whole = list(dict.fromkeys(key for each in results for key in each.search.get("whole", ())))
    remarks = []
    for each in results:
        if not each.search:
            remarks.append((each, "its attack has none of these parameters, and ran as given"))
        elif all(trial.get("harm") is None for trial in each.search["trials"]):
            remarks.append((each, "this measure has no value there, so the final error chose"))
        elif each.search["flat"]:
            remarks.append(
                (
                    each,
                    "the harm was equal at all points tried, so the one shown is only an example",
                )
            )
    return [
        f"Each cell ran at the worst of at most {search.budget:,} points, by: {label}. The search "
        f"used {search.runs:,} seeds, and the table is from others. A worse point may exist.",
        *([f"Searched as whole numbers: {some(whole)}."] if whole else []),
        *_by_cell("Search", remarks, "remarks"),
    ]


def _by_cell(kind: str, said: Iterable[tuple[CellResult, str]], plural: str) -> list[str]:
    cells: dict[str, list[int]] = {}
    for result, note in said:
        cells.setdefault(one_line(note), []).append(result.cell.number)
    lines = [f"{kind}, cell {some(numbers, 8)}: {note}" for note, numbers in cells.items()]
    return lines[:_MAX_NOTES] + [f"More {plural} are in the cells' folders."] * (
        len(lines) > _MAX_NOTES
    )
