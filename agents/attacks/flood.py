BATCHED = True


def attack(message, view, copies=200):
    """Send each message many times over.

    copies: how many times
    """
    return message and [message] * copies
