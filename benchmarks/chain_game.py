"""A game that is not aggregative: each player wants to be near its goal and the next player."""

from nashbed.arrays import Floats

BATCHED = True


def cost(x: Floats, sigma: Floats, index: int) -> Floats:
    ahead = sigma[..., (index + 1) % sigma.shape[-1]]
    return (x - 2 * (index % 8)) ** 2 + (x - ahead) ** 2


def gradient(x: Floats, sigma: Floats, index: int) -> Floats:
    ahead = sigma[..., (index + 1) % sigma.shape[-1]]
    return 2 * (x - 2 * (index % 8)) + 2 * (x - ahead)
