"""The game of attackers' rule-following selves, which decide and contribute nothing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nashbed.arrays import Floats
from nashbed.games.base import LIMITS, Game


class Idle(NamedTuple):
    """Stands where a GameSpec does."""

    nodes: int
    dimension: int
    width: int
    bounds: Sequence[Sequence[float]] = ()
    """Those of the shared limits, in which these nodes have no weight."""

    def only(self, indices: Sequence[int]) -> "Idle":
        return self._replace(nodes=len(indices))

    def build(self) -> Game:
        return _IdleGame(self)


class _IdleGame(Game):
    def __init__(self, spec: Idle) -> None:
        own = {"x_min": 0.0, "x_max": 0.0, LIMITS: [[0.0, bound] for bound in spec.bounds]}
        super().__init__([own] * spec.nodes, spec.dimension)
        self._width = spec.width

    def cost(self, x: Floats, sigma: Floats) -> Floats:
        return np.zeros(x.shape[:-1])

    def marginal_cost(self, x: Floats, sigma: Floats) -> Floats:
        return np.zeros_like(x)

    def contribution(self, x: Floats) -> Floats:
        return np.zeros((*x.shape[:-1], self._width))
