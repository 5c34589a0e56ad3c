import numpy as np
import pytest
from entries import entry, gradient

import nashbed
from support import assert_modes_agree

FALSE_DATA = {"link": [{"sender": 2, "receiver": 1, "script": "bias", "params": {"by": 10}}]}


def filtered(own, reports):
    """W-MSR, which drops one report on either side of its own value."""
    above, below = sorted(reports[reports > own]), sorted(reports[reports < own])
    return np.mean([own, *above[:-1], *below[1:], *reports[reports == own]])


def test_it_is_its_matrix_form_on_processes_and_in_the_simulator():
    run = assert_modes_agree(entry("filtering", iterations=20, conditions=FALSE_DATA))
    # Row 5 is the liar. Entry (i, j) is what i knows of j, and `added` is by receiver and sender.
    x, told, estimate, added = np.ones(5), np.zeros((6, 5)), np.zeros((5, 5)), np.zeros((6, 6))
    added[0, 1] = added[2, 5] = added[3, 5] = 10
    for k in range(1, 21):
        np.fill_diagonal(told, x)
        for i, j in np.ndindex(5, 5):
            senders = [each for each in range(6 if i in (2, 3) else 5) if each != i]
            estimate[i, j] = filtered(estimate[i, j], (told[:, j] + added[i])[senders])
        np.fill_diagonal(estimate, x)
        told = x + added[:, :5]
        x = np.clip(x - 0.2 * gradient(x, estimate.sum(axis=1)), 0, 10)
        np.testing.assert_allclose(run.x[k], x, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("trim", "trust", "withstands"),
    [(0, False, [False, False]), (0, True, [True, False]), (1, False, [True, True])],
)
def test_trust_stops_only_the_liar_and_filtering_stops_both(trim, trust, withstands):
    params = {"trim": trim, "trust": trust}
    attacks = {}, {"attacker": [], "conditions": FALSE_DATA}
    runs = [
        nashbed.simulate(entry("filtering", each, algorithm__params=params)) for each in attacks
    ]
    assert [run.verdict == "converged" for run in runs] == withstands
