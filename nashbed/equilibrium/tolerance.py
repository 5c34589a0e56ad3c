"""How near the equilibrium counts as there."""

import numpy as np

from nashbed.arrays import Floats
from nashbed.games.base import Game

ABSOLUTE = 1e-6
BAND = (1.0, 100.0)
"""The sizes of an equilibrium for which the default is ABSOLUTE."""
RELATIVE = 1e-4
"""Outside the band, the distance over the size. It is what ABSOLUTE allows at a size of 10."""
_NEGLIGIBLE = 1e-9  # The reference is no more exact than this share of the start's size.
_LAST_DIGITS = 4
_OWN_RELATIVE = 1e-3
"""The most that any player may be off, over its own size. It is what ABSOLUTE allows at size 1."""
_AT_ZERO = 1e-6


def default_tolerance(equilibrium: Floats | None, game: Game | None = None) -> float:
    """A bound on the squared error that the units of the game cannot fool."""
    if equilibrium is None:
        return ABSOLUTE
    size = _size(equilibrium)
    if game is not None and size <= _NEGLIGIBLE * (start := _size(game.start())):
        # Zero has no units, so they come from the start, or else from the strategy sets.
        size = start or _size(game.x_min, game.x_max, game.column("radius"))
    if not size or BAND[0] <= float(f"{size:.6e}") <= BAND[1]:
        return ABSOLUTE
    return float(f"{min(RELATIVE * size, 1e149) ** 2:.1e}")


def player_weights(
    tolerance: float, equilibrium: Floats | None, game: Game, honest: int
) -> Floats | None:
    """(honest player, 1): factors on their distances, so that a large one hides no small one.

    It is None if the tolerance holds each of them to its own scale already.
    """
    if equilibrium is None or (size := _size(equilibrium)) <= _NEGLIGIBLE * _size(game.start()):
        return None
    own = np.abs(equilibrium).max(axis=-1, keepdims=True)
    # Zero has no scale, so a player there takes that of its set, or else of the largest player.
    room = np.minimum(game.extent, size)
    scale = np.where(own > _AT_ZERO * room, own, room)[:honest]
    weights = np.sqrt(tolerance) / (_OWN_RELATIVE * np.where(scale > 0, scale, np.inf))
    return np.maximum(weights, 1.0) if weights.max(initial=0.0) > 1 + 1e-6 else None


def doubts(
    tolerance: float, equilibrium: Floats | None, start: Floats, weights: Floats | None = None
) -> list[str]:
    """Warnings on a tolerance that every run meets, or that none can."""
    if equilibrium is None:
        return []
    with np.errstate(over="ignore"):
        at_start = float(np.square(start - equilibrium).sum())
        rounding = float(np.square(_LAST_DIGITS * np.spacing(equilibrium)).sum())
        hidden = weights is not None and (
            np.square(weights * (start - equilibrium)[: len(weights)]).sum() > tolerance
        )
    if at_start <= tolerance and not hidden:
        return [
            f"the start, at a squared error of {at_start:.2g}, already meets the tolerance of "
            f"{tolerance:g}, so converging shows little; lower the tolerance, or start elsewhere"
        ]
    if tolerance < rounding:
        return [
            f"rounding alone can leave a squared error of {rounding:.2g} here, which is above the "
            f"tolerance of {tolerance:g}; raise the tolerance, or leave it out"
        ]
    return []


def _size(*arrays: Floats) -> float:
    return max(float(np.abs(each[np.isfinite(each)]).max(initial=0.0)) for each in arrays)
