"""[[limit]], resolved into each player's own weights and the bounds."""

from collections.abc import Sequence

import numpy as np

from nashbed.model.games import GameSpec
from nashbed.model.games.base import LIMITS
from nashbed.model.ids import NodeId
from nashbed.scenario.schema.limit import LimitTable


def with_limits(spec: GameSpec, tables: Sequence[LimitTable], ids: Sequence[NodeId]) -> GameSpec:
    if not tables:
        return spec
    weights = [np.broadcast_to(each.weights, len(ids)).tolist() for each in tables]
    bounds = [np.broadcast_to(each.at_most, spec.dimension).tolist() for each in tables]
    players = [
        {**own, LIMITS: [[w[i], b] for w, b in zip(weights, bounds, strict=True)]}
        for i, own in enumerate(spec.players)
    ]
    return spec._replace(players=players)
