import numpy as np

BATCHED = True


class Algorithm:
    """A reconstruction of Nguyen, Nguyen and Nedić, in which each player estimates all the others.

    step: the constant step
    """

    def __init__(self, player, step=10.0):
        self.player, self.step, self.x = player, step, player.start
        self.sigma = player.contribution(self.x)
        # A row per seat. Contributions stand for actions, which they are in the built-in games.
        self.copies = np.zeros((player.runs, len(player.seats), self.sigma.shape[1]))
        self.enter_own()

    def send(self):
        return {"sigma": self.copies}

    def receive(self, inbox):
        self.copies = (self.copies + inbox.sum("sigma")) / (1 + inbox.count[:, None])
        self.enter_own()

    def update(self):
        p = self.player
        self.x = p.prox(self.x - self.step * p.gradient(self.x, self.sigma), self.step)
        self.enter_own()

    def enter_own(self):
        if self.player.seat is not None:
            self.copies[:, self.player.seat] = self.player.contribution(self.x)
        self.sigma = self.copies.sum(axis=1)
