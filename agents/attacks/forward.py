BATCHED = True


def attack(message, view):
    """Follow the rules but trust everyone, and so pass on the lies of an accomplice it hears."""
    return message
