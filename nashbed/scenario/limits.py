"""[[limit]], resolved into each player's own weights and the bounds."""

from collections.abc import Sequence

import numpy as np

from nashbed.equilibrium.feasibility import find_conflict
from nashbed.errors import InputError, some
from nashbed.games import GameSpec
from nashbed.games.base import LIMITS
from nashbed.network.ids import NodeId
from nashbed.scenario.schema.limit import LimitTable
from nashbed.text.reference import describe_problem

MAX_LIMITS = 100
MAX_MULTIPLIERS = 10_000
"""Limits x dimension. Each travels in every message."""


def with_limits(spec: GameSpec, tables: Sequence[LimitTable], ids: Sequence[NodeId]) -> GameSpec:
    """The game under these limits, which are refused if no strategies meet them."""
    if not tables:
        return spec
    if len(tables) > MAX_LIMITS or len(tables) * spec.dimension > MAX_MULTIPLIERS:
        raise InputError(
            f"limit: give at most {MAX_LIMITS} limits, and at most {MAX_MULTIPLIERS:,} "
            "limits x game.dimension"
        )
    weights, bounds = [], []
    for number, table in enumerate(tables, 1):
        key = f"limit (entry {number})"
        each = f"player, in the order {some(ids, 4)}"
        weights.append(_spread(f"{key}.weights", table.weights, len(ids), each))
        each = "coordinate of a strategy"
        bounds.append(_spread(f"{key}.at_most", table.at_most, spec.dimension, each))
        if not any(weights[-1]):
            raise InputError(f"{key}.weights: are all 0, so it limits nobody; remove the limit")
    players = [
        {**own, LIMITS: [[w[i], b] for w, b in zip(weights, bounds, strict=True)]}
        for i, own in enumerate(spec.players)
    ]
    spec = spec._replace(players=players)
    with np.errstate(all="ignore"):
        if conflict := find_conflict(spec.build()):
            problem = describe_problem(conflict)
            raise InputError(f"limit: {problem}; raise at_most, or widen the players' sets")
    return spec


def _spread(key: str, value: float | list[float], length: int, each: str) -> list[float]:
    if not isinstance(value, list):
        return [value] * length
    if len(value) != length:
        raise InputError(
            f"{key}: has {len(value)} values; give one number, or {length}: one per {each}"
        )
    return value
