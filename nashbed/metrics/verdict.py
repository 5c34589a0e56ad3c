"""The verdict on a run: whether it has converged, and if not, which finding is the cause."""

import math

from nashbed.metrics import findings as found
from nashbed.metrics.diagnosis import course_of, obstacle_in
from nashbed.metrics.final_state import FinalState
from nashbed.metrics.findings import Finding, Judgement
from nashbed.metrics.target import Target

_NEXT_TO = 0.01  # as a share of the squared distance to the reference


def judge(end: FinalState, run: int) -> Judgement:
    if ruled_out := before_the_run(end.target):
        return ruled_out
    if (since := end.converged_at(run)) is not None:
        return Judgement("converged", converged_at=since)
    trend = end.trend(run)
    course = course_of(end, run, trend)
    findings = _ranked(obstacle_in(end, run, trend), course, has_trend=trend is not None)
    if not isinstance(course, found.Crossing) and (trend is None or trend.kind == "stuck"):
        gap, error = _error_from_another_equilibrium(end, run), float(end.errors[run])
        arrived = gap <= end.plan.tolerance
        if arrived or (findings[0].cause == "stuck" and gap < _NEXT_TO * error):
            return Judgement("unknown", (found.OtherEquilibrium(error, arrived),))
    cure: dict[str, object] | None = None
    if findings[0] is course and isinstance(course, found.Falling) and course.more is not None:
        margin = 3 if course.far_ahead or course.slows else 1.5
        cure = {"iterations": _rounded_up(end.iteration + margin * course.more)}
    return Judgement("not_converged", findings, cure=cure)


def before_the_run(target: Target) -> Judgement | None:
    """The verdict where no run can be called converged, whatever its players do."""
    if target.disconnection:
        return Judgement("not_converged", (found.Disconnected(target.disconnection),))
    if target.reference.problem is not None:
        return Judgement("unknown", (found.NoReference(target.reference.problem),))
    return None


def _ranked(obstacle: Finding | None, course: Finding, has_trend: bool) -> tuple[Finding, ...]:
    """An obstacle comes first, unless the error does not show it yet: it may be harmless."""
    if obstacle is None:
        return (course,)
    if isinstance(obstacle, found.InsidersCutOff | found.DepartureUnnoticed):
        return (obstacle,)
    steady = isinstance(course, found.Falling) and not course.slows
    # An attacker's noise can look like a fall for a while.
    noisy = isinstance(course, found.Falling) and course.swings and obstacle.cause == "believed"
    return (course, obstacle) if not has_trend or (steady and not noisy) else (obstacle, course)


def _error_from_another_equilibrium(end: FinalState, run: int) -> float:
    x, target, error = end.x[run], end.target, end.errors[run]
    # Solving is slow, and of no use where a player would still move far.
    if not target.squared_error(x, end.response.x[run]) < _NEXT_TO * error:
        return math.inf
    other = end.nearest_equilibrium(run)
    if other is None or target.squared_error(other) < error / 4:
        return math.inf
    return float(target.squared_error(x, other))


def _rounded_up(value: float) -> int:
    """To two digits, and to tens at least."""
    unit: int = 10 ** max(len(str(int(value))) - 2, 1)
    return math.ceil(value / unit) * unit
