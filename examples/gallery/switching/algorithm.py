class Algorithm:
    """Push-sum: a player splits its value and its weight among the links that are up now.

    (value_i, weight_i) = the sum, over i and its senders j, of (value_j, weight_j) / (1 + d_j)
    sigma_i = value_i / weight_i
    x_i'    = project(x_i - step * min(weight_i, 1) * gradient(x_i, sigma_i))
    value_i += N (x_i' - x_i)
    """

    def __init__(self, player, step=0.2):
        self.player, self.step, self.x = player, step, player.start
        self.sigma = self.value = len(player.seats) * self.x
        self.weight = 1.0

    def send(self):
        parts = 1 + len(self.player.out_neighbors)
        self.value, self.weight = self.value / parts, self.weight / parts
        return {"value": self.value, "weight": self.weight}

    def receive(self, inbox):
        self.value += sum(message.value for message in inbox.values())
        self.weight += sum(message.weight for message in inbox.values())
        self.sigma = self.value / self.weight

    def update(self):
        p, old = self.player, self.x
        # Its own move comes back divided by its weight, so a light player must step gently.
        self.x = p.project(old - self.step * min(self.weight, 1) * p.gradient(old, self.sigma))
        self.value += len(p.seats) * (self.x - old)
