import numpy as np


class Algorithm:
    """Each player passes on what the others told it, and estimates every strategy by W-MSR.

    For each strategy, it drops the `trim` largest reports above its own estimate and the `trim`
    smallest below it, and averages the rest with that estimate. Only the first `players` seats
    play; any other node is a relay.
    """

    def __init__(self, player, players=5, step=0.2, trim=1, trust=False):
        self.player, self.step, self.trim, self.uses_trust = player, step, trim, trust
        self.seats = player.seats[:players]
        self.own = np.array([seat == player.id for seat in self.seats])
        self.x = self.sigma = player.start
        self.told, self.estimate = np.zeros((2, players))

    def send(self):
        self.told[self.own] = self.x
        return {"sigma": self.told}

    def receive(self, inbox):
        for seat, sender in enumerate(self.seats):
            if sender in inbox:
                self.told[seat] = inbox[sender].sigma[seat]
        reports = np.reshape([message.sigma for message in inbox.values()], (-1, len(self.seats)))
        reports, rank = np.sort(reports, axis=0), np.arange(len(reports))[:, None]
        low = (rank < self.trim) & (reports < self.estimate)
        high = (rank >= len(reports) - self.trim) & (reports > self.estimate)
        kept = ~(low | high)
        self.estimate = (self.estimate + (reports * kept).sum(axis=0)) / (1 + kept.sum(axis=0))
        self.estimate[self.own] = self.x
        self.sigma = self.estimate.sum()

    def update(self):
        p = self.player
        self.x = p.project(self.x - self.step * p.gradient(self.x, self.sigma))
