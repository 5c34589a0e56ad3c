"""[algorithm], resolved into Settings."""

from nashbed.algorithms import ALGORITHMS
from nashbed.algorithms.settings import Settings
from nashbed.errors import InputError, suggest
from nashbed.scenario.schema.algorithm import AlgorithmTable

_PAPERS_CONSTANT_STEP = 5
_PAPERS_DIMINISHING_STEP = {"scale": 8.0, "power": 0.65, "offset": 0.0}


def resolve_settings(table: AlgorithmTable, game_kind: str) -> Settings:
    """Also writes the defaults that were used back into the table."""
    name = table.name
    if name not in ALGORITHMS:
        raise InputError(f"algorithm.name: there is no {name!r}; {suggest(name, ALGORITHMS)}")
    options = {}
    for option in sorted({option for each in ALGORITHMS.values() for option in each.options}):
        value = getattr(table, option)
        if option in ALGORITHMS[name].options:
            options[option] = Settings._field_defaults[option] if value is None else value
            setattr(table, option, options[option])
        elif value is not None:
            raise InputError(f"algorithm.{option}: has no meaning for {name}; remove it")
    if name == "single-round" and table.rounds not in (None, 1):
        raise InputError("algorithm.rounds: single-round mixes once; remove it, or use fast")
    table.rounds = table.rounds or (1 if name == "single-round" else 2)
    if table.step is None:
        # The paper's steps suit the scale of its own game only.
        papers = _PAPERS_DIMINISHING_STEP if name == "single-round" else _PAPERS_CONSTANT_STEP
        table.step = papers if game_kind == "phev" and name != "hardened" else "auto"
    step = None
    if isinstance(table.step, dict):
        step = table.step["scale"], table.step["power"], table.step["offset"]
    elif table.step != "auto":
        step = float(table.step), 0.0, 0.0
    rounds = tuple(table.rounds) if isinstance(table.rounds, list) else (table.rounds,)
    return Settings(name, rounds, step, table.guards, **options)
