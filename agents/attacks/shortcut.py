def attack(message, view, every=34):
    """Hand over relay's genuine records early but seldom, so that honest news comes too late.

    every: the rounds from one fresh message to the next; in between it repeats the last
    """
    if message is None:
        return None
    if view.round % every == 2 % every or view.receiver not in view.memory:
        view.memory[view.receiver] = message
    return view.memory[view.receiver] if hasattr(message.stamp, "shape") else message
