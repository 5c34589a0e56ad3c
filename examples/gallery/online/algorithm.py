"""Online gradient play, with tracking of the aggregate.

In iteration k a player knows only the present gradient G_k of its cost. With N players:

    mixed = sigma + (the sum over its neighbours j of sigma_j - sigma) / 3
    x'    = project(x - step * G_k(x, mixed))
    sigma = mixed + N (x' - x)
"""


class Algorithm:
    def __init__(self, player, step=0.1):
        self.player, self.step, self.players = player, step, len(player.seats)
        self.x, self.sigma = player.start, self.players * player.start

    def send(self):
        return {"sigma": self.sigma}

    def receive(self, inbox):
        self.sigma += sum(message.sigma - self.sigma for message in inbox.values()) / 3

    def update(self):
        old = self.x
        self.x = self.player.project(old - self.step * self.player.gradient(old, self.sigma))
        self.sigma += self.players * (self.x - old)
