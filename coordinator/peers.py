"""What the coordinator knows of each node."""

from dataclasses import dataclass, field
from typing import Literal

from nashbed.model.ids import NodeId


@dataclass
class Injection:
    script: str
    senders: list[NodeId]
    receivers: list[NodeId]


@dataclass(eq=False)
class Peer:
    id: NodeId
    key: str
    honest: bool
    injection: Injection | None = None
    state: Literal["away", "waiting", "present", "gone"] = "away"
    """Waiting: ready to come in at the next barrier. Gone: an attacker that may not return."""
    route: bytes | None = None
    host: str = ""
    ports: list[int] = field(default_factory=list)
    """A player's one port, or an attacker's port for each of its receivers."""
    start: bytes = b""
    heard_at: float = 0.0
    done: int = 0
    """The last step of wiring that it has finished."""
