"""Sentences on the reference equilibrium: why there is none, or why the players miss it."""

from nashbed.arrays import Floats
from nashbed.equilibrium.findings import (
    BetterMove,
    Clip,
    CostNotFinite,
    Infeasible,
    NotFound,
    Problem,
    SeveralEquilibria,
    Skipped,
)
from nashbed.errors import some

CLIP_CURE = "widen it, or use [[limit]] for a limit that they share"


def describe_problem(problem: Problem) -> str:
    match problem:
        case Infeasible():
            return _infeasible(problem)
        case NotFound(residual):
            return f"no equilibrium was found (the residual stayed at {residual:.1e})"
        case CostNotFinite(player):
            return f"the cost of player {player} is not finite at the point that the solver found"
        case BetterMove():
            move = describe_move(problem)
            return f"the point that the solver found is no Nash equilibrium: {move}"
        case SeveralEquilibria():
            return "the game has more than one equilibrium"
        case Skipped():
            return "the equilibrium was skipped"


def describe_clip(clip: Clip) -> str:
    return (
        f"{clip.key} = {clip.bound:.6g} clips the aggregate, which is {clip.sigma:.6g} at the "
        "equilibrium, so the players solve another game"
    )


def describe_move(found: BetterMove) -> str:
    before, after = found.cost + 0.0, found.lower_cost  # Adding 0.0 turns -0.0 into 0.0.
    digits = next((d for d in range(6, 17) if f"{before:.{d}g}" != f"{after:.{d}g}"), 17)
    return (
        f"player {found.player} lowers its cost from {before:.{digits}g} to {after:.{digits}g} "
        f"by moving alone from {_strategy(found.x)} to {_strategy(found.move)}"
    )


def _strategy(x: Floats) -> str:
    numbers = some((f"{each + 0.0:.6g}" for each in x), 6)
    return numbers if len(x) == 1 else f"({numbers})"


def _infeasible(found: Infeasible) -> str:
    limits, coordinates = some(found.limits, 6), some(found.coordinates, 6)
    words = f"limits {limits} together" if len(found.limits) > 1 else f"limit {limits}"
    if coordinates:
        words += f" in coordinate{'s' * (len(found.coordinates) > 1)} {coordinates}"
    if found.bound is not None:
        words += (
            f": the weighted sum is at least {found.least_usage:.9g}, "
            f"and at_most is {found.bound:.9g}"
        )
    return f"no strategies meet {words}"
