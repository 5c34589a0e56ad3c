"""Where to draw each node: the same place in the report and on the live page."""

import math
from collections.abc import Sequence
from functools import lru_cache

import networkx as nx
import numpy as np

from nashbed.arrays import Floats, Indices
from nashbed.metrics.link_state import Node
from nashbed.network.ids import Link, NodeId

WIDTH, HEIGHT = 1.5, 1.0
"""Nodes lie in a box of this size, with a corner at the origin."""
MOST_ARROWS = 60
"""In a network with more links, only those in dispute, or down, are drawn as arrows."""
_MOST_FOR_STRESS = 200
_MOST_FOR_SPRINGS = 499  # networkx changes to a much slower method at 500


def radius(nodes: Sequence[Node]) -> float:
    """The size of a node. Injections leave it alone, so that the picture holds still."""
    return _radius(sum(not node.get("injected") for node in nodes))


def positions(nodes: Sequence[Node], links: Sequence[Link]) -> dict[NodeId, Floats]:
    """An injected attacker takes a free spot near its victims, and moves no other node."""
    seated = tuple(node["id"] for node in nodes if not node.get("injected"))
    known = set(seated)
    among = tuple(link for link in links if known.issuperset(link))
    place = dict(zip(seated, _arrange(seated, among), strict=True))
    for node in (each["id"] for each in nodes if each.get("injected")):
        near = [place[end] for link in links if node in link for end in link if end in place]
        lines = [(place[a], place[b]) for a, b in links[:500] if a in place and b in place]
        taken = [*place.values(), *(a + t * (b - a) for a, b in lines for t in (0.25, 0.5, 0.75))]
        goal = np.mean(near, axis=0) if near else np.zeros(2)
        place[node] = _free_spot(goal, np.array(taken), 3.5 * radius(nodes))
    return place


def _radius(count: int) -> float:
    return min(0.048, 0.24 / math.sqrt(count))


@lru_cache(maxsize=4)
def _arrange(nodes: tuple[NodeId, ...], links: tuple[Link, ...]) -> Floats:
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(links)
    if not 2 < len(nodes) <= _MOST_FOR_SPRINGS:
        found = nx.circular_layout(graph)
    elif len(nodes) <= _MOST_FOR_STRESS and nx.is_connected(graph):
        found = nx.kamada_kawai_layout(graph, pos=nx.spring_layout(graph, seed=1))
    else:
        found = nx.spring_layout(graph, seed=1)
    points = np.array([found[node] for node in nodes], dtype=float)
    points -= points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]  # the long way lies across
    extent = np.ptp(points, axis=0)
    scaled = np.where(extent > 1e-3, (points - points.min(axis=0)) / np.maximum(extent, 1e-3), 0.5)
    boxed: Floats = scaled * (WIDTH, HEIGHT)
    if len(nodes) > _MOST_FOR_SPRINGS:
        return boxed
    drawn = links if len(links) <= MOST_ARROWS else ()
    ends = np.array([[nodes.index(end) for end in link] for link in drawn], dtype=int)
    return _apart(boxed, ends.reshape(-1, 2), _radius(len(nodes)))


def _apart(points: Floats, links: Indices, size: float) -> Floats:
    """Push nodes off each other, and off the arrows of others, which would seem to be theirs."""
    points = points + np.random.default_rng(1).normal(0, 1e-4, points.shape)
    for _ in range(150 if len(links) else 40):
        push = _repulsion(points[:, None] - points, 3.4 * size).sum(axis=1)
        tails, spans = points[links[:, 0]], points[links[:, 1]] - points[links[:, 0]]
        offsets = points[:, None] - tails
        along = ((offsets * spans).sum(-1) / np.maximum((spans**2).sum(-1), 1e-9)).clip(0, 1)
        aside = _repulsion(offsets - along[..., None] * spans, 1.8 * size) / 2
        push += aside.sum(axis=1)
        for end, share in (0, 1 - along), (1, along):  # the arrow gives way too
            np.subtract.at(push, links[:, end], (share[..., None] * aside).sum(axis=0))
        points = np.clip(points + push / 2, 0, (WIDTH, HEIGHT))
    return points


def _repulsion(offsets: Floats, gap: float) -> Floats:
    distance = np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-9)
    push: Floats = offsets / distance * np.maximum(gap - distance, 0)
    return push


def _free_spot(goal: Floats, taken: Floats, gap: float) -> Floats:
    grid = np.meshgrid(np.linspace(0, WIDTH, 31), np.linspace(0, HEIGHT, 21))
    spots = np.stack(grid, axis=-1).reshape(-1, 2)
    room = np.linalg.norm(spots[:, None] - taken, axis=-1).min(axis=1)
    score = 8 * np.minimum(room, gap) - np.linalg.norm(spots - goal, axis=-1)
    best: Floats = spots[score.argmax()]
    return best
