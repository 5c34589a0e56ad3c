"""How near the equilibrium counts as there."""

from nashbed.model import Floats


def default_tolerance(equilibrium: Floats | None) -> float:
    return 1e-6
