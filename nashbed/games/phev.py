"""The paper's plug-in hybrid vehicles: x (a sigma + b) + p0 (kappa (1 - x / x_max)^2 + d)."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from nashbed.arrays import Flags, Floats
from nashbed.games.base import Game, Parameters


class Phev(Game):
    defaults: ClassVar[Mapping[str, Sequence[float]]] = {
        "a": [0.004],
        "b": [0.1],
        "p0": [5.6],
        "kappa": [4.6, 4.6, 3.7, 3.7, 3.4, 3.4, 4.0, 3.9],
        "d": [0.7, 0.7, 0.8, 0.8, 0.6, 0.6, 0.7, 0.8],
        "x_min": [0.0],
        # The paper's table misprints the fourth as 40.6; its equilibrium needs 34.2.
        "x_max": [27.5, 27.5, 34.2, 34.2, 40.6, 40.6, 28.8, 35.7],
    }
    exact = True

    def __init__(self, players: Sequence[Parameters], dimension: int) -> None:
        super().__init__(players, dimension)
        fuel = 2 * self.column("p0") * self.column("kappa") / self.x_max
        self._a = self.column("a")
        self._slope = self._a + fuel / self.x_max
        self._offset = self.column("b") - fuel
        self.convex = bool((self._slope + self._a >= 0).all())

    def cost(self, x: Floats, sigma: Floats) -> Floats:
        b, p0, kappa, d = map(self.column, ("b", "p0", "kappa", "d"))
        fuel = p0 * (kappa * (1 - x / self.x_max) ** 2 + d)
        costs: Floats = (x * (self._a * sigma + b) + fuel).sum(axis=-1)
        return costs

    def marginal_cost(self, x: Floats, sigma: Floats) -> Floats:
        return self._a * sigma + self._slope * x + self._offset

    def parameter_rules(self) -> list[tuple[Flags, str]]:
        return [*super().parameter_rules(), (self.x_max <= 0, "x_max must be positive")]
