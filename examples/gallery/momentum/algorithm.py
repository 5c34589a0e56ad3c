class Algorithm:
    """Gradient play with a heavy ball, on an aggregate that the players track by consensus.

    In each round:      sigma_i <- the mean of sigma_j, over i and its neighbours
    In each iteration:  x_i'    =  P(x_i - step gradient_i + momentum (x_i - its last value))
                        sigma_i <- sigma_i + N (x_i' - x_i)

    The means keep the sum of all sigma_i only if every player has equally many two-way links.
    """

    def __init__(self, player, step=0.1, momentum=0.5):
        self.player, self.step, self.momentum = player, step, momentum
        self.players = len(player.seats)
        self.x = self.last = player.start
        self.sigma = self.players * self.x

    def send(self):
        return {"sigma": self.sigma}

    def receive(self, inbox):
        heard = sum(message.sigma for message in inbox.values())
        self.sigma = (self.sigma + heard) / (1 + len(inbox))

    def update(self):
        x, gradient = self.x, self.player.gradient(self.x, self.sigma)
        self.x = self.player.project(x - self.step * gradient + self.momentum * (x - self.last))
        self.sigma = self.sigma + self.players * (self.x - x)
        self.last = x
