"""What the tests of the entries on quadratic games share."""

import numpy as np

import nashbed
from support import EXAMPLES

C = np.array([-10.0, -12, -14, -9, -16, -11, -13, -8])


def entry(name, overrides=None, **keys):
    """Its scenario, with `a__b=...` for the key a.b."""
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    path = EXAMPLES / "gallery" / name / "scenario.toml"
    return nashbed.load_scenario(path, {**(overrides or {}), **keys})


def gradient(x, sigma):
    return 2.1 * x + C[: len(x)] + 0.1 * sigma


def ring(players):
    """Row i has a one for the player that i hears on a one-way ring."""
    return np.roll(np.eye(players), 1, axis=0)
