"""Nash seeking by double integrators, in Euler steps of length dt.

Robot i has a position x, a velocity v, and an estimate y of every robot's position:

    x' = v
    v' = -G(x, y) - damping v
    y' = gain * (the sum over its neighbours j of y_j - y), with its own row held at x
"""

import numpy as np


class Algorithm:
    def __init__(self, player, dt, damping=2.0, gain=8.0):
        self.player, self.dt, self.damping, self.gain = player, dt, damping, gain
        self.x, self.v = player.start, np.zeros(2)
        self.sigma = player.contribution(self.x).reshape(-1, 2)  # y, with a row for each robot
        self.log = {"velocity": self.v}

    def send(self):
        return {"sigma": self.sigma}

    def receive(self, inbox):
        self.disagreement = sum(message.sigma - self.sigma for message in inbox.values())

    def update(self):
        force = -self.player.gradient(self.x, self.sigma) - self.damping * self.v
        self.x = self.x + self.dt * self.v
        self.v = self.v + self.dt * force
        self.sigma = self.sigma + self.dt * self.gain * self.disagreement
        self.sigma[self.player.index] = self.x
        self.log = {"velocity": self.v}
