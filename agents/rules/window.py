from collections import deque


def trusts(view, length=100):
    """Trust a neighbour while the mean of its latest samples is at least 1/2.

    length: how many samples count; fewer catch a sleeper sooner, and raise more false alarms
    """
    trusted = []
    for sender in view.in_neighbors:
        window = view.memory.setdefault(sender, deque(maxlen=length))
        window.extend(view.samples[sender])
        if sum(window) >= len(window) / 2:
            trusted.append(sender)
    return trusted
