"""Scenarios on which a defence, or a claim about it, once failed."""

from pathlib import Path

import numpy as np
import pytest

import nashbed
from nashbed.check.command import check, describe

CASES = Path(__file__).parent / "cases"


def case(name, **keys):
    overrides = {key.replace("__", "."): value for key, value in keys.items()}
    return nashbed.load_scenario(CASES / f"{name}.toml", overrides)


@pytest.mark.parametrize("conditions", [{}, {"loss": 0.3, "delay": [0, 3]}])
def test_a_forged_usage_leaves_no_trace_in_the_multipliers(conditions):
    scenario = case("forged-usage", conditions=conditions, iterations=700 if conditions else 300)
    assert nashbed.simulate(scenario, runs=30, out=False).summary["converged"] == 30


@pytest.mark.parametrize("delay", [0, 2])
def test_a_stiff_coordinate_does_not_make_the_soft_one_swing(delay):
    scenario = case("two-slopes", conditions__delay=delay, iterations=1000 + 1000 * delay)
    assert nashbed.simulate(scenario, out=False).verdict == "converged"


def test_a_soft_coordinate_that_the_others_barely_move_costs_no_speed():
    def first_step(q, a):
        game = {"kind": "quadratic", "dimension": 2, "q": [q], "a": [a], "c": [[-300.0, -300.0]]}
        scenario = case("two-slopes", game={**game, "x_min": 0, "x_max": 99}, iterations=1)
        return nashbed.simulate(scenario, out=False).x[1, :, 1]

    np.testing.assert_allclose(first_step([1, 20], [0.01, 1]), first_step([20, 20], [1, 1]))


@pytest.mark.parametrize(
    "algorithm", [{"name": "relay"}, {"name": "relay", "step": "safe"}, {"name": "hardened"}]
)
def test_check_says_that_no_rule_covers_a_game_without_a_potential(algorithm):
    found = check(case("rotation", algorithm=algorithm, iterations=2).plan).results["step rule"]
    assert (found.status, found.facts[1]) == ("fails", "no_potential")
    assert bool(found.warnings) == ("step" in algorithm)
    assert nashbed.simulate(case("rotation", algorithm=algorithm)).verdict == "not_converged"


def test_a_small_constant_step_settles_without_a_potential():
    run = nashbed.simulate(case("rotation", algorithm__step=0.01, iterations=3000), out=False)
    assert run.verdict == "converged"


@pytest.mark.parametrize(
    ("name", "status", "fact"),
    [("two-slopes", "sampled", "affine_potential"), ("log-cost", "unknown", "curved_potential")],
)
def test_check_says_how_far_the_safe_step_is_proved(name, status, fact):
    plan = case(name, algorithm__step="safe", iterations=2).plan
    found = check(plan).results["step rule"]
    assert (found.status, found.facts[1]) == (status, fact)
    assert "step safe" in describe(plan)


def test_check_gives_the_timeout_with_which_no_shortcut_makes_a_record_lapse():
    plan = case("shortcut", iterations=2).plan
    found = check(plan).results["honest paths"]
    # Seven hops of five rounds each, and a stamp in every second round.
    assert (found.status, found.warnings, found.evidence) == (
        "fails",
        ("slow_paths",),
        {"needed": 36},
    )
    assert "conditions.timeout >= 36" in describe(plan)
    assert nashbed.simulate(case("shortcut")).verdict == "not_converged"
    mended = case("shortcut", conditions__timeout=36, iterations=2).plan
    assert check(mended).results["honest paths"].status == "holds"
    for every in 34, 37, 90:
        scenario = case("shortcut", conditions__timeout=36, attacker__params__every=every)
        assert nashbed.simulate(scenario, out=False).verdict == "converged"
