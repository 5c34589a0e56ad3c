"""Trajectories of the first release, 86035b2: three players, at a few iterations each."""

import json

import numpy as np
import pytest

import nashbed
from support import EXAMPLES, VECTORS

SAMPLES = list(map(json.loads, (VECTORS / "released" / "samples.jsonl").read_text().splitlines()))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample["name"])
def test_a_released_scenario_keeps_its_trajectory(sample):
    path = sample["example"] and EXAMPLES / f"{sample['example']}.toml"
    run, at = nashbed.simulate(nashbed.load_scenario(path, sample["keys"])), sample["iterations"]
    for name in "x", "sigma":
        found = np.atleast_3d(getattr(run, name))[at, :3, 0]
        np.testing.assert_allclose(found, sample[name], rtol=1e-13, atol=1e-9)
