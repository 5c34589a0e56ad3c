"""Messages between neighbours. A frame is a header and a msgpack payload; see docs/wire.md."""

import struct
from collections.abc import Sequence

import msgpack
import numpy as np

from nashbed.algorithms.base import Algorithm
from nashbed.algorithms.messages import Field, Format
from nashbed.arrays import Floats

HEADER = struct.Struct(">QI")
"""The round that the frame fills, and how many frames its sender has for that round.

It stands outside the payload, so that junk belongs to a round too. A sender that stays silent
sends the header alone, with a count of zero.
"""
GREETING = HEADER.pack(0, 1)
"""Sent while links are being set up, so that a subscriber learns that its link works."""
LIE_FLAGS = b"\x00", b"\x01"
"""Where trust samples depend on whether a message is a lie, one of these ends the header."""

FLOAT = np.dtype("<f8")
_LARGEST = np.finfo(FLOAT).max
_OPENING = struct.Struct(">QI2sQ")
_ARRAY_OF_THREE_THEN_UINT64 = b"\x93\xcf"


def encode(round: int, fields: Sequence[bytes]) -> bytes:
    widths = [len(field) // FLOAT.itemsize for field in fields]
    payload: bytes = msgpack.packb([round, widths, b"".join(fields)])
    return payload


class Layout(Format):
    """A format on the wire, and the values allowed in a table of `rows` such messages."""

    def __init__(self, fields: Sequence[Field], guards: bool, rows: int) -> None:
        super().__init__(fields)
        self._widths = [field.width for field in self.fields]
        self.blank = bytes(FLOAT.itemsize * self.width)
        self._skeleton: bytes = msgpack.packb([0, self._widths, self.blank])[2 : -len(self.blank)]
        self.frame_bytes = len(self.prefix(1)) + len(self.blank)
        bits = sum(field.bits * field.width for field in self.fields)
        self.size = np.array([1.0, self.frame_bytes, bits])
        """One message, in each of the units in which traffic is counted."""
        self.max_payload_bytes = 2 * len(self.blank) + 9 * len(self.fields) + 1024
        self._low = np.full((rows, self.width), -_LARGEST)
        self._high = -self._low
        self.clocks: list[tuple[Floats, str]] = []
        """The upper bounds that move, each with the algorithm's attribute that it follows."""
        for field, span in zip(self.fields, self.spans, strict=True):
            if guards or not field.guard:
                self._low[:, span] = max(field.low, -_LARGEST)
                if isinstance(field.high, str):
                    self.clocks.append((self._high[:, span], field.high))
                else:
                    self._high[:, span] = min(field.high, _LARGEST)

    def prefix(self, round: int) -> bytes:
        """All of an honest frame but its row. A frame that starts so needs no further decoding."""
        return _OPENING.pack(round, 1, _ARRAY_OF_THREE_THEN_UINT64, round) + self._skeleton

    def encode(self, row: Floats, round: int) -> bytes:
        return encode(round, [row[span].tobytes() for span in self.spans])

    def decode(self, payload: bytes, round: int) -> bytes | str:
        """The message as a row of float64 bytes, or the reason why it is a fault."""
        if not payload:
            return "silent"
        if len(payload) > self.max_payload_bytes:
            return "oversized"
        try:
            claimed, widths, row = msgpack.unpackb(payload)
        except (ValueError, TypeError):
            return "undecodable"
        if type(claimed) is not int or type(row) is not bytes:
            return "undecodable"
        if claimed != round:
            return "replayed round" if claimed < round else "future round"
        return row if widths == self._widths and len(row) == len(self.blank) else "wrong shape"

    def screen(self, rows: Floats) -> dict[int, str]:
        """The rows that hold a value outside its range, each with the reason."""
        clipped = np.fmin(np.fmax(rows, self._low), self._high)  # These replace NaN too.
        if clipped.tobytes() == rows.tobytes():
            return {}
        wrong = clipped != rows
        culprits = np.flatnonzero(wrong.any(axis=-1))
        field_of = np.repeat(np.arange(len(self.fields)), self._widths)
        reasons = field_of[wrong[culprits].argmax(axis=-1)].tolist()
        finite = np.all(np.isfinite(rows[culprits]), axis=-1).tolist()
        return {
            row: self.fields[reason].fault if is_finite else "not finite"
            for row, reason, is_finite in zip(culprits.tolist(), reasons, finite, strict=True)
        }


class Layouts:
    """An algorithm's two layouts: that of an iteration's first round, and that of the others."""

    def __init__(self, algorithm: Algorithm, rows: int) -> None:
        self._algorithm, guards = algorithm, algorithm.settings.guards
        self.both = [Layout(algorithm.fields(first), guards, rows) for first in (False, True)]

    def now(self) -> Layout:
        algorithm = self._algorithm
        layout = self.both[algorithm.round == algorithm.first_round]
        for bound, clock in layout.clocks:
            bound.fill(getattr(algorithm, clock))
        return layout
