class Algorithm:
    """Tracking of the mean strategy, with Laplace noise that shrinks more slowly than the step.

    told_i = mean_i + Laplace(noise * 0.9^k)
    mixed  = the average of told_j over i and its neighbours
    x_i'   = project(x_i - step * 0.88^k * gradient(x_i, N mixed))
    mean_i = mixed + x_i' - x_i
    """

    def __init__(self, player, step=0.45, noise=1.0):
        self.player, self.step, self.noise = player, step, noise
        self.mean = self.x = player.start
        self.sigma = len(player.seats) * self.mean

    def send(self):
        p = self.player
        self.told = self.mean + p.rng.laplace(scale=self.noise * 0.9**p.round)
        return {"mean": self.told}

    def receive(self, inbox):
        self.mean = (self.told + sum(m.mean for m in inbox.values())) / (1 + len(inbox))
        self.sigma = len(self.player.seats) * self.mean

    def update(self):
        p, old = self.player, self.x
        self.x = p.project(old - self.step * 0.88**p.iteration * p.gradient(old, self.sigma))
        self.mean += self.x - old
