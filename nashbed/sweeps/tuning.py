"""Which keys `--tune` reaches in one cell, and how their ranges are searched."""

import math
from typing import Any

from nashbed.errors import InputError
from nashbed.scenario.loading import Scenario, load_scenario
from nashbed.scenario.schema import is_number
from nashbed.scripts.declarations import declaration
from nashbed.scripts.entries import ALGORITHM, TRUST_RULE
from nashbed.sweeps.optimiser import Span
from nashbed.sweeps.search import SearchedKey

_TABLES = ("algorithm.", "trust.", "conditions.")
_LOGARITHMIC_FROM = 10  # Steps and gains act by their ratios, even within a narrow range.


def tuned_key(key: str, low: float, high: float, scenario: Scenario) -> SearchedKey | str:
    """If the scenario takes neither end of the range, the key does not apply: return the reason."""
    if not key.startswith(_TABLES):
        raise InputError(
            f"--tune {key}: only keys of [algorithm], [trust] and [conditions] can be tuned, such "
            "as algorithm.step or algorithm.params.NAME; --search takes an attack's parameters"
        )
    refusals = [reason for end in (low, high) if (reason := _refusal(scenario, key, end))]
    if len(refusals) == 2:
        return refusals[0]
    if refusals:
        raise InputError(f"--tune {key}: an end of its range is refused; {refusals[0]}")
    default, given = _default(scenario, key), _given(scenario, key)
    start = default if given is None else given
    # A file's parameter takes any number, so only its default tells whether it is a count.
    is_count = (
        isinstance(start if default is None else default, int)
        if ".params." in key
        else bool(_refusal(scenario, key, low + 0.5))
    )
    whole = is_count and isinstance(low, int) and isinstance(high, int)
    # Values are tried as they are printed: to three digits, and more in a narrow range.
    digits = 3 + max(math.floor(math.log10(max(-low, high) / (high - low)) + 0.3), 0)
    start = start if is_number(start) and low <= start <= high else None
    return SearchedKey(key, [key], Span(low, high, whole, start, _LOGARITHMIC_FROM, digits))


def _refusal(scenario: Scenario, key: str, value: float) -> str | None:
    try:
        load_scenario(scenario, {key: value})
    except InputError as error:
        return str(error)
    return None


def _given(scenario: Scenario, key: str) -> Any:
    value: Any = scenario.resolved
    for word in key.split("."):
        value = value.get(word) if isinstance(value, dict) else None
    return value


def _default(scenario: Scenario, key: str) -> Any:
    """The number that the algorithm's or the trust rule's file gives this parameter, if any."""
    settings = scenario.plan.settings
    files = {"algorithm": (settings.code, ALGORITHM), "trust": (settings.rule, TRUST_RULE)}
    code, entry = files.get(key.partition(".")[0], (None, ALGORITHM))
    declared = declaration(code.source, entry, code.params) if code else None
    default = declared.binding.defaults.get(key.rpartition(".")[2]) if declared else None
    return default if is_number(default) else None
