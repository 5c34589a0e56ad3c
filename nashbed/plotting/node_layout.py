"""Where to draw each node: the same place in the report and on the live page."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from nashbed.arrays import Floats, Indices
from nashbed.metrics.link_state import Node
from nashbed.network.ids import Link, NodeId

WIDTH, HEIGHT = 1.5, 1.0
"""Nodes lie in a box of this size, with a corner at the origin."""
MOST_ARROWS = 60
"""In a network with more links, only those in dispute, or down, are drawn as arrows."""
_MOST_ARRANGED = 499
"""More nodes than this stand on a circle, since arranging them takes cubic time."""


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
    index = {node: place for place, node in enumerate(nodes)}
    ends = np.array([[index[end] for end in link] for link in links], dtype=int).reshape(-1, 2)
    if 2 < len(nodes) <= _MOST_ARRANGED:
        points = _by_stress(len(nodes), ends)
    else:
        angles = np.linspace(0, 2 * np.pi, len(nodes), endpoint=False)
        points = np.column_stack([np.cos(angles), np.sin(angles)])
    points -= points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]  # The long way lies across.
    extent = np.ptp(points, axis=0)
    scaled = np.where(extent > 1e-3, (points - points.min(axis=0)) / np.maximum(extent, 1e-3), 0.5)
    boxed: Floats = scaled * (WIDTH, HEIGHT)
    if len(nodes) > _MOST_ARRANGED:
        return boxed
    return _apart(boxed, ends if len(ends) <= MOST_ARROWS else ends[:0], _radius(len(nodes)))


def _by_stress(count: int, links: Indices) -> Floats:
    """Kamada and Kawai's layout: distances on the page follow the hops between the nodes.

    networkx has it too, but importing that and scipy's minimiser takes as long as three figures.
    """
    hops = np.full((count, count), np.inf)
    hops[links[:, 0], links[:, 1]] = hops[links[:, 1], links[:, 0]] = 1
    np.fill_diagonal(hops, 0)
    for via in range(count):
        np.minimum(hops, hops[:, via, None] + hops[via], out=hops)
    hops = np.minimum(hops, hops[np.isfinite(hops)].max() + 1)
    # It starts from classical scaling, and goes on by Gansner, Koren and North's majorisation.
    centring = np.eye(count) - 1 / count
    sizes, directions = np.linalg.eigh(centring @ hops**2 @ centring / -2)
    points: Floats = directions[:, -2:] * np.sqrt(np.abs(sizes[-2:]))
    points += np.random.default_rng(1).normal(0, 0.01, points.shape)
    weights = (hops > 0) / np.maximum(hops, 1) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, rcond=1e-10, hermitian=True)
    for _ in range(100):
        places = points @ (1, 1j)
        pull = weights * hops / np.maximum(np.abs(places[:, None] - places), 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points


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
        for end, share in (0, 1 - along), (1, along):  # The arrow gives way too.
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
