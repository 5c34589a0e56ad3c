"""`relay` with `sparse = true`: what it sends, and that it survives what the default does."""

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nashbed
from nashbed.algorithms.messages import Field
from nashbed.wire.frames import HEADER, SparseLayout
from support import SQUARE, SURE, assert_modes_agree, paper

SPARSE = {"name": "relay", "sparse": True}
NUMBERS = st.floats(allow_nan=False) | st.sampled_from(
    [0.0, -0.0, 127, 128, 255, 256, 65535, 65536]
)


@given(st.lists(NUMBERS, min_size=1, max_size=40))
def test_a_frame_is_read_back_exactly_and_is_as_long_as_was_counted(numbers):
    layout = SparseLayout([Field("sigma", (len(numbers),))], guards=True, rows=1)
    blocks = {"sigma": np.array([numbers], dtype=float)}
    frame = layout.frame(layout.prefix(7), blocks, 0)
    assert layout.decode(frame[HEADER.size :], 7) == blocks["sigma"].tobytes()
    assert layout.size(blocks)[0, 1] == len(frame)


@pytest.mark.parametrize(
    ("mask", "numbers"),
    [(b"\xc0", [1.0]), (b"\x80", ["1"]), (b"\x80", [[1]]), (b"\x80", None), (b"\x80\x00", [1.0])],
)
def test_numbers_that_do_not_fit_their_mask_are_a_fault(mask, numbers):
    layout = SparseLayout([Field("sigma", (3,))], guards=True, rows=1)
    assert layout.decode(msgpack.packb([7, mask, numbers]), 7) == "undecodable"


def test_on_a_perfect_network_it_takes_the_same_steps_with_far_fewer_bytes():
    keys = {"algorithm__step": 10, "algorithm__rounds": 4, "attacker": [], "trust": SURE}
    full, sparse = (
        nashbed.simulate(paper(algorithm={**SPARSE, "sparse": each}, iterations=40, **keys))
        for each in (False, True)
    )
    np.testing.assert_array_equal(sparse.x, full.x)
    assert sparse.summary["messages"] == full.summary["messages"]
    assert sparse.summary["bytes"] < 0.3 * full.summary["bytes"]


def test_a_lost_record_is_repeated_so_that_it_gets_round_a_long_ring():
    """Sent only once, a record would survive these 29 hops with a chance of 2e-9."""
    ring = {"network": {"generator": "ring", "players": 30}, "attacker": [], "game__a": 0.001}
    run = nashbed.simulate(
        paper(algorithm=SPARSE, conditions__loss=0.5, trust=SURE, iterations=500, **ring)
    )
    assert run.verdict == "converged"


@pytest.mark.parametrize(
    "keys",
    [
        {"algorithm": SPARSE, "limit": [{"at_most": 60}], "conditions": {"awake": 0.8}},
        {"algorithm": {**SPARSE, "signed": True}, "conditions": {"loss": 0.2, "delay": [0, 1]}},
    ],
)
def test_processes_send_what_the_simulator_counts_under_attack(keys):
    eve = {"id": "eve", "script": "bias", "to": [1], "from": [2], "turn_at": 5}
    scenario = {"network": {"edges": SQUARE}, "attacker": [eve], "trust": SURE, "iterations": 130}
    run = assert_modes_agree({**scenario, **keys, "runtime": {"barrier_every": 10}})
    assert run.verdict == "converged"
