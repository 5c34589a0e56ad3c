def attack(message, view, by=100.0):
    """Tell every second receiver that the aggregate is higher, and the others that it is lower.

    by: the size of the lie
    """
    signs = view.memory.setdefault("signs", {})
    sign = signs.setdefault(view.receiver, (-1) ** len(signs))
    return message and message.replace(sigma=message.sigma + sign * by, stamp=view.round)
