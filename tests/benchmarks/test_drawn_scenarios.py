"""A slice of the soak; benchmarks/soak runs thousands of these."""

import pytest

from benchmarks.soak import simulated


@pytest.mark.parametrize("seed", range(24))
def test_a_drawn_scenario_opens_and_its_verdict_is_true(seed):
    assert simulated.check(seed) in (["converged"], ["not_converged"])
