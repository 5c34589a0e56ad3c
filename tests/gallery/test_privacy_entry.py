import numpy as np
import pytest
from entries import entry, gradient, ring

import nashbed
from nashbed.network.draws import id_word
from support import assert_modes_agree

AVERAGE = (np.eye(5) + ring(5) + ring(5).T) / 3


def test_it_is_its_matrix_form_on_processes_and_in_the_simulator():
    scenario = entry("privacy", iterations=30)
    run = assert_modes_agree(scenario)
    generators = [np.random.default_rng([scenario.plan.seed, id_word(i)]) for i in range(1, 6)]
    noise = np.transpose([rng.laplace(size=30) for rng in generators])
    x, mean, told, mixed = np.ones(5), np.ones(5), [], []
    for k in range(1, 31):
        told.append(mean + 0.9**k * noise[k - 1])
        mixed.append(AVERAGE @ told[-1])
        x, old = x - 0.45 * 0.88**k * gradient(x, 5 * mixed[-1]), x
        mean = mixed[-1] + x - old
        np.testing.assert_allclose(run.x[k], x, rtol=0, atol=1e-9)

    def misfit(c):
        """The noise that player 1 must have drawn if it had this c, in rounds 2 to 29."""
        own, draws = 1.0, []
        for k in range(1, 29):
            move = -0.45 * 0.88**k * (2.1 * own + c + 0.5 * mixed[k - 1][0])
            own += move
            draws.append((told[k][0] - mixed[k - 1][0] - move) / 0.9 ** (k + 1))
        return np.array(draws)

    (best,), *_ = np.linalg.lstsq((misfit(0) - misfit(1))[:, None], misfit(0))
    assert run.attacker_variables["eve"]["c"][-1] == pytest.approx(best, abs=1e-9)
    assert run.summary["guess_error"] == pytest.approx((best + 10) ** 2)


def test_noise_costs_the_players_and_the_eavesdropper_alike():
    def mean_errors(noise):
        batch = nashbed.simulate(entry("privacy", algorithm__params__noise=noise), runs=8)
        return np.array([batch.measure(key).mean() for key in ("squared_error", "guess_error")])

    assert mean_errors(0)[1] < 1e-20
    assert (mean_errors(1) > 30 * mean_errors(0.1)).all()
