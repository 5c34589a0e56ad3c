"""Turns what an algorithm did in an iteration into the lines of events.jsonl."""

from collections import Counter
from itertools import compress
from typing import Any

import numpy as np

from nashbed.network.ids import Link, NodeId, in_order
from nashbed.rounds.node_group import NodeGroup

Event = dict[str, Any]

_SENTENCES = {
    "trust": "player {player} trusts {neighbor}",
    "distrust": "player {player} distrusts {neighbor}",
    "timeout": "player {player} stops counting on {neighbor}, which has long been silent",
    "heard": "player {player} hears from {neighbor} again",
    "link_down": "the links {links} go out",
    "link_up": "the links {links} are back",
    "fault": "player {player} finds {neighbor} at fault: {reason} ({count} so far)",
    "reset": "player {player} starts afresh",
    "members": "player {player} has rank {rank} among the members {members}",
    "join": "{player} joins",
    "leave": "{player} leaves",
}


def event(iteration: int, kind: str, player: NodeId, **details: Any) -> Event:
    return {"iteration": iteration, "event": kind, "player": player, **details}


def describe(event: Event) -> str:
    """An event as a line for people."""
    details = {key: value for key, value in event.items() if key not in ("iteration", "event")}
    kind = "timeout" if event.get("reason") == "timeout" else event["event"]
    sentence = _SENTENCES.get(kind, str(kind)).format(**details)
    return f"iteration {event['iteration']}: {sentence}"


class FaultCounter:
    """Only the 1st, 2nd, 4th, 8th... fault is an event, so that no attacker can fill the disk."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[int, Link, str]] = Counter()

    def after(self, group: NodeGroup, run: int = 0) -> list[Event]:
        k, events = group.algorithm.iteration, []
        for index, reason in group.reasons(run).items():
            sender, receiver = link = group.neighbors.pairs[index]
            self._counts[run, link, reason] += 1
            if (count := self._counts[run, link, reason]).bit_count() == 1:
                events.append(
                    event(k, "fault", receiver, neighbor=sender, reason=reason, count=count)
                )
        return events


class EventWriter:
    """Watches the players of one run: one in a process, or all in the simulator."""

    def __init__(self, group: NodeGroup) -> None:
        self._group, self._players, self._seats = group, group.setup.ids, group.setup.seats
        self._members = np.ones((len(self._players), len(self._seats)), dtype=bool)
        self._faults = FaultCounter()

    def after(self, all_trust: bool = False) -> list[Event]:
        """The last iteration's events. `all_trust` also lists trust that has not changed."""
        group = self._group
        algorithm, neighbors, links = group.algorithm, group.neighbors, group.neighbors.pairs
        k, awake = algorithm.iteration, algorithm.awake
        changed = np.ones(len(links), dtype=bool) if all_trust else group.changed
        events = []
        if changed is not None and neighbors.uses_trust:
            for index in np.flatnonzero(changed).tolist():
                kind = "trust" if neighbors.trusted[index] else "distrust"
                events.append(event(k, kind, links[index][1], neighbor=links[index][0]))
                if neighbors.timed_out is not None and neighbors.timed_out[index]:
                    events[-1]["reason"] = "timeout"
        if group.faults is not None:
            events += self._faults.after(group)
        if algorithm.restarting is not None:
            rows = np.flatnonzero(algorithm.restarting & (True if awake is None else awake))
            events += [event(k, "reset", self._players[row]) for row in rows.tolist()]
        members = algorithm.members()
        if members is not None and awake is not None:
            members = np.where(awake, members, self._members)
        if members is not None and members.tobytes() != self._members.tobytes():
            for row in np.flatnonzero((members != self._members).any(axis=-1)).tolist():
                player = self._players[row]
                listed = in_order(compress(self._seats, members[row]))
                events.append(
                    event(k, "members", player, members=listed, rank=listed.index(player) + 1)
                )
            self._members = members
        return events
