"""Where to write the nodes' names, so that they cover no arrow and no other name."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from nashbed.arrays import Floats
from nashbed.network.ids import Link, NodeId

MOST_NAMES = 150
_MOST_LINKS = 600
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_DIRECTIONS = np.column_stack([np.sin(_ANGLES), -np.cos(_ANGLES)])  # Below the node comes first.


def short(name: object, most: int = 14) -> str:
    """Cut out the middle of a long name, since names often differ only at the end."""
    text, end = str(name), most // 2
    return text if len(text) <= most else f"{text[: most - end - 1]}…{text[-end:]}"


def letter_height(radius: float) -> float:
    return max(0.72 * radius, 0.03)


def half_size(name: NodeId, radius: float) -> Floats:
    height = letter_height(radius)
    return np.array([0.32 * len(short(name)) * height, 0.6 * height])


def spots(
    named: Sequence[NodeId], place: Mapping[NodeId, Floats], links: Iterable[Link], radius: float
) -> dict[NodeId, Floats]:
    """The centre of each name: a short one in its node, a long one on its freest side."""
    if len(named) > MOST_NAMES:
        return {}
    found = {node: place[node] for node in named}
    ends = np.array([(place[a], place[b]) for a, b in links][:_MOST_LINKS]).reshape(-1, 2, 2)
    along = np.linspace(ends[:, 0], ends[:, 1], 60).reshape(-1, 2)
    rims = np.array([place[node] + radius * _DIRECTIONS for node in named]).reshape(-1, 2)
    taken = np.concatenate([along, rims, np.array(list(place.values()))])
    for node in named:
        half = half_size(node, radius)
        if half[0] <= 0.85 * radius:
            continue
        # Pushed out until the box, and not its centre, touches a circle around the node.
        corners = np.clip(3 * _DIRECTIONS, -1, 1) * half
        centres = place[node] + 1.4 * radius * _DIRECTIONS + corners
        near = taken[(np.abs(taken - place[node]) < 2 * (half + radius)).all(axis=1)]
        covered = (np.abs(near - centres[:, None]) < half + 0.4 * radius).all(axis=2).sum(axis=1)
        found[node] = centres[covered.argmin()]
        taken = np.concatenate([taken, np.linspace(found[node] - half, found[node] + half, 20)])
    return found
