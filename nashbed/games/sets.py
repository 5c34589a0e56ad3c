"""Euclidean projections, along the last axis."""

from collections.abc import Callable

import numpy as np

from nashbed.arrays import Flags, Floats

_MAX_ALTERNATIONS = 100


def onto_box(x: Floats, low: Floats, high: Floats) -> Floats:
    return np.minimum(np.maximum(x, low), high)


def onto_ball(x: Floats, center: Floats, radius: Floats) -> Floats:
    offset = x - center
    # hypot does not overflow where a poisoned estimate has thrown x far away.
    distance = np.hypot.reduce(np.abs(offset), axis=-1, keepdims=True)
    return np.where(distance <= radius, x, center + offset * radius / np.maximum(distance, radius))


def onto_ball_in_box(
    x: Floats, center: Floats, radius: Floats, low: Floats, high: Floats
) -> Floats:
    """The nearest point of both, or NaN if they do not meet.

    It is clip(center + t (x - center)) for the largest t <= 1 that keeps this in the ball.
    """

    def point(t: Floats) -> Floats:
        return onto_box(center + t * (x - center), low, high)

    def fits(t: Floats, slack: float = 0.0) -> Flags:
        inside: Flags = np.linalg.norm(point(t) - center, axis=-1, keepdims=True) <= radius * (
            1 + slack
        )
        return inside

    t = fits(np.ones(1)).astype(float)
    for bit in 0.5 ** np.arange(1, 54):
        t = np.where((t < 1) & fits(t + bit), t + bit, t)
    return np.where(fits(t, 1e-12), point(t), np.nan)


def onto_set_in_box(
    x: Floats, project: Callable[[Floats], Floats], low: Floats, high: Floats
) -> Floats:
    """Dykstra's method, for a set known only by its projection. NaN where it finds no point."""
    box_gap = set_gap = np.zeros_like(x)
    for _ in range(_MAX_ALTERNATIONS):
        in_set = project(x + set_gap)
        set_gap = x + set_gap - in_set
        x = onto_box(in_set + box_gap, low, high)
        box_gap = in_set + box_gap - x
        apart = np.abs(x - in_set) > 1e-11 * np.abs(x).max(axis=-1, keepdims=True)
        if not apart.any():
            break
    return np.where(apart.any(axis=-1, keepdims=True), np.nan, x)


def onto_box_with_sum(x: Floats, low: Floats, high: Floats, total: Floats) -> Floats:
    """The nearest point with low <= y <= high and sum(y) = total.

    It is clip(x - shift) for the one shift that gives the total. The sum is piecewise linear in
    the shift, with a kink wherever a coordinate meets a bound, so the shift is found exactly.
    """
    y = _shift_into_box(x, low, high, total)
    # Far from the set, x - shift loses the digits that matter, so the result is projected again.
    missed = np.abs(y.sum(axis=-1, keepdims=True) - total) > 1e-12 * np.abs(total)
    if not missed.any():
        return y
    span = high.max(axis=-1, keepdims=True) - low.min(axis=-1, keepdims=True)
    if (lost := missed & (np.abs(x).max(axis=-1, keepdims=True) > 1e15 * span)).any():
        y = np.where(lost, _with_gaps_closed(x, span), y)
    return np.where(missed, _shift_into_box(y, low, high, total), y)


def _with_gaps_closed(x: Floats, span: Floats) -> Floats:
    """A nearer point with the same projection, since gaps wider than the box fix only the order."""
    order = np.argsort(x, axis=-1)
    ranked = np.take_along_axis(x, order, axis=-1)
    gaps = np.minimum(np.diff(ranked, axis=-1, prepend=ranked[..., :1]), span)
    return np.take_along_axis(np.cumsum(gaps, axis=-1), np.argsort(order, axis=-1), axis=-1)


def _shift_into_box(x: Floats, low: Floats, high: Floats, total: Floats) -> Floats:
    kinks = np.concatenate([x - high, x - low], axis=-1)
    order = np.argsort(kinks, axis=-1, kind="stable")
    kinks = np.take_along_axis(kinks, order, axis=-1)
    free = np.cumsum(np.where(order < x.shape[-1], 1.0, -1.0), axis=-1)
    drops = np.cumsum(free[..., :-1] * np.diff(kinks, axis=-1), axis=-1)
    drops = np.concatenate([np.zeros_like(x[..., :1]), drops], axis=-1)
    excess = high.sum(axis=-1, keepdims=True) - total
    piece = np.maximum((drops <= excess).sum(axis=-1, keepdims=True) - 1, 0)
    kink, drop, slope = (np.take_along_axis(a, piece, axis=-1) for a in (kinks, drops, free))
    return onto_box(x - (kink + (excess - drop) / np.maximum(slope, 1)), low, high)
