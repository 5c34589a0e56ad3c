"""What the coordinator knows of each node, and the states that a node passes through."""

from dataclasses import dataclass, field
from typing import Literal

from nashbed.network.ids import Link, NodeId

PeerState = Literal[
    "away",  # It has no process.
    "briefed",  # Its process is setting up.
    "waiting",  # It will come in at the next barrier.
    "present",
    "late",  # This honest player was dropped, but may only be paused or cut off.
    "gone",  # This attacker was dropped or has left.
]
Change = Literal["hello", "bound", "let in", "dropped", "here", "bye"]

TRANSITIONS: dict[tuple[PeerState, Change], tuple[PeerState | None, PeerState | None]] = {
    # What an honest player becomes, and what an attacker does. What is None or missing is refused.
    # Each arrival holds up a barrier, so an attacker gets one: nothing leads out of "gone".
    ("away", "hello"): ("briefed", "briefed"),
    ("away", "dropped"): (None, "gone"),
    ("briefed", "bound"): ("waiting", "waiting"),
    ("briefed", "dropped"): (None, "gone"),
    ("briefed", "bye"): ("away", "gone"),
    ("waiting", "let in"): ("present", "present"),
    ("waiting", "dropped"): (None, "gone"),
    ("waiting", "bye"): ("away", "gone"),
    ("present", "dropped"): ("late", "gone"),
    ("present", "bye"): ("away", "gone"),
    ("late", "here"): ("waiting", None),
    ("late", "bye"): ("away", None),
}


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
    plays: bool = False
    """It has a cost, and reports at each barrier: an honest player, or an insider."""
    broadcasts: bool = False
    """It has one socket for all its receivers, and not one for each."""
    taps: list[Link] = field(default_factory=list)
    """The links that it listens to, if it is an eavesdropper."""
    injection: Injection | None = None
    route: bytes | None = None
    host: str | None = None
    """None in a local run."""
    ports: list[int] = field(default_factory=list)
    start: bytes = b""
    heard_at: float = 0.0
    done: int = 0
    """The number of the last `admit` or `listen` command that it has carried out."""
    logged: int = 0
    """The last iteration for which an attacker has sent its script's log."""
    state: PeerState = field(default="away", init=False)
    """Only `change_state` changes it."""

    def change_state(self, change: Change) -> bool:
        """Follow the table. Return False, and stay as before, where it refuses the change."""
        as_honest, as_attacker = TRANSITIONS.get((self.state, change), (None, None))
        following = as_honest if self.honest else as_attacker
        self.state = following or self.state
        return following is not None
