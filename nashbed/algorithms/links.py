"""How an algorithm sums over in-neighbours, so that one rule serves a player and a whole batch."""

from functools import reduce
from itertools import compress
from typing import Protocol

import numpy as np

from nashbed.arrays import Flags, Floats, Indices, all_of

_KEPT_VIEWS = 16


class Links(Protocol):
    """The in-links of some players, grouped by receiver.

    `heard` is (..., row, width), the round's messages; `mask` is (..., link). Results are
    (..., player, width), or broadcast to that. Sums run in link order, which keeps all
    implementations equal bit for bit.
    """

    receivers: Indices
    """Each link's player."""
    sources: Indices
    """Each link's row in `heard`."""

    def count(self, mask: Flags) -> Floats: ...

    def total(self, heard: Floats, mask: Flags) -> Floats: ...

    def largest(self, own: Floats, heard: Floats, mask: Flags) -> Floats:
        """The entrywise maximum of what a player hears and its own, which is at least zero."""

    def newest(self, stamps: Floats, mask: Flags) -> tuple[Floats, Indices]:
        """The entrywise maximum of what a player hears, or zero, and its flat index in `stamps`.

        Among equals, the first link's counts.
        """


class OwnLinks:
    """The in-links of a single player, with one row of `heard` each."""

    def __init__(self, count: int) -> None:
        self.receivers: Indices = np.zeros(count, dtype=int)
        self.sources: Indices = np.arange(count)
        self._rows = [slice(row, row + 1) for row in range(count)]
        self._views: dict[tuple[int, bytes], tuple[Floats, list[Floats]]] = {}

    # Plain operations on rows: for a handful of links, numpy's reductions and broadcasts cost more.

    def count(self, mask: Flags) -> Floats:
        return np.array(float(np.count_nonzero(mask)))

    def total(self, heard: Floats, mask: Flags) -> Floats:
        rows = self._picked(heard, mask)
        if len(rows) < 2:
            return rows[0].copy() if rows else np.zeros((1, heard.shape[1]))
        return reduce(np.add, rows)

    def largest(self, own: Floats, heard: Floats, mask: Flags) -> Floats:
        return reduce(np.maximum, self._picked(heard, mask), own)

    def newest(self, stamps: Floats, mask: Flags) -> tuple[Floats, Indices]:
        width = stamps.shape[1]
        if not self._rows:
            return np.zeros((1, width)), np.zeros((1, width), dtype=int)
        heard = stamps if all_of(mask) else stamps * mask[:, None]
        places = heard.argmax(axis=0, keepdims=True) * width + np.arange(width)
        return heard.take(places), places

    def _picked(self, heard: Floats, mask: Flags) -> list[Floats]:
        """A process hears every round in the same few tables, so their views are worth keeping."""
        key = id(heard), mask.tobytes()
        if (kept := self._views.get(key)) is None:
            if len(self._views) >= _KEPT_VIEWS:
                self._views.clear()
            # The table is kept too, so that no other can take its id.
            kept = self._views[key] = heard, [heard[row] for row in compress(self._rows, key[1])]
        return kept[1]
