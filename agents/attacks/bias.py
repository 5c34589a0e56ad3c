BATCHED = True


def attack(message, view, by=100.0):
    """Add an offset to the estimate.

    by: the offset
    """
    return message and message.replace(sigma=message.sigma + by, stamp=view.round)
