"""What a picture of the network shows, in the report and on the live page alike."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nashbed.arrays import Floats
from nashbed.metrics.link_state import LinkState, NetworkState, Node, attacks_in
from nashbed.network.ids import Link, NodeId
from nashbed.plotting import node_labels, node_layout
from nashbed.storage.run_reader import Run

_MOST_THREADS = 200
_CALM = ("absent", "unjudged", "trusted")
PARTS = {
    "honest": "honest player",
    "victim": "victim",
    "attacker": "attacker",
    "insider": "insider",
    "inert": "attacker that altered nothing",
    "away": "absent",
}
"""What a node can be, with its words for a legend."""


def victims(run: Run, iteration: int) -> set[NodeId]:
    """The honest players that hear an attacker which has begun its attack by this iteration."""
    hostile = {node["id"] for node in run.network["nodes"] if attacks_in(node, iteration)}
    return {b for a, b in run.network["links"] if a in hostile}.intersection(run.players)


def turns(run: Run) -> list[int]:
    """The iterations so far in which an attacker that had followed the rules began its attack."""
    attackers = (node for node in run.network["nodes"] if node["role"] != "honest")
    last = run.summary["iterations"]
    return [node["turn_at"] for node in attackers if node["join_at"] < node["turn_at"] <= last]


@dataclass(frozen=True)
class Picture:
    nodes: list[Node]
    parts: dict[NodeId, str]
    states: dict[Link, LinkState]
    uses_trust: bool
    """Whether the algorithm uses trust."""

    @classmethod
    def of(cls, run: Run, standing: NetworkState, iteration: int) -> "Picture":
        nodes, uses_trust = {n["id"]: n for n in run.network["nodes"]}, run.summary["uses_trust"]
        parts = {name: "insider" if n.get("plays") else n["role"] for name, n in nodes.items()}
        parts |= {name: "inert" for name in run.summary.get("inert_attackers", []) if name in nodes}
        parts |= dict.fromkeys(victims(run, iteration), "victim")
        parts |= {name: "away" for name, node in nodes.items() if not standing.present(node)}
        states = {
            (a, b): standing.state(nodes[a], nodes[b], iteration, uses_trust)
            for a, b in run.network["links"]
        }
        return cls([*nodes.values()], parts, states, uses_trust)

    @property
    def words(self) -> dict[LinkState, str]:
        """For a legend, in the order of drawing."""
        return {
            "absent": "an end is absent",
            "unjudged": "an attacker listens" if self.uses_trust else "sends to",
            "trusted": "trusted",
            "down": "down: outage or timeout",
            "doubted": "distrusted, not attacking",
            "blocked": "attacker shut out",
            "deceived": "attacker believed",
        }

    @property
    def crowded(self) -> bool:
        return len(self.states) > node_layout.MOST_ARROWS

    @cached_property
    def arrows(self) -> list[Link]:
        return [
            link for link, state in self.states.items() if not self.crowded or state not in _CALM
        ]

    @property
    def threads(self) -> list[Link]:
        """The other links, as faint lines, while they still show the shape of the network."""
        shown = self.crowded and len(self.states) <= _MOST_THREADS
        return [link for link, state in self.states.items() if shown and state in _CALM]

    @cached_property
    def dots(self) -> set[NodeId]:
        """In a crowd, the players that no dispute touches."""
        calm = {name for name, part in self.parts.items() if part == "honest"}
        return calm.difference(*self.arrows) if self.crowded else set()

    @cached_property
    def place(self) -> dict[NodeId, Floats]:
        return node_layout.positions(self.nodes, list(self.states))

    @property
    def radius(self) -> float:
        return node_layout.radius(self.nodes)

    @cached_property
    def names(self) -> dict[NodeId, Floats]:
        """Where each name goes."""
        named = [name for name in self.parts if name not in self.dots]
        return node_labels.spots(named, self.place, self.arrows, self.radius)

    @property
    def frame(self) -> Floats:
        """The lower left corner and the upper right, with room for the names on the edge."""
        edge = 2 * self.radius
        corners = [np.full(2, -edge), np.array([node_layout.WIDTH, node_layout.HEIGHT]) + edge]
        for name, at in self.names.items():
            corners += [
                at + side * node_labels.half_size(name, self.radius) for side in (-1.1, 1.1)
            ]
        return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])
