import numpy as np

BATCHED = True


def price(iteration, power):
    """It swings for ever, but with a power below 1 ever more slowly."""
    return 6 + 4 * np.sin(0.1 * iteration**power / power)


def cost(x, sigma, iteration, demand, power):
    return (x - demand) ** 2 + (price(iteration, power) + 0.1 * sigma) * x


def gradient(x, sigma, iteration, demand, power):
    return 2 * (x - demand) + price(iteration, power) + 0.1 * (sigma + x)
