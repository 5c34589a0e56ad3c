"""What the coordinator tells a node about the run: its own part, and nobody else's."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from nashbed.algorithms.settings import Settings
from nashbed.model.games import GameSpec
from nashbed.model.ids import NodeId
from nashbed.model.source import Source
from nashbed.model.trust import Channel, Distribution
from nashbed.wire.frames import FLOAT
from nashbed.wire.scripts import AttackSpec

CONTROL_FRAME_BYTES = 32 * 2**20
NUDGE_SECONDS = 1.0
"""How often a node that has nothing to report tells the coordinator that it is there."""


class Inlet(NamedTuple):
    """A link into the node."""

    sender: NodeId
    starts_at: int | None
    """None for the link of an injected attacker that has left."""
    channel: Channel | None
    """The sensor's set-up; attackers have no sensor."""

    @classmethod
    def parse(cls, data: Sequence[Any]) -> Self:
        sender, starts_at, channel = data
        if channel is not None:
            link, choices, disguise, disguised_rounds, trace = channel
            lists = ([Distribution(*each) for each in listed] for listed in (choices, disguise))
            samples = None if trace is None else np.frombuffer(trace, FLOAT)
            channel = Channel(tuple(link), next(lists), next(lists), disguised_rounds, samples)
        return cls(sender, starts_at, channel)


class Outlet(NamedTuple):
    """A link out of the node."""

    receiver: NodeId
    starts_at: int
    key: str


class Brief(NamedTuple):
    id: NodeId
    seats: Sequence[NodeId]
    seed: int
    width: int
    settings: Settings
    deadline_seconds: float
    patience_seconds: float
    hang_seconds: float
    inlets: Sequence[Inlet]
    outlets: Sequence[Outlet]
    game: GameSpec | None
    """An honest player's own cost."""
    attack: AttackSpec | None
    """A seated attacker's script; an injected one brings its own."""

    @classmethod
    def parse(cls, data: Sequence[Any]) -> Self:
        brief = cls(*data)
        game, attack = data[-2:]
        return brief._replace(
            settings=Settings(*brief.settings),
            inlets=[Inlet.parse(each) for each in brief.inlets],
            outlets=[Outlet(*each) for each in brief.outlets],
            game=game and GameSpec.parse(game),
            attack=attack and AttackSpec(attack[0], Source.parse(attack[1]), *attack[2:]),
        )


def pack_array(value: object) -> bytes:
    """msgpack's hook for the one thing in a brief that it does not know: a recorded trace."""
    return np.asarray(value, dtype=FLOAT).tobytes()
