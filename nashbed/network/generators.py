"""Seeded, strongly connected networks on the nodes 1..players."""

import numpy as np

from nashbed.arrays import Flags
from nashbed.network.ids import Link


def ring(players: int) -> list[Link]:
    return _links(_cycle(np.arange(players)))


def ring_with_chords(players: int, chords: int, seed: int) -> list[Link]:
    """The ring 1 -> 2 -> ..., and `chords` more links drawn uniformly."""
    return _links(_add_links(_cycle(np.arange(players)), chords, np.random.default_rng(seed)))


def random(players: int, links: int, seed: int) -> list[Link]:
    """A cycle through the players in random order, filled up to `links` with uniform draws."""
    rng = np.random.default_rng(seed)
    return _links(_add_links(_cycle(rng.permutation(players)), links - players, rng))


def geometric(players: int, radius: tuple[float, float], seed: int) -> list[Link]:
    """Points in the unit square, each heard within its own radio range, drawn from `radius`.

    Unlike the others it can come out disconnected: short ranges are the user's choice.
    """
    rng = np.random.default_rng(seed)
    east, north = rng.random((2, players))
    reach = rng.uniform(*radius, size=players)
    return _links(np.hypot(east[:, None] - east, north[:, None] - north) <= reach[:, None])


def _cycle(order: np.ndarray) -> Flags:
    sends = np.eye(len(order), dtype=bool)
    sends[order, np.roll(order, -1)] = True
    return sends


def _add_links(sends: Flags, count: int, rng: np.random.Generator) -> Flags:
    sends.flat[rng.choice(np.flatnonzero(~sends), size=count, replace=False)] = True
    return sends


def _links(sends: Flags) -> list[Link]:
    return [(i + 1, j + 1) for i, j in np.argwhere(sends).tolist() if i != j]
