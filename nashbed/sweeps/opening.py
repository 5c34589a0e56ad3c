"""Opens the folder of a sweep."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from nashbed.errors import InputError
from nashbed.storage import FORMAT
from nashbed.storage.parsing import read_json, spoilt
from nashbed.storage.run_reader import Batch, load_run
from nashbed.sweeps.estimates import MEASURES, CellResult
from nashbed.sweeps.grid import MAX_CELLS, Choice, VariedKey, cells_of
from nashbed.sweeps.labels import KeyLabels, labels_of
from nashbed.sweeps.resuming import MANIFEST
from nashbed.sweeps.search import Search

SEARCH = "search.json"
_Shape = TypeVar("_Shape", bound=BaseModel)


class _Manifest(BaseModel):
    format: int
    vary: list[tuple[str, list[str]]]
    runs: int
    search: Search | None = None


class _Searched(BaseModel):
    found: dict[str, int | float]
    whole: list[str]
    first_seed: int
    flat: bool
    trials: list[dict[str, Any]]


class Finished(NamedTuple):
    """What the folder of a finished sweep holds."""

    folder: Path
    keys: list[KeyLabels]
    results: list[CellResult]
    runs: int
    search: Search | None
    resumed: int = 0
    """How many cells an earlier command had finished."""


def open_sweep(folder: str | Path) -> Finished:
    home = Path(folder)
    if not (home / MANIFEST).is_file():
        raise InputError(f"{home}: no {MANIFEST} there; name the folder that a sweep wrote")
    held = _read(_Manifest, home / MANIFEST)
    if held.format != FORMAT:
        raise InputError(f"{home}: has format {held.format}, and we read {FORMAT}; upgrade nashbed")
    if not 0 < math.prod(len(texts) for _, texts in held.vary) <= MAX_CELLS:
        raise spoilt(home / MANIFEST, f"it needs from 1 to {MAX_CELLS:,} cells")
    if held.search and held.search.harm not in MEASURES:
        raise spoilt(home / MANIFEST, f"{held.search.harm!r} is no measure")
    axes = [VariedKey(key, list(map(Choice.saved, texts))) for key, texts in held.vary]
    results = []
    for cell in cells_of(axes):
        place = home / cell.folder
        if not (place / "summary.json").is_file():
            raise InputError(
                f"{home}: cell {cell.number} is not finished; repeat the sweep to resume"
            )
        search = _read(_Searched, place / SEARCH).model_dump() if (place / SEARCH).exists() else {}
        results.append(CellResult.of(cell, _batch(place, held.runs), search))
    keys = [labels_of(axis, index, results) for index, axis in enumerate(axes)]
    return Finished(home, keys, results, held.runs, held.search)


def finished(folder: Path, runs: int) -> Batch | None:
    with suppress(InputError):
        return _batch(folder, runs)
    return None


def searched(folder: Path) -> dict[str, Any]:
    """The cell's finished search, or else nothing."""
    with suppress(InputError):
        return _read(_Searched, folder / SEARCH).model_dump()
    return {}


def _batch(folder: Path, runs: int) -> Batch:
    batch = load_run(folder)
    if not isinstance(batch, Batch) or batch.summary["runs"] != runs:
        raise spoilt(folder / "summary.json", f"it is not that of a batch of {runs:,} runs")
    _ = batch.runs, batch.errors  # reading the tables checks that they are whole
    return batch


def _read(shape: type[_Shape], path: Path) -> _Shape:
    try:
        return shape.model_validate(read_json(path))
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "its content"
        raise spoilt(path, f"{key} is wrong ({first['msg'].lower()})") from None
