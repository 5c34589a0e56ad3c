"""Shares, medians and means, with their 95% confidence intervals."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, ndtri, stdtrit

from nashbed.arrays import Floats

_TAIL = 0.025


class Estimate(NamedTuple):
    """NaN stands for no value."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def share(hits: int, trials: int) -> Estimate:
    """With Wilson's score interval. (scipy.stats has it too, and takes a second to import.)"""
    z = float(ndtri(1 - _TAIL))
    center = (hits + z * z / 2) / (trials + z * z)
    half = z * math.sqrt(hits * (trials - hits) / trials + z * z / 4) / (trials + z * z)
    low, high = center - half if hits else 0.0, center + half if hits < trials else 1.0
    return Estimate(hits / trials, low, high)


def median(values: Iterable[float]) -> Estimate:
    """With the innermost pair of order statistics that covers it; under six values have none."""
    ordered = sorted(map(float, values))
    count = len(ordered)
    if not count:
        return Estimate()
    middle = ordered[(count - 1) // 2] / 2 + ordered[count // 2] / 2
    rank = int(np.count_nonzero(bdtr(np.arange(count // 2), count, 0.5) <= _TAIL))
    return Estimate(middle, ordered[rank - 1], ordered[-rank]) if rank else Estimate(middle)


def mean(values: Floats) -> Estimate:
    """With Student's interval. One infinite value makes the mean infinite, with no interval."""
    if not len(values):
        return Estimate()
    with np.errstate(invalid="ignore"):
        middle = float(np.sum(values / len(values)))
    if len(values) == 1 or not math.isfinite(middle):
        return Estimate(middle)
    unit = float(np.abs(values).max()) or 1.0  # Squares of errors near 1e300 would overflow.
    half = unit * float(np.std(values / unit, ddof=1)) * reach_of_a_mean(len(values))
    return Estimate(middle, middle - half, middle + half)


def reach_of_a_mean(count: int) -> float:
    """How far the interval of a mean reaches to each side, in standard deviations of the values."""
    return float(stdtrit(count - 1, 1 - _TAIL)) / math.sqrt(count)
