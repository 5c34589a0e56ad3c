from collections import deque


def attack(message, view, delay=20, restamp=True):
    """Send an old message again.

    delay: its age in rounds
    restamp: label it with the current round; if false, receivers see a replayed round
    """
    if message is None:
        return None
    history = view.memory.setdefault(view.receiver, deque(maxlen=delay + 1))
    history.append(message if restamp else message.replace(round=view.round))
    return history[0].replace(stamp=view.round) if restamp else history[0]
