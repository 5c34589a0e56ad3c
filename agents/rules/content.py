import numpy as np


def trusts(view, gap=100.0, warm_up=30, patience=3):
    """Ignore the sensor, and drop for good a neighbour whose estimates stay far from one's own.

    gap: how far is far, in the units of the aggregate
    warm_up: the iterations in which honest estimates still differ, and nobody is judged
    patience: how many far messages in a row it takes
    """
    strikes = view.memory
    for sender in view.in_neighbors:
        for message in view.messages[sender] if view.iteration > warm_up else ():
            if strikes.get(sender, 0) < patience:
                claim = np.asarray(message.sigma)
                if claim.ndim > np.ndim(view.sigma):  # a row per seat
                    claim = claim.sum(axis=0)
                far = np.abs(claim - view.sigma).max() > gap
                strikes[sender] = strikes.get(sender, 0) + 1 if far else 0
    return [sender for sender in view.in_neighbors if strikes.get(sender, 0) < patience]
