"""The equilibrium of each iteration, for a game that changes with the iteration."""

import math

import numpy as np

from nashbed.equilibrium.findings import Problem
from nashbed.equilibrium.following import follow
from nashbed.equilibrium.reference import Reference, solve
from nashbed.games.base import Game
from nashbed.metrics.target import Target
from nashbed.plan import Plan

_BLOCK = 64
_SAMPLES, _LEAST_SPACING = 3, 50


def is_verified(plan: Plan, iteration: int) -> bool:
    """Whether an iteration's reference gets all the tests. The others are only stationary."""
    spacing = max(math.ceil(plan.iterations / _SAMPLES), _LEAST_SPACING)
    return iteration <= 1 or (plan.iterations - iteration) % spacing == 0


class MovingReference:
    """Ask it for the iterations in order. It solves a block of them at once, which is cheaper."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.moved_at = 0
        """The last iteration by which it had moved on by more than the tolerance allows."""
        self.first_problem: tuple[int, Problem] | None = None
        self._everyone: object = None
        self._ahead: dict[int, Reference] = {}
        self._anchor = plan.reference.x

    def at(self, iteration: int, target: Target, game: Game) -> Reference:
        """`target` has the last reference of those who are present. The start belongs to 1."""
        reference = target.reference
        # Where there was none, solving is slow, so the next try waits for a sampled iteration.
        if iteration > 1 and reference.problem is None:
            if iteration not in self._ahead or target.everyone != self._everyone:
                block = range(iteration, min(iteration + _BLOCK, self._plan.iterations + 1))
                found = follow(game, block, reference, target.everyone)
                self._ahead, self._everyone = dict(zip(block, found, strict=True)), target.everyone
            reference = self._ahead[iteration]
        if iteration > 1 and is_verified(self._plan, iteration):
            reference = solve(game.at(iteration), target.everyone, reference.x)
        if reference.problem is not None and self.first_problem is None:
            self.first_problem = iteration, reference.problem
        x, anchor = reference.x, self._anchor
        if x is not None and (
            anchor is None
            or anchor.shape != x.shape
            or np.square(x - anchor).sum() > self._plan.tolerance
        ):
            self.moved_at, self._anchor = iteration, x
        return reference
