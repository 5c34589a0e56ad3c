"""Searches an attack's parameters for the most harm, in one cell of a sweep."""

import itertools
import math
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nashbed.arrays import Floats
from nashbed.errors import InputError
from nashbed.network.ids import NodeId
from nashbed.plan import Plan
from nashbed.scenario.schema import is_number
from nashbed.scripts.declarations import declaration
from nashbed.scripts.entries import ATTACK
from nashbed.simulator.batch import simulate_batch
from nashbed.storage.run_reader import Batch, load_run
from nashbed.sweeps.estimates import MEASURES, estimate_of, measure_named, values_of
from nashbed.sweeps.optimiser import Point, Span, maximise

MAX_BUDGET = 1_000
_DEFAULT_RUNS = 20
_KEY = re.compile(r"(?:attacker\.(?:(?P<id>[^.]+)\.)?params\.)?(?P<name>\w+)")


class Search(NamedTuple):
    ranges: dict[str, tuple[float, float]]
    harm: str
    budget: int
    """The most points to try in a cell."""
    runs: int
    """At each point."""

    @property
    def most_runs(self) -> int:
        return self.budget * self.runs

    @classmethod
    def of(
        cls, ranges: Mapping[str, Any], harm: str, budget: int, runs: int | None, reported: int
    ) -> "Search":
        if not isinstance(ranges, Mapping):
            raise InputError('search: give a dict of parameters and ranges, as {"by": (0, 100)}')
        if not isinstance(budget, Integral) or not 2 <= budget <= MAX_BUDGET:
            raise InputError(f"--budget: give from 2 to {MAX_BUDGET:,} points, not {budget!r}")
        runs = min(reported, _DEFAULT_RUNS) if runs is None else runs
        if not isinstance(runs, Integral) or runs < 1:
            raise InputError(f"--search-runs: give a whole number from 1, not {runs!r}")
        checked = {key: _range(key, ends) for key, ends in ranges.items()}
        return cls(checked, measure_named(harm, "--harm").key, int(budget), int(runs))


class SearchedParameter(NamedTuple):
    """A searched parameter in one cell."""

    key: str
    name: str
    attackers: list[NodeId]
    """Those whose script takes it. They all get the same value."""
    span: Span


def parameters_of(search: Search, plan: Plan) -> list[SearchedParameter]:
    parameters: list[SearchedParameter] = []
    for key, (low, high) in search.ranges.items():
        who, name = _parts(key)
        takers, defaults, given = [], [], []
        for attack in plan.attacks:
            declared = declaration(attack.source, ATTACK, attack.params)
            if who in (None, str(attack.id)) and declared and declared.binding.takes(name):
                takers.append(attack.id)
                defaults.append(declared.binding.defaults.get(name))
                given.append(attack.params.get(name, defaults[-1]))
        if not takers:
            continue
        if any(isinstance(each, bool | list | dict) for each in given):
            raise InputError(f"--search {key}: is not a number; use --vary for its values")
        if any(each.name == name and set(each.attackers) & set(takers) for each in parameters):
            raise InputError(f"--search {key}: another --search sets it too; keep one of the two")
        # The ends alone do not tell: 0..1 for a share cannot mean just those two values.
        known = [each for each in defaults if is_number(each)] or given
        whole = all(isinstance(each, int) for each in (low, high, *known))
        start = given[0] if is_number(given[0]) and low <= given[0] <= high else None
        parameters.append(SearchedParameter(key, name, takers, Span(low, high, whole, start)))
    return parameters


def overrides_of(
    parameters: Sequence[SearchedParameter], found: Mapping[str, float]
) -> dict[str, float]:
    return {
        f"attacker.{attacker}.params.{parameter.name}": found[parameter.key]
        for parameter in parameters
        for attacker in parameter.attackers
    }


def search_cell(search: Search, plan: Plan) -> dict[str, Any]:
    """The cell's search.json. Every point meets the same seeds, from the plan's own on."""
    parameters, measure = parameters_of(search, plan), MEASURES[search.harm]
    sign = 1 if measure.worse == "higher" else -1
    harms: dict[Point, float] = {}

    def score(point: Point) -> tuple[float, ...]:
        with tempfile.TemporaryDirectory() as folder:
            simulate_batch(
                _at_point(plan, parameters, point), search.runs, Path(folder), lambda _: None
            )
            batch = load_run(folder)
            assert isinstance(batch, Batch)
            values, errors = (values_of(batch, m) for m in (measure, MEASURES["squared_error"]))
        harms[point] = estimate_of(values, measure).value
        # A median is flat over wide ranges, and "never" has no slope. What follows breaks ties.
        return (
            -math.inf if math.isnan(harms[point]) else sign * harms[point],
            float(np.sum(sign * values == math.inf)),
            sign * _mean(values[np.isfinite(values)]),
            _mean(errors),
        )

    keys = [parameter.key for parameter in parameters]
    best = maximise(score, [parameter.span for parameter in parameters], search.budget, plan.seed)
    return {
        "found": dict(zip(keys, best, strict=True)),
        "whole": [parameter.key for parameter in parameters if parameter.span.whole],
        "first_seed": plan.seed,
        "flat": len({f"{harm:.9g}" for harm in harms.values()}) == 1,
        "trials": [
            {"values": dict(zip(keys, point, strict=True)), "harm": _for_json(harm)}
            for point, harm in harms.items()
        ],
    }


def _at_point(plan: Plan, parameters: Sequence[SearchedParameter], point: Point) -> Plan:
    attacks = []
    for attack in plan.attacks:
        pairs = zip(parameters, point, strict=True)
        mine = {
            parameter.name: value for parameter, value in pairs if attack.id in parameter.attackers
        }
        attacks.append(attack._replace(params={**attack.params, **mine}))
    return replace(plan, attacks=tuple(attacks))


def _mean(values: Floats) -> float:
    return float((values / len(values)).sum()) if len(values) else 0.0


def _for_json(harm: float) -> float | str | None:
    return None if math.isnan(harm) else str(harm) if math.isinf(harm) else harm


def _parts(key: str) -> tuple[str | None, str]:
    if not isinstance(key, str) or not (found := _KEY.fullmatch(key)):
        raise InputError(
            f"--search {key}: only an attack's parameters can be searched; "
            "write NAME, attacker.params.NAME or attacker.ID.params.NAME"
        )
    return found["id"], found["name"]


def _range(key: str, given: Any) -> tuple[float, float]:
    _parts(key)
    listed = itertools.islice(given, 3) if isinstance(given, list | tuple | np.ndarray) else ()
    ends = [each.item() if isinstance(each, np.generic) else each for each in listed]
    if len(ends) != 2 or not all(map(is_number, ends)) or ends[0] >= ends[1]:
        raise InputError(f"--search {key}: give two numbers, the lower one first, not {given!r}")
    return ends[0], ends[1]
