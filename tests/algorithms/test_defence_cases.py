"""Scenarios on which a defence, or a claim about it, once failed."""

from pathlib import Path

import numpy as np
import pytest

import nashbed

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
