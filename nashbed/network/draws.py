"""Random numbers as a hash of the seed, a link or a node, and a round.

Any process can compute any of them, without those before it and without being told.
"""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nashbed.arrays import Floats
from nashbed.network.ids import NodeId

Words = NDArray[np.uint64]

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def id_word(node: NodeId) -> int:
    """An id as 64 bits that are the same in every process."""
    text = str(node).encode()
    return zlib.crc32(text) << 32 | zlib.crc32(text[::-1] + b"nashbed")


def scramble(words: Words) -> Words:
    """The SplitMix64 finaliser."""
    words = words ^ (words >> np.uint64(30))
    words *= np.uint64(0xBF58476D1CE4E5B9)
    words ^= words >> np.uint64(27)
    words *= np.uint64(0x94D049BB133111EB)
    words ^= words >> np.uint64(31)
    return words


def absorb(keys: Words, words: Words) -> Words:
    return scramble(keys + _GOLDEN ^ words)


def keys_of(
    seeds: int | Sequence[int], pairs: Sequence[Sequence[NodeId]], topic: str = ""
) -> Words:
    """(..., pair). Draws on different topics are independent."""
    keys = scramble(np.array(seeds, dtype=np.uint64)[..., None] + _GOLDEN)
    for end in (0, 1):
        keys = absorb(keys, np.array([id_word(pair[end]) for pair in pairs], dtype=np.uint64))
    return absorb(keys, np.array([id_word(topic)], dtype=np.uint64)) if topic else keys


def uniform(keys: Words, rounds: Words | int) -> Floats:
    """On [0, 1)."""
    steps = np.array(rounds, dtype=np.uint64, ndmin=1) * _GOLDEN
    return (scramble(keys + steps) >> np.uint64(11)) * 2.0**-53
