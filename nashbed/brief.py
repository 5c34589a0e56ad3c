"""What the coordinator tells a node about the run: its own part, and nobody else's."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from nashbed.algorithms.settings import Settings
from nashbed.attacks.script import AttackSpec
from nashbed.games import GameSpec
from nashbed.games.idle import Idle
from nashbed.network.conditions import Conditions
from nashbed.network.ids import NodeId
from nashbed.network.trust_samples import Channel, Distribution
from nashbed.scripts.source import Source
from nashbed.wire.frames import FLOAT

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
        return cls(sender, starts_at, _channel(channel))


class Outlet(NamedTuple):
    """A link out of the node."""

    receiver: NodeId
    starts_at: int
    key: str
    channel: Channel | None
    """For an attacker: how this receiver's sensor reads it."""


class Brief(NamedTuple):
    id: NodeId
    seats: Sequence[NodeId]
    seed: int
    deadline_seconds: float
    patience_seconds: float
    hang_seconds: float
    team: Sequence[NodeId]
    """For an attacker: the scenario's attackers."""
    signing_keys: Sequence[Sequence[bytes | None]] | None
    settings: Settings
    conditions: Conditions | None
    inlets: Sequence[Inlet]
    outlets: Sequence[Outlet]
    game: GameSpec | Idle
    """Its own cost, if it plays."""
    attack: AttackSpec | None
    """A seated attacker's script; an injected one brings its own."""

    @classmethod
    def parse(cls, data: Sequence[Any]) -> Self:
        *_, settings, conditions, inlets, outlets, game, attack = data
        return cls(*data)._replace(
            settings=Settings.parse(settings),
            conditions=conditions and Conditions.parse(conditions),
            inlets=[Inlet.parse(each) for each in inlets],
            outlets=[Outlet(*each)._replace(channel=_channel(each[-1])) for each in outlets],
            game=Idle(*game) if isinstance(game[0], int) else GameSpec.parse(game),
            attack=attack and AttackSpec(attack[0], Source.parse(attack[1]), *attack[2:]),
        )


def _channel(data: Sequence[Any] | None) -> Channel | None:
    if data is None:
        return None
    link, choices, disguise, disguised_rounds, trace, when_lying = data
    real, feigned = ([Distribution(*each) for each in listed] for listed in (choices, disguise))
    samples = None if trace is None else np.frombuffer(trace, FLOAT)
    return Channel(tuple(link), real, feigned, disguised_rounds, samples, when_lying)


def pack_array(value: object) -> bytes:
    """msgpack's hook for the one thing in a brief that it does not know: a recorded trace."""
    return np.asarray(value, dtype=FLOAT).tobytes()
