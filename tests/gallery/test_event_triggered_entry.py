import numpy as np
from entries import entry, gradient, ring

import nashbed
from support import assert_modes_agree


def test_it_is_its_matrix_form_on_processes_and_in_the_simulator():
    run = assert_modes_agree(entry("event-triggered", iterations=60))
    laplacian = 2 * np.eye(8) - ring(8) - ring(8).T
    x, sigma, public, spoken = np.ones(8), np.full(8, 8.0), np.zeros(8), 0
    for k in range(1, 61):
        gap = (sigma - public) / 0.93**k
        speaks = np.abs(gap) >= 2
        public = public + speaks * np.clip(np.round(gap), -7, 7) * 0.93**k
        sigma = sigma - 0.25 * laplacian @ public
        x, old = np.clip(x - 0.2 * gradient(x, sigma), 0, 10), x
        sigma, spoken = sigma + 8 * (x - old), spoken + speaks.sum()
        np.testing.assert_allclose(run.x[k], x, rtol=0, atol=1e-9)
    assert (run.summary["messages"], run.summary["bits"]) == (2 * spoken, 8 * spoken)


def test_a_higher_threshold_converges_with_fewer_bits():
    bits = [
        nashbed.simulate(entry("event-triggered", algorithm__params__threshold=threshold)).summary[
            "bits_to_converge"
        ]
        for threshold in (0, 0.5, 2)
    ]
    assert bits[0] > bits[1] > bits[2]
