"""Draws a scenario that does not converge, and follows the advice that its run gives."""

import itertools
import random
from typing import Any

import nashbed
from benchmarks.soak import simulated

Keys = dict[str, Any]

_HOPELESS_TIMES = 10


def check(seed: int) -> list[str]:
    """A cure that fails, or a hopeless run that converges, is an error. Estimates are counted."""
    scenario, summary = _not_converged(seed)
    shown, cure = [f"cause {summary['cause']}"], summary["cure"]
    if more := summary["more_iterations"]:
        # The advised length leaves room for twice the estimate.
        arrived = _summary(scenario, cure)["converged_at"]
        good = arrived is not None and more / 2 <= arrived - summary["iterations"] <= 2 * more
        shown.append(f"estimates {'within' if good else 'not within'} a factor of two")
    elif cure:
        assert _summary(scenario, cure)["verdict"] == "converged", cure
        shown.append("cures that worked")
    if summary["hopeless"]:
        longer = _summary(scenario, {"iterations": _HOPELESS_TIMES * summary["iterations"]})
        assert longer["verdict"] == "not_converged", summary["reason"]
        shown.append("hopeless runs that stayed so")
    return shown


def _not_converged(seed: int) -> tuple[Keys, Keys]:
    drawn = (_draw(seed * 1000 + attempt) for attempt in itertools.count())
    runs = ((scenario, _summary(scenario, {})) for scenario in drawn)
    return next(run for run in runs if run[1]["verdict"] == "not_converged")


def _draw(seed: int) -> Keys:
    """The other soak's scenarios mostly fail for an attack or loss, so some get other troubles."""
    scenario, rng = simulated.draw(seed), random.Random(-seed)
    scenario["iterations"] = rng.randint(15, 120)
    scenario["runtime"] = {"log_every": scenario["iterations"]}
    if rng.random() < 0.5:
        scenario.pop("conditions", None)
    if rng.random() < 0.5:
        scenario["attacker"] = [each for each in scenario["attacker"][:1] if each["plays"]]
        scenario = _for_those_who_play(scenario)
    if rng.random() < 0.5 and scenario["algorithm"]["name"] != "koshal":
        usual = {"quadratic": 0.2, "phev": 8, "cournot": 2, "charging": 2}[scenario["game"]["kind"]]
        scenario["algorithm"]["step"] = float(f"{usual * 10 ** rng.uniform(-1.5, 1):.2g}")
    return scenario


def _for_those_who_play(scenario: Keys) -> Keys:
    """Cut the lists by player down to the honest players and the insiders that are left."""
    count = max(map(max, scenario["network"]["edges"])) + len(scenario["attacker"])
    for table in scenario["game"], *scenario.get("limit", ()):
        table.update({key: value[:count] for key, value in table.items() if type(value) is list})
    return scenario


def _summary(scenario: Keys, changes: Keys) -> Keys:
    return nashbed.simulate(nashbed.load_scenario(scenario, changes), out=False).summary
