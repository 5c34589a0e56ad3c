import numpy as np


def trusts(view, low=0.0, high=300.0, patience=10):
    """Ignore the sensor, and distrust a neighbour while its estimates are implausible.

    low: the least aggregate that the game allows
    high: the largest; the defaults suit the paper's vehicles
    patience: after how many such messages in a row; honest ones overshoot briefly at a start
    """
    strikes = view.memory
    for sender in view.in_neighbors:
        for message in view.messages[sender]:
            claim = np.asarray(message.sigma)
            if claim.ndim > np.ndim(view.sigma):  # These are records; old ones may have lapsed.
                claim = claim[message.stamp == message.stamp.max()].sum(axis=0)
            plausible = np.all((low <= claim) & (claim <= high))
            strikes[sender] = 0 if plausible else strikes.get(sender, 0) + 1
    return [sender for sender in view.in_neighbors if strikes.get(sender, 0) < patience]
