import numpy as np

BATCHED = True


class Algorithm:
    """Steps from cost values alone. With a random sign z and delta = radius / k^power:

    x = y + delta z                              the strategy that is played, near the pivot y
    g = z cost(x, sigma + x - y) / delta         an estimate of the gradient, from that one value
    y = project(y - step g / (k + 10))

    sigma tracks the total of the pivots. The weights of 1/3 suit a ring with links both ways.
    """

    def __init__(self, player, step=1.0, radius=1.0, power=0.25):
        self.player, self.step, self.radius, self.power = player, step, radius, power
        self.y, self.sigma = player.start, len(player.seats) * player.start
        self.play(1)

    def play(self, k):
        self.delta = self.radius / k**self.power
        self.z = np.where(self.player.rng.random() < 0.5, -1, 1)
        self.x = self.player.project(self.y + self.delta * self.z)

    def send(self):
        return {"sigma": self.sigma}

    def receive(self, inbox):
        self.sigma = self.sigma + (inbox.sum("sigma") - inbox.count * self.sigma) / 3

    def update(self):
        p, k, old = self.player, self.player.iteration, self.y
        g = self.z * p.cost(self.x, self.sigma + self.x - old) / self.delta
        self.y = p.project(old - self.step * g / (k + 10))
        self.sigma = self.sigma + len(p.seats) * (self.y - old)
        self.play(k + 1)
