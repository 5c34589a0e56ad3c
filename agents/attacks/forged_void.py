BATCHED = True


def attack(message, view, ahead=0):
    """Claim a change of trust in every round, so that relay's players drop their older records.

    ahead: date it this many rounds into the future, which is a fault
    """
    return message and message.replace(void=view.round + ahead)
