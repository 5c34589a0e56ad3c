BATCHED = True


def attack(message, view, factor=0.0):
    """Trip the shared limits: report too little use of them, and no multipliers.

    factor: the share of the usage that it admits to
    """
    return message and message.replace(
        usage=message.usage * factor, multipliers=0, stamp=view.round
    )
