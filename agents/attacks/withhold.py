BATCHED = True


def attack(message, view):
    """Pass on no record under relay, while its messages stay valid."""
    return message and message.replace(stamp=0)
