"""`nashbed report`: one self-contained page, and its figures as files for a paper."""

import base64
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from nashbed.errors import InputError
from nashbed.folder.detection import assess
from nashbed.folder.reader import Batch, Run, load_run
from nashbed.look import style
from nashbed.report import error_figures, state_figures, tables, trust_figures
from nashbed.report.drawing import Plate

FIGURES = (
    *("error", "strategies", "aggregate", "profile", "beta", "network"),
    *("error-spread", "share-converged", "comparison"),
)
"""Every name that a report may use in figures/. Files of other names are the user's."""


def write_report(folders: Sequence[Path], out: Path | None = None) -> Path:
    """Report on a run or a batch, or compare several. Return the path of the page."""
    if not folders:
        raise InputError("report: name at least one run folder, such as runs/<time>-<name>")
    results = [load_run(folder) for folder in folders]
    home = results[0].folder if out is None else Path(out)
    with style.styled():
        plates = [plate for plate in _plates(results) if plate]
    content = _describe(results[0]) if len(results) == 1 else _compare(results)
    page = home / "report.html"
    try:
        home.mkdir(parents=True, exist_ok=True)
        images = _save(plates, home / "figures")
        page.unlink(missing_ok=True)  # a folder from elsewhere may hold a link of this name
        page.write_text(_render(figures=zip(plates, images, strict=True), **content), "utf-8")
    except OSError as error:
        raise InputError(
            f"{home}: cannot write the report there ({error.strerror}); "
            "choose another folder with --out"
        ) from None
    return page


def _plates(results: Sequence[Run | Batch]) -> Iterator[Plate | None]:
    first = results[0]
    if len(results) > 1:
        yield error_figures.comparison(results, _names(results))
    elif isinstance(first, Batch):
        yield error_figures.spread(first)
        if first.summary["converged"] is not None:
            yield error_figures.share_converged(first)
    else:
        if len(first.iterations):
            yield error_figures.error(first)
            yield state_figures.profile(first)
            yield state_figures.strategies(first)
            yield state_figures.aggregate(first)
            yield trust_figures.beta(first)
        yield trust_figures.network(first)


def _describe(result: Run | Batch) -> dict[str, Any]:
    summary, notes = result.summary, _notes(result)
    about = [summary["algorithm"], f"seed {summary['seed']}"]
    if isinstance(result, Batch):
        found, listed = None, tables.of_batch(result)
        about[1] = f"seeds {summary['seed']} to {summary['seed'] + summary['runs'] - 1}"
    else:
        found = assess(result)
        listed = tables.of_run(result, found)
        attackers = len(result.network["nodes"]) - len(result.players)
        about += [_count(len(result.players), "honest player"), _count(attackers, "attacker")]
        about.append(summary["mode"])
    return {
        "title": summary["name"],
        "about": [*about, f"tolerance {summary['tolerance']:g}"],
        "verdict": tables.verdict(result) if isinstance(result, Run) else None,
        "facts": tables.facts(result, found),
        "notes": notes,
        "tables": listed,
        "versions": summary["versions"],
    }


def _compare(results: Sequence[Run | Batch]) -> dict[str, Any]:
    names = _names(results)
    return {
        "title": f"{len(results)} runs compared",
        "about": names,
        "verdict": None,
        "facts": {},
        "notes": [
            f"{name}: {note}"
            for name, each in zip(names, results, strict=True)
            for note in _notes(each)
        ],
        "tables": tables.of_several(results, names),
        "versions": {},
    }


def _notes(result: Run | Batch) -> list[str]:
    notes = [*filter(None, [result.summary["reason"]]), *result.summary["warnings"]]
    if isinstance(result, Run) and not len(result.iterations):
        notes.append("no iteration was logged, so there are no curves")
    return notes


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _names(results: Sequence[Run | Batch]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart."""
    paths = [each.folder.resolve().parts for each in results]
    depth = 1
    while len({parts[-depth:] for parts in paths}) < len(set(paths)):
        depth += 1
    return [str(Path(*parts[-depth:])) for parts in paths]


def _save(plates: Sequence[Plate], folder: Path) -> list[str]:
    """Replace the last report's figures, and return the new ones in base 64."""
    for name in FIGURES:
        for suffix in ("png", "pdf"):
            (folder / f"{name}.{suffix}").unlink(missing_ok=True)
    for plate in plates:
        style.save(plate.figure, folder / plate.name)
    return [base64.b64encode((folder / f"{p.name}.png").read_bytes()).decode() for p in plates]


def _render(**content: Any) -> str:
    here = files("nashbed.report")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string((here / "report.html").read_text("utf-8"))
    return template.render(css=(files("nashbed.look") / "page.css").read_text("utf-8"), **content)
