import numpy as np


def attack(message, view, by=500.0, two_faced=False):
    """Lie about its own contribution alone, which is all that a signing key allows.

    by: the offset
    two_faced: tell every second receiver the opposite, under the same stamp
    """
    if message is None:
        return None
    signs = view.memory.setdefault("signs", {})
    sign = signs.setdefault(view.receiver, (-1) ** len(signs) if two_faced else 1)
    if np.shape(message.stamp) != view.unit.shape:  # There are no records, only a sum.
        return message.replace(sigma=message.sigma + sign * by)
    return message.replace(sigma=(message.sigma.T + sign * by * view.unit).T)
