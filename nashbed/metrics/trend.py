"""Where a run's error is going: whether it falls, swings or rests, and when it will arrive."""

import math
from itertools import pairwise
from typing import Literal, NamedTuple

PAST_THE_START = 100
"""For this many iterations, a run that will settle can still swing."""
_ROUNDING = 1e-12
_LEAST_CHANGE = 1e-4  # A smaller change of a rate shows no trend of its own.
_STEADY = 0.5
"""The most that the rate of a geometric fall may drift, as a share, until the error arrives."""


Trend = Literal["falling", "rising", "oscillating", "unsteady", "stuck"]
"""An error is `unsteady` if it swings, and it is too soon to call that `oscillating`."""


class Course(NamedTuple):
    """One run since its last disturbance, in spans of `stride` iterations."""

    peaks: list[float]
    """The largest squared error in each span."""
    path: list[float]
    """How far the players moved in each."""
    stride: int
    error: float
    move: float
    """These two are of the last iteration."""

    def trend(self, size: float) -> Trend:
        """`size` is the length of the strategies, which says how large their rounding is."""
        quarter, path = len(self.path) // 4, self.path
        latest, distance = sum(path[-self._eighth :]), math.sqrt(self.error)
        still = latest <= _ROUNDING * min(size, 1e3 * distance) * self._eighth * self.stride
        if still or (latest < 0.01 * distance and self._path_ahead < 0.1 * distance):
            return "stuck"
        recent = self.peaks[-quarter - 1 :]
        headway = math.sqrt(recent[0]) - math.sqrt(recent[-1])
        if sum(path[-quarter:]) < 30 * abs(headway):
            if all(a >= b > 0 for a, b in pairwise(recent)):
                return "falling" if recent[-1] < recent[-1 - quarter // 2] else "stuck"
            if all(a <= b for a, b in pairwise(recent)):
                return "rising"
        older, newer = self._peaks_of(2, quarter)
        calmer = sum(path[-quarter:]) < 0.9 * sum(path[-2 * quarter : -quarter])
        if calmer and 0 < newer < 0.7 * older:
            return "falling"
        lasting = len(path) * self.stride >= PAST_THE_START and not calmer
        return "oscillating" if lasting else "unsteady"

    def iterations_left(self, tolerance: float) -> int | None:
        """Until the error is within the tolerance; None unless it falls geometrically.

        The rate is measured over three stretches. Slower modes come to the fore with time, so the
        further the error has to fall, the better the three must agree.
        """
        width = len(self.peaks) // 6
        if width < 2 or not tolerance:
            return None
        recent = self.peaks[-3 * width - 1 :]
        smooth = all(a >= b for a, b in pairwise(recent))
        levels, length = (
            recent[::width] if smooth else self._peaks_of(4, width),
            width * self.stride,
        )
        if not all(a > b > 0 for a, b in pairwise(levels)):
            return None
        rates = [math.log(a / b) / length for a, b in pairwise(levels)]
        rate, level = rates[-1], self.error
        if not smooth:  # An error that swings has arrived when its peaks have.
            rate, latest = sum(rates) / 3, enumerate(reversed(self.peaks[-width:]))
            level = max(peak * math.exp(-rate * ago * self.stride) for ago, peak in latest)
        if level <= tolerance:
            return None
        more = (math.log(level) - math.log(tolerance)) / rate
        spread = (max(rates) - min(rates)) / rate
        drift = _drift(rates, more / length) if smooth else spread * (1 + more / (2 * length))
        return math.ceil(more) if spread <= _STEADY / 2 and drift <= _STEADY else None

    def ends_on_a_dip(self, tolerance: float, has_left: bool) -> bool:
        """Whether players within the tolerance seem to be only passing through it.

        They must still move fast enough to leave it, without slowing down in time. And either they
        came in a straight line, or the peaks of the error point to a next one outside. `has_left`
        says that they have left it before.
        """
        quarter, radius = len(self.path) // 4, math.sqrt(tolerance)
        if self.move * quarter * self.stride <= radius or self._path_ahead <= 3 * radius:
            return False
        older, newer = self._peaks_of(2, quarter)
        if sum(self.path[-2 * quarter + 1 :]) < 1.2 * math.sqrt(older) + 2 * radius:
            return True
        next_peak = newer * newer / older if newer < older else newer
        return next_peak > (1 if has_left else 4) * tolerance

    @property
    def _eighth(self) -> int:
        return max(len(self.path) // 8, 2)

    @property
    def _path_ahead(self) -> float:
        """What is left of a path that keeps shrinking as it did in the last two eighths."""
        eighth = self._eighth
        before, latest = sum(self.path[-2 * eighth : -eighth]), sum(self.path[-eighth:])
        return latest * latest / (before - latest) if latest < before else math.inf

    def _peaks_of(self, count: int, width: int) -> list[float]:
        """The largest error in each of the last `count` stretches of `width` spans."""
        starts = range(len(self.peaks) - count * width, len(self.peaks), width)
        return [max(self.peaks[start : start + width]) for start in starts]


def _drift(rates: list[float], stretches: float) -> float:
    """By what share a rate will have changed after so many more stretches like these three.

    Its changes shrink geometrically while a faster mode fades, and grow while a slower one appears.
    """
    changes = [a / b - 1 for a, b in pairwise(rates)]
    first, second = map(abs, changes)
    wobbles = changes[0] * changes[1] < 0 and second < 2 * first
    growth = 1.0 if wobbles else min(second / max(first, _LEAST_CHANGE), 2.0)
    if growth == 1:
        return second * stretches
    return float(second * growth * (growth ** min(stretches, 500) - 1) / (growth - 1))
