"""The course of the error in some runs, in bounded memory, and the trend at its end."""

import math
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from nashbed.arrays import Flags, Floats

EARLIER_STAYS = 3
_SPANS = 256
_FEWEST_SPANS = 8
PAST_THE_START = 100
"""For this many iterations, a run that will settle can still swing."""
_ROUNDING = 1e-12


class Trend(NamedTuple):
    kind: Literal["falling", "rising", "oscillating", "unsteady", "stuck"]
    level: float
    """The squared error at the end; where it swings, that of its peaks."""
    rate: float = 0.0
    """By how much the level's logarithm falls in an iteration."""
    measured_at: float = 0.0
    """The iteration in the middle of those that gave the rate."""
    earlier_rate: float = 0.0
    """The rate just before, where the fall is smooth enough to compare them."""
    swings: bool = False


class ErrorHistory:
    """Arrays begin with an axis of runs. The planned iterations are cut into at most 256 spans,
    of which the largest error and the length of the players' path are kept."""

    def __init__(self, iterations: int, runs: int) -> None:
        self._stride = math.ceil((iterations + 1) / _SPANS)
        self._shift = -(iterations + 1) % self._stride  # The last span is then a whole one.
        spans = (iterations + self._shift) // self._stride + 1
        self._peak, self._path = np.zeros((runs, spans)), np.zeros((runs, spans))
        self._last, self._errors = -1, np.zeros(runs)
        self.within_since = np.full(runs, -1)
        """The first iteration of the present stay within the tolerance; -1 while outside."""
        self.exits = np.zeros(runs, dtype=int)
        self._longest_stays = np.zeros((runs, EARLIER_STAYS), dtype=int)

    def extend(self, errors: Floats, within: Flags, moves: Floats) -> None:
        """Take in the next iterations, as (iteration, run)."""
        first, self._last = self._last + 1, self._last + len(errors)
        self._errors = errors[-1]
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

    def trend(self, run: int, size: float, calm: int, hold: int) -> Trend | None:
        """The trend since the last disturbance, in iteration `calm`; None if that is too recent.

        For up to `hold` iterations after it, players may stand still on purpose. `size` is the
        length of their strategies.
        """
        begin, end = self._span(calm) + 1, self._span(self._last) + 1
        peaks, path = self._peak[run, begin:end].tolist(), self._path[run, begin:end].tolist()
        held = [i + 1 for i, move in enumerate(path[: hold // self._stride]) if not move]
        count = len(path) - max(held, default=0)
        if count < _FEWEST_SPANS:
            return None
        quarter, eighth = count // 4, max(count // 8, 2)
        before, latest = sum(path[-2 * eighth : -eighth]), sum(path[-eighth:])
        error = float(self._errors[run])
        distance = math.sqrt(error)
        # This much is left of a path that keeps shrinking at the same rate.
        ahead = latest**2 / (before - latest) if latest < before else math.inf
        still = latest <= _ROUNDING * min(size, 1e3 * distance) * eighth * self._stride
        if still or (latest < 0.01 * distance and ahead < 0.1 * distance):
            return Trend("stuck", error)
        recent = peaks[-quarter - 1 :]
        headway = math.sqrt(recent[0]) - math.sqrt(recent[-1])
        straight = sum(path[-quarter:]) < 30 * abs(headway)
        if straight and all(a >= b > 0 for a, b in pairwise(recent)):
            half = quarter // 2
            rates = [
                math.log(recent[a] / recent[b]) / ((b - a) * self._stride)
                for a, b in ((0, quarter - half), (quarter - half, quarter))
            ]
            if not rates[1]:
                return Trend("stuck", error)
            middle = self._last - half * self._stride / 2
            return Trend("falling", error, rates[1], middle, earlier_rate=rates[0])
        if straight and all(a <= b for a, b in pairwise(recent)):
            return Trend("rising", error)
        older, newer = max(peaks[-2 * quarter : -quarter]), max(peaks[-quarter:])
        calmer = sum(path[-quarter:]) < 0.9 * sum(path[-2 * quarter : -quarter])
        if calmer and 0 < newer < 0.7 * older:
            length = quarter * self._stride
            rate = math.log(older / newer) / length
            level = max(
                peak * math.exp(-rate * ago * self._stride)
                for ago, peak in enumerate(reversed(peaks[-quarter:]))
            )
            return Trend("falling", level, rate, self._last - length, swings=True)
        lasting = count * self._stride >= PAST_THE_START and not calmer
        return Trend("oscillating" if lasting else "unsteady", newer, swings=True)

    def _span(self, iteration: int) -> int:
        return (iteration + self._shift) // self._stride
