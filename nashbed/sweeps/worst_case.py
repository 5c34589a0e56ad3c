"""Which of the attacks' parameters `--search` reaches in one cell."""

import re

from nashbed.errors import InputError
from nashbed.plan import Plan
from nashbed.scenario.schema import is_number
from nashbed.scripts.declarations import declaration
from nashbed.scripts.entries import ATTACK
from nashbed.sweeps.optimiser import Span
from nashbed.sweeps.search import SearchedKey

_KEY = re.compile(r"(?:attacker\.(?:(?P<id>[^.]+)\.)?params\.)?(?P<name>\w+)")


def attack_parameter(key: str, low: float, high: float, plan: Plan) -> SearchedKey | str:
    """All attackers whose script takes it get one value. If there are none, return the reason."""
    if not (parts := _KEY.fullmatch(key)):
        raise InputError(
            f"--search {key}: only an attack's parameters can be searched; write NAME, "
            "attacker.params.NAME or attacker.ID.params.NAME, or use --tune"
        )
    name, sets, defaults, given = parts["name"], [], [], []
    for attack in plan.attacks:
        declared = declaration(attack.source, ATTACK, attack.params)
        if parts["id"] in (None, str(attack.id)) and declared and declared.binding.takes(name):
            sets.append(f"attacker.{attack.id}.params.{name}")
            defaults.append(declared.binding.defaults.get(name))
            given.append(attack.params.get(name, defaults[-1]))
    if not sets:
        return (
            "no attacker's script takes that parameter; "
            "`nashbed attacks` lists those of the built-in attacks"
        )
    if any(isinstance(each, bool | list | dict) for each in given):
        raise InputError(f"--search {key}: is not a number; use --vary for its values")
    # The ends alone do not tell: 0..1 for a share cannot mean just those two values.
    known = [each for each in defaults if is_number(each)] or given
    whole = all(isinstance(each, int) for each in (low, high, *known))
    start = given[0] if is_number(given[0]) and low <= given[0] <= high else None
    return SearchedKey(key, sets, Span(low, high, whole, start))
