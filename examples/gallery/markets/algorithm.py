"""A proximal primal-dual method, with tracking of the supply and of the limits' usage.

With a bar for the mean over a firm and its neighbours, and N firms:

    x'     = prox(x - step (G(x, bar sigma) + A' bar lambda), step)
    sigma' = bar sigma + N (phi(x') - phi(x))
    usage' = bar usage + N A (x' - x)
    lambda' = max(bar lambda + dual_step (usage' - b), 0)

The plain mean keeps the sums only where all firms have as many neighbours, on two-way links.
"""

import numpy as np


class Algorithm:
    def __init__(self, player, step=0.2, dual_step=0.1):
        self.player, self.step, self.dual_step = player, step, dual_step
        self.x, self.firms = player.start, len(player.seats)
        self.sigma = self.firms * player.contribution(self.x)
        self.usage = self.firms * player.usage(self.x)
        self.multipliers = np.zeros_like(player.bounds)

    def send(self):
        return {"sigma": self.sigma, "usage": self.usage, "multipliers": self.multipliers}

    def receive(self, inbox):
        group = [self, *inbox.values()]
        self.sigma = np.mean([each.sigma for each in group], axis=0)
        self.usage = np.mean([each.usage for each in group], axis=0)
        self.multipliers = np.mean([each.multipliers for each in group], axis=0)

    def update(self):
        p, old = self.player, self.x
        gradient = p.gradient(old, self.sigma) + p.price(self.multipliers)
        self.x = p.prox(old - self.step * gradient, self.step)
        self.sigma = self.sigma + self.firms * (p.contribution(self.x) - p.contribution(old))
        self.usage = self.usage + self.firms * (p.usage(self.x) - p.usage(old))
        excess = self.usage - p.bounds
        self.multipliers = p.project_multipliers(self.multipliers + self.dual_step * excess)
