"""The reference equilibrium, within a limit on work: a check must not take as long as a run."""

import copy
import math
from collections.abc import Sequence

from nashbed.arrays import Floats
from nashbed.equilibrium.findings import Skipped
from nashbed.equilibrium.reference import Reference, solve
from nashbed.games.base import Game
from nashbed.games.user import UserGame
from nashbed.network.ids import NodeId

# Evaluations of G x players x coordinates. A user's functions are called one player at a time.
_MAX_WORK, _MAX_USER_WORK = 30_000_000, 300_000
_LEAST_EVALUATIONS = 500  # The solver seldom takes fewer, so with less it does not start.
_SKIPPED = Reference(None, math.inf, Skipped())


class _OutOfWork(Exception):
    pass


def quick_reference(game: Game, ids: Sequence[NodeId]) -> Reference:
    """What a run is measured against, unless finding it takes too long."""
    work_left = _MAX_USER_WORK if isinstance(game, UserGame) else _MAX_WORK
    if work_left < _LEAST_EVALUATIONS * math.prod(game.shape):
        return _SKIPPED

    def counting(x: Floats, sigma: Floats) -> Floats:
        nonlocal work_left
        work_left -= x.size
        if work_left < 0:
            raise _OutOfWork
        return game.marginal_cost(x, sigma)

    metered = copy.copy(game)
    metered.marginal_cost = counting  # type: ignore[method-assign]
    try:
        return solve(metered, ids)
    except _OutOfWork:
        return _SKIPPED
