"""What the coordinator tells a node about the run: its own part, and nobody else's."""

from collections.abc import Sequence
from typing import NamedTuple

from nashbed.algorithms.settings import Settings
from nashbed.attacks.script import AttackSpec
from nashbed.games import GameSpec
from nashbed.network.conditions import Conditions
from nashbed.network.ids import NodeId
from nashbed.network.trust_samples import Channel

CONTROL_FRAME_BYTES = 32 * 2**20
HEARTBEAT_SECONDS = 1.0
"""How often a node that has nothing to report tells the coordinator that it is there."""


class InLinkSpec(NamedTuple):
    sender: NodeId
    starts_at: int | None
    """None for the link of an injected attacker that has left."""
    channel: Channel | None
    """How the node's trust sensor reads this link. Attackers have no sensor."""
    script: AttackSpec | None = None
    """It alters what arrives on this link."""


class OutLinkSpec(NamedTuple):
    receiver: NodeId
    starts_at: int
    keys: Sequence[str]
    """The public keys of the receiver, and of the eavesdroppers that tap this link."""
    channel: Channel | None
    """For an attacker: how this receiver's trust sensor reads it."""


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
    in_links: Sequence[InLinkSpec]
    out_links: Sequence[OutLinkSpec]
    game: GameSpec
    """The node's own cost, if it plays."""
    attack: AttackSpec | None
    """The script of one of the scenario's attackers. An injected one brings its own."""
