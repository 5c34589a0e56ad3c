BATCHED = True


def attack(message, view, factor=0.0):
    """Shrink v, so that players underrate their weights and inflate their own shares.

    factor: the multiplier; up to 1, the guards cannot tell
    """
    return message and message.replace(v=message.v * factor)
