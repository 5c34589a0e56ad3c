from collections import deque


def attack(message, view, delay=20):
    """Pass on old records under relay, with their own stamps and signatures.

    delay: their age in rounds
    """
    if message is None:
        return None
    history = view.memory.setdefault(view.receiver, deque(maxlen=delay + 1))
    history.append(message)
    return history[0] if hasattr(message.stamp, "shape") else message
