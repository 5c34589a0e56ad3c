"""What the events say about every link: who is there, and who trusts whom."""

from collections.abc import Mapping
from typing import Any, Literal

from nashbed.folder.journal import Event
from nashbed.folder.reader import is_late
from nashbed.model.ids import Link, NodeId

Node = Mapping[str, Any]
"""An entry of `nodes` in network.json."""

LinkState = Literal["trusted", "deceived", "blocked", "doubted", "unjudged", "absent"]


def onset(node: Node) -> int | None:
    """The first iteration in which the node attacks; None for an honest player."""
    return None if node["role"] == "honest" else int(max(node["join_at"], node["turn_at"]))


def attacks_in(node: Node, iteration: int) -> bool:
    first = onset(node)
    return first is not None and first <= max(iteration, 1)


class Standing:
    """The state after the events applied so far."""

    def __init__(self) -> None:
        self._trusted: dict[Link, bool] = {}
        self._present: dict[NodeId, bool] = {}

    def apply(self, event: Event) -> None:
        kind = event["event"]
        if kind in ("trust", "distrust"):
            self._trusted[event["neighbor"], event["player"]] = kind == "trust"
        elif kind in ("join", "leave"):
            self._present[event["player"]] = kind == "join"

    def present(self, node: Node) -> bool:
        return self._present.get(node["id"], not is_late(node))

    def trusts(self, sender: Node, receiver: Node) -> bool:
        return self._trusted.get((sender["id"], receiver["id"]), not is_late(sender))

    def state(self, sender: Node, receiver: Node, iteration: int, judging: bool) -> LinkState:
        if not (self.present(sender) and self.present(receiver)):
            return "absent"
        if receiver["role"] != "honest":
            return "unjudged"
        hostile = attacks_in(sender, iteration)
        if not judging:
            return "deceived" if hostile else "unjudged"
        if self.trusts(sender, receiver):
            return "deceived" if hostile else "trusted"
        return "blocked" if hostile else "doubted"
