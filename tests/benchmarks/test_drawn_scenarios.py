"""A slice of the soak; benchmarks/soak runs thousands of these."""

import pytest

from benchmarks.soak import advice, simulated


@pytest.mark.parametrize("seed", range(24))
def test_a_drawn_scenario_opens_and_its_verdict_is_true(seed):
    assert simulated.check(seed)[0] in ("converged", "not_converged")


@pytest.mark.parametrize("seed", range(100_000, 100_008))
def test_the_advice_on_a_drawn_scenario_holds(seed):
    cause, *followed = advice.check(seed)
    assert cause.startswith("cause ")
    assert "estimates not within a factor of two" not in followed
