class Algorithm:
    """A reconstruction of Hadjicostis, Vaidya and Domínguez-García's sums, which survive loss.

    step: the constant step
    """

    def __init__(self, player, step=2.0):
        self.player, self.step, self.x = player, step, player.start
        self.sigma = self.value = len(player.seats) * player.contribution(self.x)
        self.weight, self.sent, self.heard = 1.0, (0.0, 0.0), {}

    def send(self):
        parts = 1 + len(self.player.out_neighbors)
        self.value, self.weight = self.value / parts, self.weight / parts
        self.sent = self.sent[0] + self.value, self.sent[1] + self.weight
        return {"sigma": self.sent[0], "weight": self.sent[1]}

    def receive(self, inbox):
        # The totals say what a lost message held, so it is only late.
        for sender, message in inbox.items():
            value, weight = self.heard.get(sender, (0.0, 0.0))
            self.value = self.value + message.sigma - value
            self.weight += message.weight - weight
            self.heard[sender] = message.sigma, message.weight

    def update(self):
        p, old = self.player, self.x
        if self.weight > 0:
            self.sigma = self.value / self.weight
        # Its own move comes back over the weight, which halves in each round that brings nothing.
        step = self.step * min(self.weight, 1)
        self.x = p.prox(old - step * p.gradient(old, self.sigma), step)
        self.value = self.value + len(p.seats) * (p.contribution(self.x) - p.contribution(old))
