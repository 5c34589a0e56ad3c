"""Ed25519 signatures on records, for processes and containers."""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from nacl.bindings import crypto_sign, crypto_sign_open, crypto_sign_seed_keypair
from nacl.exceptions import BadSignatureError
from nacl.utils import random

from nashbed.algorithms.signed import WORD_BITS, WORDS
from nashbed.arrays import Flags, Floats, Indices

_SIGNATURE_BYTES = 64
_WORD = 2**WORD_BITS - 1
_WORDS = struct.Struct(f"{WORDS}d")
_SHIFTS = range(0, WORDS * WORD_BITS, WORD_BITS)
_REMEMBERED_PER_SEAT = 64


class SigningKeys(NamedTuple):
    """They are made for one run, so no signature from another is valid in it."""

    public: Sequence[bytes | None]
    """By seat; None for one that is not enrolled."""
    secret: Sequence[bytes | None]

    @classmethod
    def new(cls, enrolled: Sequence[bool]) -> "SigningKeys":
        pairs = [
            crypto_sign_seed_keypair(random(32)) if each else (None, None) for each in enrolled
        ]
        return cls([public for public, _ in pairs], [secret for _, secret in pairs])

    def of(self, seat: int) -> "SigningKeys":
        """With no secret but this seat's own."""
        return self._replace(
            secret=[key if i == seat else None for i, key in enumerate(self.secret)]
        )


class Ed25519:
    """Implements `Signer` for one node."""

    def __init__(self, keys: SigningKeys) -> None:
        self._keys = keys
        self.enrolled = np.array([key is not None for key in keys.public])
        # A record comes by every path, and again in each round until its origin renews it.
        self._is_genuine = lru_cache(_REMEMBERED_PER_SEAT * len(keys.public))(self._check)

    def sign(self, seats: Indices, records: Floats) -> Floats:
        signatures = np.empty((*records.shape[:-1], WORDS))
        for at in np.ndindex(records.shape[:-1]):
            seat = int(seats[at[-1]])
            secret = self._keys.secret[seat]
            assert secret is not None
            signed = crypto_sign(_text(seat, records[at].tobytes()), secret)
            number = int.from_bytes(signed[:_SIGNATURE_BYTES])
            signatures[at] = [number >> shift & _WORD for shift in _SHIFTS]
        return signatures

    def accepts(self, records: Floats, signatures: Floats) -> Flags:
        """It stops at a table's first bad signature, so a forger costs one failed check."""
        both = np.concatenate([records, signatures], axis=-1)
        data, size, seats = both.tobytes(), both.shape[-1] * both.itemsize, both.shape[-2]
        genuine = self._is_genuine
        return np.array(
            [
                all(
                    genuine(seat, data[(at := (table * seats + seat) * size) : at + size])
                    for seat, stamp in enumerate(stamps)
                    if stamp > 0
                )
                for table, stamps in enumerate(records[..., 0].tolist())
            ],
            dtype=bool,
        )

    def _check(self, seat: int, entry: bytes) -> bool:
        cut, key, number = len(entry) - _WORDS.size, self._keys.public[seat], 0
        if key is None:
            return False
        for word in reversed(_WORDS.unpack_from(entry, cut)):
            if not (0 <= word <= _WORD and word.is_integer()):
                return False
            number = number << WORD_BITS | int(word)
        try:
            crypto_sign_open(number.to_bytes(_SIGNATURE_BYTES) + _text(seat, entry[:cut]), key)
        except (BadSignatureError, OverflowError):
            return False
        return True


def _text(seat: int, record: bytes) -> bytes:
    return b"nashbed record" + seat.to_bytes(4) + record
