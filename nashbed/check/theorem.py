"""The step condition of the paper's first theorem: rho(Gamma) < 1."""

import math
from typing import NamedTuple

import numpy as np

from nashbed.check.constants import Constants
from nashbed.check.mixing import Mixing


class Gamma(NamedTuple):
    """[[1 - 2 alpha mu, alpha c], [alpha c, rho_1^(2S)]], with c = L2 / sqrt(smallest weight)."""

    monotonicity: float
    coupling: float
    contraction: float

    @classmethod
    def of(cls, constants: Constants, mixing: Mixing, rounds: int) -> "Gamma":
        coupling = constants.aggregate_slope / math.sqrt(mixing.weights.min())
        return cls(constants.monotonicity, coupling, mixing.rate ** (2 * rounds))

    def radius(self, step: float) -> float:
        corner, side = 1 - 2 * step * self.monotonicity, step * self.coupling
        return abs(corner + self.contraction) / 2 + math.hypot(
            (corner - self.contraction) / 2, side
        )

    def largest_step(self) -> float:
        """For mu > 0: the radius is below 1 exactly for the steps below this one."""
        mu, c, r = self
        # One bound from each of the determinants of I - Gamma and I + Gamma.
        above = 2 * mu * (1 - r) / c / c if c else np.inf
        below = 2 / (mu + math.hypot(mu, c * math.sqrt(2 / (1 + r))))
        return min(above, below)
