"""A quadratic game with vector strategies. It has a potential, as both matrices are symmetric."""

from nashbed.arrays import Floats


def cost(x: Floats, sigma: Floats, own: Floats, shared: Floats, offset: Floats) -> Floats:
    return x @ (own @ x / 2 + shared @ sigma + offset)


def gradient(x: Floats, sigma: Floats, own: Floats, shared: Floats, offset: Floats) -> Floats:
    return own @ x + shared @ (sigma + x) + offset
