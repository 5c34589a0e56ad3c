import numpy as np

BATCHED = True


def attack(message, view, spread=100.0):
    """Add Gaussian noise to the estimate, afresh for each receiver and round.

    spread: the standard deviation
    """
    if message is None:
        return None
    noise = view.rng.normal(0.0, spread, np.shape(message.sigma))
    return message.replace(sigma=message.sigma + noise, stamp=view.round)
