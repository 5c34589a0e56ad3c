import numpy as np

BATCHED = True


def attack(message, view, target=50.0, gain=1.0):
    """Steer the aggregate that players believe in, and with it the price, to a target.

    target: that aggregate; for the vehicles, (price - b) / a
    gain: how much to overshoot, per unit that the network is still off
    """
    if message is None:
        return None
    if np.shape(message.stamp)[-1:] == view.unit.shape:  # The rows of a table add up.
        target = target / len(view.seats)
    return message.replace(sigma=target + gain * (target - message.sigma), stamp=view.round)
