"""An attack. The same file works in the simulator, on processes and in containers."""


def attack(message, view, by=100.0):
    """Tell neighbours that the aggregate is higher than it is, by a random amount.

    by: the mean offset
    """
    # This is called once per receiver and round, so each neighbour can be told something else.
    #
    # `message` is what a rule-following node would send: sigma, and the algorithm's other fields.
    # Return it changed, or raw bytes, or None for silence.
    #
    # `view` has iteration, round, receiver, unit (the attacker's own unit vector), inbox (the last
    # round's messages by sender), memory (a dict that lasts) and rng (fixed by the run's seed).
    return message.replace(sigma=message.sigma + by * view.rng.uniform(0.5, 1.5))
