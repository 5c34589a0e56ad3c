import numpy as np
from entries import entry, gradient

import nashbed
from nashbed.network.draws import id_word
from support import assert_modes_agree


def test_it_is_its_matrix_form_on_processes_and_in_the_simulator():
    scenario = entry("gossip", iterations=40)
    run, linked = assert_modes_agree(scenario), np.zeros((8, 8), dtype=bool)
    linked[*(np.array(scenario.plan.network.links).T - 1)] = True
    x, sigma, messages = np.ones(8), np.full(8, 8.0), 0
    for k in range(1, 41):
        rng = np.random.default_rng([scenario.plan.seed, id_word("common to all players"), k])
        pair = rng.permutation(8) // 2
        talking = linked & (pair == pair[:, None])
        sigma = sigma - (np.diag(talking.sum(axis=1)) - talking) @ sigma / 2
        x, old = np.clip(x - 0.1 * gradient(x, sigma), 0, 10), x
        sigma, messages = sigma + 8 * (x - old), messages + talking.sum()
        np.testing.assert_allclose(run.x[k], x, rtol=0, atol=1e-9)
    assert run.summary["messages"] == messages > 0


def test_with_chords_the_same_messages_achieve_more():
    def error_after(messages, chords, iterations):
        batch = nashbed.simulate(
            entry("gossip", network__chords=chords, iterations=iterations), runs=3
        )
        assert batch.sent["messages"][-1] >= messages
        return batch.errors["median"][np.searchsorted(batch.sent["messages"], messages)]

    assert error_after(400, 16, 100) < error_after(400, 0, 200) / 10
