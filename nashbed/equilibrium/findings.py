"""What verifying a reference can find, as values with their evidence.

`text/reference.py` puts them into words.
"""

from dataclasses import dataclass
from typing import Literal

from nashbed.arrays import Floats
from nashbed.network.ids import NodeId


@dataclass(frozen=True)
class Infeasible:
    """No strategies meet these shared limits together."""

    limits: tuple[int, ...]
    """Their numbers, from 1."""
    coordinates: tuple[int, ...]
    """Where they conflict, from 1. It is empty where strategies are numbers."""
    least_usage: float | None = None
    bound: float | None = None
    """These two are given if a single bound is the whole conflict."""


@dataclass(frozen=True)
class NotFound:
    """The solver reached no stationary point."""

    residual: float


@dataclass(frozen=True)
class CostNotFinite:
    """The solver ended outside the domain of this player's cost."""

    player: NodeId


@dataclass(frozen=True)
class BetterMove:
    """A player gains by moving alone from `x` to `move`, so the point is no equilibrium."""

    player: NodeId
    x: Floats
    move: Floats
    cost: float
    lower_cost: float


@dataclass(frozen=True)
class SeveralEquilibria:
    """Two starts ended at these two points, and both pass the tests."""

    first: Floats
    second: Floats


@dataclass(frozen=True)
class Skipped:
    """`check` left the reference out, since finding it takes too long."""


Problem = Infeasible | NotFound | CostNotFinite | BetterMove | SeveralEquilibria | Skipped
"""Why a game has no reference."""


@dataclass(frozen=True)
class Clip:
    """A bound on sigma binds at the equilibrium, so the players solve another game."""

    key: Literal["sigma_min", "sigma_max"]
    bound: float
    sigma: float
