BATCHED = True


def attack(message, view, value=1e9):
    """Claim a huge use of the shared limits, so that their price soars.

    value: the usage
    """
    return message and message.replace(usage=value, stamp=view.round)
