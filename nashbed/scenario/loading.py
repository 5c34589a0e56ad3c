"""From a TOML file to a Scenario, and back."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from nashbed.errors import InputError
from nashbed.plan import Plan
from nashbed.readers.text import read_text
from nashbed.scenario import overrides as overriding
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.resolving import resolve
from nashbed.scenario.schema import MAX_SEED

PAPER = Path(__file__).with_name("paper.toml")
MAX_SCENARIO_BYTES = 32 * 2**20  # a saved scenario takes 20 MiB for the most links allowed
_LOOKALIKES = {"\u00a0": "no-break spaces", "\u201c": "curly quotes", "\u2212": "long minus signs"}


@dataclass(frozen=True)
class Scenario:
    """A validated scenario, to pass to `run` or `simulate`. Its attributes are internal."""

    plan: Plan = field(repr=False)
    resolved: dict[str, Any] = field(repr=False)
    copies: dict[str, bytes] = field(repr=False)

    def with_seed(self, seed: int | None) -> "Scenario":
        if seed is None:
            return self
        if isinstance(seed, bool) or seed != int(seed) or not 0 <= seed <= MAX_SEED:
            raise InputError(f"seed: give a whole number from 0 to 2^62, not {seed!r}")
        plan = replace(self.plan, seed=int(seed))
        return replace(self, plan=plan, resolved={**self.resolved, "seed": plan.seed})

    def as_files(self) -> dict[str, bytes]:
        """scenario.toml and inputs/: enough to repeat the run anywhere."""
        filled = {"tolerance": self.plan.tolerance, **self.resolved}
        return {"scenario.toml": tomli_w.dumps(filled).encode(), **self.copies}

    def save(self, folder: Path) -> None:
        for name, content in self.as_files().items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)


def load_scenario(
    path: str | Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read and validate a scenario; without a path, the paper's attack scenario.

    `overrides` maps dotted keys to values, as `--set` does: `{"algorithm.rounds": 4}`.
    """
    file = PAPER if path is None else Path(path)
    text = read_text(file, limit_bytes=MAX_SCENARIO_BYTES)
    try:
        data = overriding.apply(tomllib.loads(text), overrides or {})
        typed = set(overriding.texts(overrides or {}))
        inputs = Inputs(Path() if path is None else file.parent, typed)
        name = file.resolve().parent.name if file.stem == "scenario" else file.stem
        return Scenario(*resolve(data, name, inputs), inputs.copies)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{file}: is not valid TOML: {error}{_lookalikes(text)}") from None
    except InputError as error:
        raise InputError(f"{'the built-in scenario' if path is None else file}: {error}") from None


def _lookalikes(text: str) -> str:
    """Text pasted from a page or a word processor looks right, and is not."""
    found = [name for character, name in _LOOKALIKES.items() if character in text]
    return f"; the file has {found[0]}, so type plain ones in their place" if found else ""
