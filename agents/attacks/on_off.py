BATCHED = True


def attack(message, view, by=100.0, on=5, off=15):
    """Add an offset in bursts, and follow the rules between them.

    by: the offset
    on: iterations per burst
    off: iterations between bursts
    """
    if (view.iteration - 1) % (on + off) >= on:
        return message
    return message and message.replace(sigma=message.sigma + by, stamp=view.round)
