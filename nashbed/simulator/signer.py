"""Stands in for Ed25519 in the simulator: a keyed hash, which accepts and refuses the same."""

import secrets

import numpy as np

from nashbed.algorithms.signed import WORD_BITS, WORDS
from nashbed.arrays import Flags, Floats, Indices
from nashbed.network import draws


class KeyedHash:
    """Implements `Signer` for all nodes. No script is handed it, so none can sign as another."""

    def __init__(self, enrolled: Flags) -> None:
        self.enrolled = enrolled
        self._keys = np.frombuffer(secrets.token_bytes(8 * len(enrolled)), np.uint64)

    def sign(self, seats: Indices, records: Floats) -> Floats:
        return np.repeat(self._digest(seats, records)[..., None], WORDS, axis=-1)

    def accepts(self, records: Floats, signatures: Floats) -> Flags:
        digest = self._digest(np.arange(len(self.enrolled)), records)
        genuine = (signatures == digest[..., None]).all(axis=-1) & self.enrolled
        accepted: Flags = (genuine | ~(records[..., 0] > 0)).all(axis=-1)
        return accepted

    def _digest(self, seats: Indices, records: Floats) -> Floats:
        digest = self._keys[seats]
        for words in np.moveaxis(np.ascontiguousarray(records).view(np.uint64), -1, 0):
            digest = draws.absorb(digest, words)
        return (digest >> np.uint64(64 - WORD_BITS)).astype(float)
