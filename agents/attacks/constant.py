import numpy as np

BATCHED = True


def attack(message, view, value=500.0):
    """Send a fixed estimate, with the attacker's own unit vector as v and a zero counter.

    value: the estimate
    """
    message = message or view.blank  # It speaks also where the algorithm would not.
    by_seat = np.shape(message.v)[-1:] == view.unit.shape  # A user's v can be anything.
    v = view.unit if by_seat else message.v
    return message.replace(sigma=value, v=v, counter=0, stamp=view.round)
