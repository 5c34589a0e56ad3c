"""One round's messages, as they reach some receivers."""

from typing import NamedTuple

from nashbed.algorithms.messages import Blocks
from nashbed.arrays import Flags, Indices

REASONS = [""]
"""Faults travel as places in this list, so that a batch can hold them in an array."""


def code_of(reason: str) -> int:
    if reason not in REASONS:
        REASONS.append(reason)
    return REASONS.index(reason)


class Mail(NamedTuple):
    blocks: Blocks
    """All finite, also in the rows of faults."""
    faults: Indices | None = None
    """(..., link): zero where there is none."""
    lying: Flags | None = None
    """(..., link): whether the sender lies, where its trust samples depend on that."""
