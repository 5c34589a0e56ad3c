import numpy as np
import pytest

import nashbed
from nashbed.network.draws import id_word
from support import EXAMPLES, assert_modes_agree

SCENARIO = EXAMPLES / "gallery" / "bandit" / "scenario.toml"
C = np.array([-2.6, -3.0, -3.6, -2.8, -3.2])
WEIGHTS = sum(np.roll(np.eye(5), shift, axis=0) for shift in (-1, 0, 1)) / 3


def matrix_form(iterations):
    draws = [np.random.default_rng([1, id_word(i)]).random(iterations + 1) for i in range(1, 6)]
    y, sigma = np.full(5, 3.0), np.full(5, 15.0)
    for k, z in enumerate(np.where(np.transpose(draws) < 0.5, -1, 1), 1):
        delta = 1 / k**0.25
        yield (x := np.clip(y + delta * z, -5, 5))
        sigma = WEIGHTS @ sigma
        cost = x**2 + C * x + 0.2 * (sigma + x - y) * x
        y, old = np.clip(y - z * cost / delta / (k + 10), -5, 5), y
        sigma = sigma + 5 * (y - old)


def test_it_is_its_matrix_form_on_processes_and_in_the_simulator():
    run = assert_modes_agree(nashbed.load_scenario(SCENARIO, {"iterations": 40}))
    np.testing.assert_allclose(run.x, list(matrix_form(40)), rtol=0, atol=1e-9)
    assert run.summary["warnings"] == []


@pytest.mark.parametrize(("power", "slope"), [(1 / 8, -1 / 4), (1 / 4, -1 / 2)])
def test_the_mean_squared_error_falls_at_the_stated_rate(power, slope):
    scenario = nashbed.load_scenario(
        SCENARIO, {"iterations": 1000, "algorithm.params.power": power}
    )
    error = nashbed.simulate(scenario, runs=60).errors["mean"][100:]
    fitted = np.polyfit(np.log(np.arange(100, 1001)), np.log(error), 1)[0]
    assert fitted == pytest.approx(slope, abs=0.08)
