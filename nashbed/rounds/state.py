"""What the players of a run report after an iteration."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nashbed.arrays import Flags, Floats
from nashbed.rounds.node_group import NodeGroup


class State(NamedTuple):
    """Rows are the players whose process is there, also during a scheduled outage of theirs.

    In a batch every array has a leading axis of runs. Its receiver may keep it.
    """

    x: Floats
    """(player, coordinate): the honest players, and then the insiders."""
    sigma: Floats
    """(honest player, width)"""
    beta: Floats
    """(link,), for the links into the honest players."""
    sent: Floats
    """(honest player,): the bytes that each published; zero if it slept or was out."""
    multipliers: Floats | None = None
    """(honest player, limit x coordinate), under shared limits."""
    age: Floats | None = None
    """(honest player,): the rounds since the oldest contribution in its estimate was made."""
    lost: Floats | None = None
    """(link,): under [conditions], the rounds of this iteration in which nothing arrived."""
    gone: Flags | None = None
    """(link,): under [conditions], whether it has been silent for the timeout."""


def state_of(group: NodeGroup, frame_bytes: int) -> State:
    algorithm, arrivals = group.algorithm, group.arrivals
    sent = np.full(algorithm.x.shape[:-1], float(frame_bytes))
    return State(
        algorithm.x,
        algorithm.sigma.copy(),
        group.neighbors.beta.copy(),
        sent if algorithm.awake is None else sent * algorithm.awake[..., 0],
        None if algorithm.multipliers is None else algorithm.multipliers.copy(),
        algorithm.age,
        None if arrivals is None else arrivals.lost,
        group.neighbors.gone,
    )


def packed_state(group: NodeGroup, frame_bytes: int) -> Sequence[Any]:
    """One player's `state_of`, for msgpack. It runs in every iteration, so it makes no array."""
    algorithm, arrivals = group.algorithm, group.arrivals
    return (
        algorithm.x.tobytes(),
        algorithm.sigma.tobytes(),
        group.neighbors.beta.tobytes(),
        frame_bytes if algorithm.awake is None else 0,
        None if algorithm.multipliers is None else algorithm.multipliers.tobytes(),
        None if algorithm.age is None else algorithm.age.tobytes(),
        None if arrivals is None else arrivals.lost.tobytes(),
        None if group.neighbors.gone is None else group.neighbors.gone.tobytes(),
    )


def unpacked_states(honest: Sequence[Sequence[Any]], insiders: Sequence[bytes]) -> State:
    """From each honest player's packed state, and each insider's strategy."""
    x, sigma, beta, sent, multipliers, age, lost, gone = zip(*honest, strict=True)
    return State(
        _joined((*x, *insiders)).reshape(len(x) + len(insiders), -1),
        _joined(sigma).reshape(len(x), -1),
        _joined(beta),
        np.array(sent, dtype=float),
        None if multipliers[0] is None else _joined(multipliers).reshape(len(x), -1),
        None if age[0] is None else _joined(age),
        None if lost[0] is None else _joined(lost),
        None if gone[0] is None else np.frombuffer(b"".join(gone), bool),
    )


def _joined(parts: Sequence[bytes]) -> Floats:
    return np.frombuffer(b"".join(parts))
