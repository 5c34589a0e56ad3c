"""The course of the error in some runs, in bounded memory."""

import math

import numpy as np

from nashbed.arrays import Flags, Floats
from nashbed.metrics.trend import Course

EARLIER_STAYS = 3
_SPANS = 256
_FEWEST_SPANS = 8


class ErrorHistory:
    """Arrays begin with an axis of runs. The planned iterations are cut into at most 256 spans,
    of which the largest error and the length of the players' path are kept."""

    def __init__(self, iterations: int, runs: int) -> None:
        self._stride = math.ceil((iterations + 1) / _SPANS)
        self._shift = -(iterations + 1) % self._stride  # The last span is then a whole one.
        spans = (iterations + self._shift) // self._stride + 1
        self._peak, self._path = np.zeros((runs, spans)), np.zeros((runs, spans))
        self._last = -1
        self._errors, self._moves = np.zeros((2, runs))
        self.within_since = np.full(runs, -1)
        """The first iteration of the present stay within the tolerance; -1 while outside."""
        self.exits = np.zeros(runs, dtype=int)
        self._longest_stays = np.zeros((runs, EARLIER_STAYS), dtype=int)

    def extend(self, errors: Floats, within: Flags, moves: Floats) -> None:
        """Take in the next iterations, as (iteration, run)."""
        first, self._last = self._last + 1, self._last + len(errors)
        self._errors, self._moves = errors[-1], moves[-1]
        flips = within != np.concatenate([self.within_since[None] >= 0, within[:-1]])
        for row in np.flatnonzero(flips.any(axis=1)).tolist():
            if len(left := np.flatnonzero(flips[row] & ~within[row])):
                stays = self._longest_stays[left]
                stays[:, 0] = np.maximum(stays[:, 0], first + row - self.within_since[left])
                self._longest_stays[left] = np.sort(stays)
                self.exits[left] += 1
                self.within_since[left] = -1
            self.within_since[flips[row] & within[row]] = first + row
        spans = (np.arange(first, self._last + 1) + self._shift) // self._stride
        # Terms are added one at a time, so that no sum depends on how the iterations came in.
        places = (spans[:, None] + self._peak.shape[1] * np.arange(errors.shape[1])).ravel()
        np.maximum.at(self._peak.ravel(), places, errors.ravel())
        np.add.at(self._path.ravel(), places, moves.ravel())

    def forget_stays(self) -> None:
        """The scenario has disturbed the run, so leaving the tolerance now is no oscillation."""
        self.exits[:] = self._longest_stays[:] = 0

    def keeps_crossing(self, run: int) -> bool:
        """Whether it left the tolerance after three stays at least half as long as this one."""
        stay = self._last + 1 - self.within_since[run]
        return bool(self.within_since[run] >= 0 and 2 * self._longest_stays[run, 0] >= stay)

    def recent_peak(self, run: int) -> float:
        """The largest error in the last eighth of the iterations."""
        return float(self._peak[run, self._span(self._last * 7 // 8) :].max())

    def course(self, run: int, calm: int, hold: int) -> Course | None:
        """The spans since the last disturbance, in iteration `calm`; None if they are too few.

        For up to `hold` iterations after it, players may stand still on purpose.
        """
        begin, end = self._span(calm) + 1, self._span(self._last) + 1
        peaks, path = self._peak[run, begin:end].tolist(), self._path[run, begin:end].tolist()
        held = [i + 1 for i, move in enumerate(path[: hold // self._stride]) if not move]
        first = max(held, default=0)
        if len(path) - first < _FEWEST_SPANS:
            return None
        last = float(self._errors[run]), float(self._moves[run])
        return Course(peaks[first:], path[first:], self._stride, *last)

    def _span(self, iteration: int) -> int:
        return (iteration + self._shift) // self._stride
