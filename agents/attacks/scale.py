BATCHED = True


def attack(message, view, factor=-1.0):
    """Multiply the estimate; by default, flip its sign.

    factor: the multiplier
    """
    return message and message.replace(sigma=message.sigma * factor, stamp=view.round)
