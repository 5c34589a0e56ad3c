BATCHED = True


def attack(message, view, ahead=0):
    """Announce a new epoch in every round, so that hardened players keep starting afresh.

    ahead: name it this many rounds into the future, which is a fault
    """
    return message and message.replace(epoch=view.round + ahead)
