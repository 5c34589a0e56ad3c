"""Attackers that are seen only while they lie, alone and in collusion."""

import numpy as np
import pytest

import nashbed
from support import EXAMPLES, assert_modes_agree, events_of, paper, write_scenario

EXACT = {"legitimate": [[0.75, 0.75]], "malicious": [[0, 0]]}
BY_ROUND = """
def attack(m, view):
    if view.receiver == 2:
        return m
    return [m, m.replace(sigma=m.sigma + 1), m, None, m, b"junk", m, [m, m], m, m][view.round % 10]
"""


def test_samples_are_malicious_on_the_link_and_in_the_round_of_a_lie(tmp_path):
    attacker = {"id": 9, "script": "a.py", "samples": "when-lying", "to": [1, 2], "from": [3]}
    keys = {"algorithm": {"rounds": 1}, "iterations": 30, "trust": EXACT}
    run = assert_modes_agree(
        write_scenario(tmp_path, {"a.py": BY_ROUND}, attacker=[attacker], **keys)
    )
    lies = np.isin(np.arange(1, 31) % 10, [1, 3, 5, 7])
    np.testing.assert_equal(np.diff(run.beta[9, 1]), np.where(lies, -0.5, 0.25))
    np.testing.assert_equal(np.diff(run.beta[9, 2]), 0.25)


@pytest.mark.parametrize(("params", "caught"), [({}, False), ({"share": 0.4}, True)])
def test_a_patient_liar_stays_just_below_the_share_at_which_it_is_caught(params, caught):
    keys = {"attacker__script": "patient", "attacker__params": params, "trust": EXACT}
    run = nashbed.simulate(paper(attacker__samples="when-lying", **keys))
    assert (run.verdict == "converged") == caught
    # beta has no drift at a share of 1/3, and by default it keeps a tenth below that.
    share = (np.diff(run.beta[8, 3]).sum() / 400 - 0.25) / -0.75
    assert share == pytest.approx(0.4 if caught else 0.3, abs=0.005)


def test_a_pair_gets_away_with_what_one_alone_does_not():
    path = EXAMPLES / "collusion.toml"
    pair = assert_modes_agree(
        nashbed.load_scenario(path, {"trust": {"quality": 1}, "iterations": 100})
    )
    lies = [1 - np.diff(pair.beta[link])[:3] for link in (("east", 3), ("west", 6))]
    assert np.all(sum(lies) <= 2)  # never both in one round; later the cap on beta hides it
    assert all(beta[-1] > 0 for beta in pair.beta.values())
    alone = {
        "id": "east",
        "script": "take-turns",
        "params": {"share": 0.7},
        "samples": "when-lying",
        "to": [3],
    }
    run = nashbed.simulate(nashbed.load_scenario(path, {"attacker": [alone]}))
    assert run.verdict == "converged" and events_of(run, "distrust", neighbor="east")
