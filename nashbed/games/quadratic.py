"""q x^2 + c x + (a sigma + b) x, summed over the coordinates."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from nashbed.arrays import Floats
from nashbed.games.base import Game, Parameters


class Quadratic(Game):
    defaults: ClassVar[Mapping[str, Sequence[float]]] = {"c": [0.0], "b": [0.0]}
    required = ("q", "a")
    exact = True

    def __init__(self, players: Sequence[Parameters], dimension: int) -> None:
        super().__init__(players, dimension)
        self._a, self._q = self.column("a"), self.column("q")
        self._slope = 2 * self._q + self._a
        self._offset = self.column("c") + self.column("b")
        self.convex = bool((self._slope + self._a >= 0).all())

    def cost(self, x: Floats, sigma: Floats) -> Floats:
        costs: Floats = ((self._q * x + self._a * sigma + self._offset) * x).sum(axis=-1)
        return costs

    def marginal_cost(self, x: Floats, sigma: Floats) -> Floats:
        return self._a * sigma + self._slope * x + self._offset
