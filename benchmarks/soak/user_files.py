"""The algorithms, attacks and measures that the soak writes as a user would."""

_TRACKING = """
import numpy as np

class Algorithm:
    bits = {"sigma": 6}

    def __init__(self, player, step, uses_trust):
        self.player, self.step, self.uses_trust = player, step, uses_trust
        self.x, self.seats, self.sent = player.start, len(player.seats), 0
        self.sigma = self.seats * player.contribution(self.x)
        self.log = {"sent": 0, "x": self.x}

    def receive(self, inbox):
        self.sigma = self.sigma + sum(each.sigma - self.sigma for each in inbox.values()) / 8

    def update(self):
        player, old = self.player, self.player.contribution(self.x)
        self.x = player.prox(self.x - self.step * player.gradient(self.x, self.sigma), self.step)
        self.sigma = self.sigma + self.seats * (player.contribution(self.x) - old)
        self.log = {"sent": self.sent, "x": self.x}
"""
COUNTING = {
    "silent": _TRACKING
    + """
    def send(self):
        if self.player.rng.random() < 0.4:
            return None
        self.sent += len(self.player.out_neighbors)
        return {"sigma": self.sigma}
""",
    "per_neighbor": _TRACKING
    + """
    def send(self, to):
        if (self.player.common_rng.integers(3) + to) % 3 == 0:
            return None
        self.sent += 1
        return {"sigma": self.sigma + 1e-9 * to}
""",
}
"""Each logs how many messages it has sent, and declares six bits for a number."""

BATCHED = """
BATCHED = True

class Algorithm:
    def __init__(self, player, step, uses_trust):
        self.player, self.step, self.uses_trust = player, step, uses_trust
        self.x, self.seats = player.start, len(player.seats)
        self.sigma = self.seats * player.contribution(self.x)
        self.log = {"x": self.x}

    def send(self):
        return {"sigma": self.sigma}

    def receive(self, inbox):
        self.sigma = self.sigma + (inbox.sum("sigma") - inbox.count * self.sigma) / 8

    def update(self):
        player, old = self.player, self.player.contribution(self.x)
        self.x = player.prox(self.x - self.step * player.gradient(self.x, self.sigma), self.step)
        self.sigma = self.sigma + self.seats * (player.contribution(self.x) - old)
        self.log = {"x": self.x}
"""

EAVESDROPPER = """
def attack(message, view):
    view.log = {"iteration": view.iteration}
"""

MEASURE = """
import numpy as np

def measure(run):
    return np.nanmax(np.abs(run.variables.get("x", run.x)))
"""
