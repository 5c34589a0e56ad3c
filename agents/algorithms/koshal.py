import numpy as np

BATCHED = True


class Algorithm:
    """A reconstruction of Koshal, Nedić and Shanbhag (2016), for undirected networks.

    scale: the step in iteration k is scale / k^power
    power: from above 1/2 up to 1 in their theorem; 0 gives a constant step
    step: a constant step, in place of those two
    """

    def __init__(self, player, scale=8.0, power=0.65, step=None):
        if step is not None and (scale, power) != (8.0, 0.65):
            raise ValueError("give either step, or scale and power")
        self.scale, self.power = (scale, power) if step is None else (step, 0)
        self.player, self.x = player, player.start
        self.sigma = len(player.seats) * player.contribution(self.x)

    def send(self):
        return {"sigma": self.sigma, "degree": len(self.player.in_neighbors)}

    def receive(self, inbox):
        # Metropolis weights, which are doubly stochastic if every link goes both ways.
        degree = len(self.player.in_neighbors)
        gaps = inbox.stack("sigma", fill=self.sigma) - self.sigma
        self.sigma = self.sigma + sum(
            gaps / (1 + np.maximum(degree, inbox.stack("degree", fill=0)))
        )

    def update(self):
        p, old = self.player, self.x
        step = self.scale / p.iteration**self.power
        self.x = p.prox(old - step * p.gradient(old, self.sigma), step)
        self.sigma = self.sigma + len(p.seats) * (p.contribution(self.x) - p.contribution(old))
