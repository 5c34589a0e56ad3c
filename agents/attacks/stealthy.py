import numpy as np

BATCHED = True


def attack(message, view, reach=1.0):
    """Push upwards, but stay within the spread of the estimates heard, where trimming is blind.

    reach: how far to go, from the lowest estimate (0) to the highest (1)
    """
    if message is None:
        return None
    heard = [message.sigma, *(each.sigma for each in view.inbox.values())]
    low, high = np.min(heard, axis=0), np.max(heard, axis=0)
    return message.replace(sigma=low + reach * (high - low), stamp=view.round)
