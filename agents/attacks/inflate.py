import numpy as np


def attack(message, view, by=100.0, rivals=0.5):
    """Inflate the believed price so that the others buy less; with plays = true, buy cheaply.

    by: what it adds to the aggregate that it reports
    rivals: the share of their earlier total that it expects the others to keep
    """
    if (me := view.player) is not None:
        if "best" not in view.memory:  # Its own lie spoils all that it hears later.
            view.memory["best"] = best_reply(me, rivals * (me.sigma - me.contribution(me.x)))
        me.play(view.memory["best"])
    if message is None:
        return None
    # It lies in its own record.
    own = view.unit if np.shape(message.stamp) == view.unit.shape else 1
    return message.replace(sigma=(np.transpose(message.sigma) + by * own).T)


def best_reply(me, others):
    """Projected gradient steps, each as long as still lowers the cost."""

    def cost(x):
        return me.cost(x, others + me.contribution(x))

    x, step = me.x, 1.0
    for _ in range(200):
        trial = me.project(x - step * me.gradient(x, others + me.contribution(x)))
        x, step = (trial, 2 * step) if cost(trial) < cost(x) else (x, step / 2)
    return x
