BATCHED = True


def attack(message, view, ahead=0):
    """Claim to have just heard from every seat, which keeps attackers on the member list.

    ahead: date the claim this many iterations into the future, which the guards refuse
    """
    return message and message.replace(seen=view.iteration + ahead)
