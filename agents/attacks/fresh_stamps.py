BATCHED = True


def attack(message, view, ahead=0):
    """Stamp old records as new, so that relay's players keep them in place of the true ones.

    ahead: date them this many rounds into the future, which is a fault
    """
    return message and message.replace(stamp=view.round + ahead)
