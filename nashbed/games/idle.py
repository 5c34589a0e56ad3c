"""The game of nodes that do not play: they decide nothing, and contribute zero.

An attacker runs the honest rule on it, so that its script has a true message to alter.
"""

import numpy as np

from nashbed.arrays import Floats
from nashbed.games.base import Game


class IdleGame(Game):
    """Its one parameter is `width`, the length of sigma."""

    def cost(self, x: Floats, sigma: Floats) -> Floats:
        return np.zeros(x.shape[:-1])

    def marginal_cost(self, x: Floats, sigma: Floats) -> Floats:
        return np.zeros_like(x)

    def contribution(self, x: Floats) -> Floats:
        return np.zeros((*x.shape[:-1], self.players[0]["width"]))

    def record(self, x: Floats) -> Floats:
        rows = 1 if self.table is None else self.table.rows
        return np.zeros((*x.shape[:-1], self.players[0]["width"] // rows))
