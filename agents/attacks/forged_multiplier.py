BATCHED = True


def attack(message, view, value=1e6):
    """Claim that the shared limits have a huge price, so that everyone backs off.

    value: the multiplier
    """
    return message and message.replace(multipliers=value)
