BATCHED = True


def attack(message, view, value=1e9):
    """Send a false reset counter, which without guards holds everyone long after the cut-off.

    value: the counter; up to N', the guards cannot tell
    """
    return message and message.replace(counter=value)
