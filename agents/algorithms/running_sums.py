import numpy as np

BATCHED = True


class Algorithm:
    """A reconstruction of Hadjicostis, Vaidya and Domínguez-García's sums, which survive loss.

    step: the constant step
    """

    def __init__(self, player, step=2.0):
        self.player, self.step, self.x = player, step, player.start
        self.value = len(player.seats) * player.contribution(self.x)
        self.sigma = self.value.copy()
        self.weight, self.sent, self.heard = 1.0, (0.0, 0.0), {}

    def send(self):
        parts = 1 + len(self.player.out_neighbors)
        self.value, self.weight = self.value / parts, self.weight / parts
        self.sent = self.sent[0] + self.value, self.sent[1] + self.weight
        return {"sigma": self.sent[0], "weight": self.sent[1]}

    def receive(self, inbox):
        # The totals say what a lost message held, so it is only late.
        for sender, came, m in inbox.each():
            value, weight = self.heard.get(sender, (0.0, 0.0))
            self.value = np.where(came, self.value + m.sigma - value, self.value)
            self.weight = np.where(came, self.weight + (m.weight - weight), self.weight)
            self.heard[sender] = np.where(came, m.sigma, value), np.where(came, m.weight, weight)

    def update(self):
        p, old = self.player, self.x
        np.divide(self.value, self.weight, out=self.sigma, where=self.weight > 0)
        # Its own move comes back over the weight, which halves in each round that brings nothing.
        step = self.step * np.minimum(self.weight, 1)
        self.x = p.prox(old - step * p.gradient(old, self.sigma), step)
        self.value = self.value + len(p.seats) * (p.contribution(self.x) - p.contribution(old))
