"""The report's numbers, as text: headline facts and tables."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from nashbed.folder.detection import Assessment, Change, Detection, assess, isolation_time
from nashbed.folder.reader import Batch, Run
from nashbed.folder.standings import onset
from nashbed.model.ids import NodeId
from nashbed.reports.settings import flatten, read_settings

MOST_ROWS = 1000
NONE = "\N{EN DASH}"
_CAUSES = {
    "beta": "beta fell below zero",
    "fault": "a missing or invalid message",
    "absence": "an end of the link was absent",
    "unknown": "beta or a fault: the log is too thin to tell",
}


class Table(NamedTuple):
    name: str
    title: str
    note: str
    header: Sequence[str]
    rows: list[list[str]]
    left_out: int


def text(value: Any) -> str:
    if value is None:
        return NONE
    if isinstance(value, float):
        return f"{value:,.0f}" if 999.5 <= value < 1e6 else f"{value:.3g}"
    return f"{value:,}" if type(value) is int else str(value)


def exact(median: float | None) -> str:
    """A median of iterations is whole, or half-way between."""
    return NONE if median is None else f"{median:,.1f}".removesuffix(".0")


def facts(result: Run | Batch, found: Assessment | None) -> dict[str, str]:
    summary = result.summary
    if isinstance(result, Batch):
        runs, converged = summary["runs"], summary["converged"]
        return {
            "Converged": NONE if converged is None else f"{converged:,} of {runs:,}",
            "Iterations": text(summary["iterations"]),
            "Median squared error": text(summary["median_squared_error"]),
            "Median converged at": exact(summary["median_converged_at"]),
        }
    done, planned = summary["iterations"], summary["planned_iterations"]
    return {
        "Iterations": text(done) if done == planned else f"{done:,} of {planned:,}",
        "Squared error": text(summary["squared_error"]),
        "Converged at": text(summary["converged_at"]),
        "Detection time": _overall(found.detections) if found else NONE,
        "False alarms": text(len(found.false_alarms)) if found else NONE,
    }


def of_run(run: Run, found: Assessment | None) -> list[Table]:
    trust = []
    if found:
        trust = [_attackers(run, found), _detections(found), _false_alarms(found), _changes(found)]
    return [*trust, _faults(run), _traffic(run)]


def of_batch(batch: Batch) -> list[Table]:
    ranked = sorted(
        batch.runs,
        key=lambda row: (row.converged_at is None, row.converged_at, row.squared_error or 0),
        reverse=True,
    )
    header = "seed", "verdict", "converged at", "squared error", "last change of trust"
    rows = [[str(row.seed), row.verdict.replace("_", " "), *row[2:]] for row in ranked[:10]]
    note = "To look into one, simulate this folder's scenario.toml with its seed."
    return [_table("slowest", "Slowest runs", note, header, rows)]


def of_several(results: Sequence[Run | Batch], names: Sequence[str]) -> list[Table]:
    header = ["run", "algorithm", "verdict", "iterations", "squared error", "converged at"]
    header += ["detection time", "false alarms", "messages", "bytes"]
    rows = []
    for each, name in zip(results, names, strict=True):
        summary = each.summary
        if isinstance(each, Run):
            cells = [verdict(each), *facts(each, assess(each)).values()]
            cells += [summary["messages"], summary["bytes"]]
        else:
            cells = [verdict(each), *list(facts(each, None).values())[1:], *[NONE] * 4]
        rows.append([name, summary["algorithm"], *cells])
    note = "A batch gives its medians." if any(isinstance(r, Batch) for r in results) else ""
    settings = [flatten(read_settings(each.folder)) for each in results]
    differences = [
        [key, *(_setting(each.get(key)) for each in settings)]
        for key in dict.fromkeys(key for each in settings for key in each)
        if any(each.get(key) != settings[0].get(key) for each in settings)
    ]
    return [
        _table("runs", "Results", note, header, rows),
        _table("differences", "Where the scenarios differ", "", ["key", *names], differences),
    ]


def verdict(result: Run | Batch) -> str:
    if isinstance(result, Run):
        return result.verdict.replace("_", " ")
    converged, runs = result.summary["converged"], result.summary["runs"]
    return "unknown" if converged is None else f"{converged:,} of {runs:,} converged"


def _table(
    name: str, title: str, note: str, header: Sequence[str], rows: Sequence[Iterable[Any]]
) -> Table:
    shown = [[text(value) for value in row] for row in islice(rows, MOST_ROWS)]
    return Table(name, title, note, header, shown, len(rows) - len(shown))


def _setting(value: Any) -> str:
    written = NONE if value is None else str(value)
    return written if len(written) <= 40 else written[:39] + "…"


def _overall(detections: Sequence[Detection]) -> str:
    outcomes = {each.outcome for each in detections} - {"no attack"}
    if outcomes in (set(), {"never trusted"}):
        return "never trusted" if outcomes else "no attack"
    return "not caught" if "not caught" in outcomes else text(isolation_time(detections))


def _attackers(run: Run, found: Assessment) -> Table:
    links: dict[NodeId, list[Detection]] = defaultdict(list)
    for each in found.detections:
        links[each.attacker].append(each)
    rows = [
        (
            *(str(node["id"]), node["script"], "injected" if node["injected"] else "scenario"),
            *(node["join_at"], onset(node), len(links[node["id"]]), _overall(links[node["id"]])),
        )
        for node in run.network["nodes"]
        if node["role"] != "honest"
    ]
    header = "attacker", "script", "origin", "joins at", "onset", "victims", "detection time"
    note = (
        "Detection time is the number of iterations from the onset of an attack until it is shut "
        "out for good. An attacker's is that of its slowest victim, and the run's that of its "
        "slowest attacker."
    )
    return _table("attackers", "Attackers", note, header, rows)


def _detections(found: Assessment) -> Table:
    header = ["attacker", "victim", "outcome", "onset", "first distrusted at", "shut out at"]
    header += ["detection time", "iterations believed"]
    rows = [
        (
            *(str(each.attacker), str(each.player), each.outcome, each.onset),
            *(each.first_distrusted_at, each.shut_out_at, each.time, each.exposure),
        )
        for each in sorted(found.detections, key=lambda each: (each.onset, str(each.attacker)))
    ]
    times = [each.time for each in found.detections if each.outcome == "caught" and each.time]
    note = (
        f"Median over the links caught: {exact(statistics.median(times))}."
        if len(times) > 2
        else ""
    )
    return _table("detections", "Detection times by link", note, header, rows)


def _false_alarms(found: Assessment) -> Table:
    rows = [
        [each.iteration, str(each.player), str(each.neighbor)]
        + ([each.until, each.until - each.iteration] if each.until else ["never", None])
        for each in found.false_alarms
    ]
    note = "Beta fell below zero for a neighbour that was present and had not attacked."
    others = Counter(each.cause for each in found.changes if not each.hostile)
    words = {"fault": "a fault", "absence": "an absence", "unknown": "an unknown cause"}
    counts = [f"{n:,} from {words[cause]}" for cause, n in others.items() if cause in words]
    if counts:
        note += f" Other distrust of such neighbours is not counted: {', '.join(counts)}."
    header = "iteration", "player", "neighbour", "trusted again at", "iterations lost"
    return _table("false-alarms", "False alarms", note, header, rows)


def _changes(found: Assessment) -> Table:
    rows = [
        (
            *(each.iteration, str(each.player), "trusts" if each.trusted else "distrusts"),
            *(str(each.neighbor), _CAUSES.get(each.cause or "", ""), _remark(each)),
        )
        for each in found.changes
    ]
    header = "iteration", "player", "now", "neighbour", "because", "remark"
    note = "Each holds from the iteration given."
    return _table("changes", "Classification changes", note, header, rows)


def _remark(change: Change) -> str:
    if change.hostile and change.cause != "absence":
        return "attacker believed" if change.trusted else "attacker shut out"
    return "false alarm" if change.is_false_alarm else ""


def _faults(run: Run) -> Table:
    first: dict[tuple[str, str, str], int] = {}
    counts: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for event in run.events:
        if event["event"] == "fault" and event["iteration"] <= run.summary["iterations"]:
            key = str(event["player"]), str(event["neighbor"]), event["reason"]
            first.setdefault(key, event["iteration"])
            # A restarted player counts from 1 again, so keep the last count of each of its lives.
            if counts[key] and counts[key][-1] < event["count"]:
                counts[key].pop()
            counts[key].append(event["count"])
    rows = []
    for key, lives in counts.items():
        least, most = sum(lives), 2 * sum(lives) - len(lives)
        rows.append([first[key], *key, least if least == most else f"{least:,} to {most:,}"])
    note = "Missing or invalid messages. The log keeps the 1st, 2nd, 4th… of each kind on a link."
    header = "first at", "player", "neighbour", "reason", "iterations at fault"
    return _table("faults", "Faults", note, header, rows)


def _traffic(run: Run) -> Table:
    summary = run.summary
    messages, size = summary["messages"], summary["bytes"]
    header = "rounds", "messages", "bytes", "bytes per message", "rounds per second", "start-up (s)"
    row = [summary["rounds"], messages, size, size / messages if messages else None]
    row += [summary["rounds_per_second"], summary["startup_seconds"]]
    note = "What the honest players sent, counted once per receiver."
    return _table("traffic", "Messages and bytes", note, header, [row])
