class Algorithm:
    """A mass on a spring, which swings through the equilibrium for ever."""

    def __init__(self, player, pull=0.01):
        self.player, self.pull, self.velocity = player, pull, 0.0
        self.x = self.sigma = player.start

    def send(self):
        return {"sigma": self.sigma}

    def receive(self, inbox):
        pass

    def update(self):
        self.velocity -= self.pull * self.player.gradient(self.x, self.sigma)
        self.x += self.velocity
