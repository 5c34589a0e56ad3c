"""What the events say about every link: who is there, and who trusts whom."""

from collections.abc import Mapping
from typing import Any, Literal

from nashbed.network.ids import Link, NodeId
from nashbed.rounds.events import Event

Node = Mapping[str, Any]
"""An entry of `nodes` in network.json."""

LinkState = Literal["trusted", "deceived", "blocked", "doubted", "unjudged", "absent", "down"]


def is_late(node: Node) -> bool:
    """Whether it is absent, and so not trusted, until it joins."""
    return bool(node.get("join_at", 1) > 1 or node.get("injected"))


def is_timeout(event: Event) -> bool:
    """Whether it drops a link for its silence, and not for anything that the sender did."""
    return event["event"] == "distrust" and event.get("reason") == "timeout"


def onset(node: Node) -> int | None:
    """The first iteration in which the node attacks; None for an honest player."""
    return None if node["role"] == "honest" else int(max(node["join_at"], node["turn_at"]))


def attacks_in(node: Node, iteration: int) -> bool:
    first = onset(node)
    return first is not None and first <= max(iteration, 1)


class NetworkState:
    """The state after the events applied so far."""

    def __init__(self) -> None:
        self._trusted: dict[Link, bool] = {}
        self._present: dict[NodeId, bool] = {}
        self.timed_out: set[Link] = set()
        """The links that were dropped for their silence, and have not been heard since."""
        self.jammed: set[Link] = set()
        """The links in a scheduled outage."""

    def apply(self, event: Event) -> None:
        kind = event["event"]
        if kind in ("trust", "distrust", "heard"):
            link = event["neighbor"], event["player"]
            if kind != "heard":
                self._trusted[link] = kind == "trust"
            (self.timed_out.add if is_timeout(event) else self.timed_out.discard)(link)
        elif kind in ("link_down", "link_up"):
            links = {(sender, receiver) for sender, receiver in event["links"]}
            self.jammed = self.jammed | links if kind == "link_down" else self.jammed - links
        elif kind in ("join", "leave"):
            self._present[event["player"]] = kind == "join"

    def present(self, node: Node) -> bool:
        return self._present.get(node["id"], not is_late(node))

    def trusts(self, sender: Node, receiver: Node) -> bool:
        return self._trusted.get((sender["id"], receiver["id"]), not is_late(sender))

    def state(self, sender: Node, receiver: Node, iteration: int, uses_trust: bool) -> LinkState:
        if not (self.present(sender) and self.present(receiver)):
            return "absent"
        if (link := (sender["id"], receiver["id"])) in self.jammed or link in self.timed_out:
            return "down"
        if receiver["role"] != "honest":
            return "unjudged"
        hostile = attacks_in(sender, iteration)
        if not uses_trust:
            return "deceived" if hostile else "unjudged"
        if self.trusts(sender, receiver):
            return "deceived" if hostile else "trusted"
        return "blocked" if hostile else "doubted"
