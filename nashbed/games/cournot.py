"""Cournot firms: price (demand / sigma)^(1 / elasticity), marginal cost c + (x / scale)^(1 / beta).

The defaults are the classic five-firm oligopoly.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from nashbed.arrays import Flags, Floats
from nashbed.games.base import Game, Parameters

_POSITIVE = ("beta", "scale", "demand", "elasticity", "x_min")


class Cournot(Game):
    defaults: ClassVar[Mapping[str, Sequence[float]]] = {
        "c": [10.0, 8.0, 6.0, 4.0, 2.0],
        "beta": [1.2, 1.1, 1.0, 0.9, 0.8],
        "scale": [5.0],
        "demand": [5000.0],
        "elasticity": [1.1],
        "x_min": [1.0],
        "x_max": [1000.0],
    }

    def __init__(self, players: Sequence[Parameters], dimension: int) -> None:
        super().__init__(players, dimension)
        self._c, self._beta, self._scale, self._demand, self._elasticity = map(
            self.column, ("c", "beta", "scale", "demand", "elasticity")
        )
        self.convex = bool((self._elasticity >= 1).all())

    def cost(self, x: Floats, sigma: Floats) -> Floats:
        rising = self._beta / (self._beta + 1) * (x / self._scale) ** (1 / self._beta)
        price = (self._demand / sigma) ** (1 / self._elasticity)
        costs: Floats = ((self._c + rising - price) * x).sum(axis=-1)
        return costs

    def marginal_cost(self, x: Floats, sigma: Floats) -> Floats:
        # The market holds at least this firm's own output, whatever its estimate says.
        market = np.maximum(sigma, x)
        price = (self._demand / market) ** (1 / self._elasticity)
        revenue = price * (1 - x / (self._elasticity * market))
        return self._c + (x / self._scale) ** (1 / self._beta) - revenue

    def parameter_rules(self) -> list[tuple[Flags, str]]:
        positive = [(self.column(name) <= 0, f"{name} must be positive") for name in _POSITIVE]
        return super().parameter_rules() + positive
