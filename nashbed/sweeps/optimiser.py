"""Finds the highest score in a box with few tries, where scores can only be compared."""

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nashbed.arrays import Floats

Point = tuple[float, ...]
Score = tuple[float, ...]
_GLOBAL_SHARE = 0.6
_LEAST_POPULATION = 5  # This is scipy's own least.
_NEAR_AN_END = 0.02


class Span(NamedTuple):
    low: float
    high: float
    whole: bool
    start: float | None
    """A value to be sure to try."""
    logarithmic_from: float = 100
    """The least ratio of the ends at which a positive span is searched by ratios."""
    digits: int = 17
    """The significant digits of the values that are tried."""

    def at(self, share: float) -> float:
        """Map [0, 1] onto the span."""
        low, high = (self.low - 0.499, self.high + 0.499) if self.whole else (self.low, self.high)
        if share in (0, 1):
            return (round if self.whole else float)(self.high if share else self.low)
        if 0 < self.logarithmic_from * self.low <= self.high:
            value = low ** (1 - share) * high**share
        else:
            value = low * (1 - share) + high * share
        if self.whole:
            return round(min(max(value, self.low), self.high))
        return float(min(max(float(f"{value:.{self.digits}g}"), self.low), self.high))

    def ends_at(self, value: float) -> bool:
        """Whether the value lies at an end, or so near one that a search cannot tell."""
        return not self.at(_NEAR_AN_END) < value < self.at(1 - _NEAR_AN_END)

    def share_of(self, value: float) -> float:
        """The inverse of `at`, near enough."""
        return bisect.bisect_left(range(1000), value, key=lambda step: self.at(step / 1000)) / 1000


class _StopError(Exception):
    """Ends scipy's loop. It also carries the score's own errors, which scipy would reword."""


class _Trials:
    def __init__(self, score: Callable[[Point], Score], spans: Sequence[Span]) -> None:
        self._score, self._spans = score, spans
        self.allowed = 0
        self.scores: dict[Point, Score] = {}
        self.places: dict[Point, Floats] = {}
        self._energies: dict[Score, float] = {}

    def energy(self, place: Floats) -> float:
        """scipy minimises a finite number, but its two methods here only compare such numbers.

        So a new score gets a number between those of its neighbours in rank.
        """
        point = tuple(span.at(float(s)) for span, s in zip(self._spans, place, strict=True))
        score = self.attempt(point, place)
        if score not in self._energies:
            above = [energy for known, energy in self._energies.items() if known < score]
            below = [energy for known, energy in self._energies.items() if known > score]
            upper = min(above, default=max(below, default=0.0) + 2)
            self._energies[score] = (upper + max(below, default=upper - 2)) / 2
        return self._energies[score]

    def attempt(self, point: Point, place: Floats) -> Score:
        if point not in self.scores:
            if len(self.scores) >= self.allowed:
                raise _StopError
            try:
                self.scores[point] = self._score(point)
            except Exception as error:
                raise _StopError(error) from None
            self.places[point] = np.array(place)
        return self.scores[point]

    def within(self, allowed: int, work: Callable[[], object]) -> None:
        self.allowed = allowed
        try:
            work()
        except _StopError as stop:
            if stop.args:
                raise stop.args[0] from None

    @property
    def best(self) -> Point:
        """Among equals, the first."""
        return max(self.scores, key=self.scores.__getitem__)


def maximise(
    score: Callable[[Point], Score], spans: Sequence[Span], budget: int, seed: int
) -> Point:
    """Try at most `budget` points: differential evolution, then Nelder and Mead around the best."""
    from scipy.optimize import differential_evolution, minimize
    from scipy.stats.qmc import LatinHypercube

    if all(s.whole for s in spans) and math.prod(s.high - s.low + 1 for s in spans) <= budget:
        return max(
            itertools.product(*(range(int(s.low), int(s.high) + 1) for s in spans)), key=score
        )
    trials, size, rng = _Trials(score, spans), len(spans), np.random.default_rng(seed)
    box = [(0.0, 1.0)] * size
    # The result then never scores below the scenario's own values.
    own = tuple(
        s.at(0.5) if s.start is None else (round if s.whole else float)(s.start) for s in spans
    )
    place = np.array([span.share_of(value) for span, value in zip(spans, own, strict=True)])
    trials.within(budget, lambda: trials.attempt(own, place))
    # The highest score is often at an end of its range, which a random point never is.
    corners = list(itertools.product((0.0, 1.0), repeat=size)) if 2**size <= budget // 4 else []
    count = max(min(budget // 3, 15 * size), _LEAST_POPULATION)
    population = np.array([*corners, *LatinHypercube(size, seed=rng).random(count)])

    def evolve() -> None:
        differential_evolution(
            trials.energy, box, init=population, seed=rng, maxiter=budget, tol=0, polish=False
        )

    def refine() -> None:
        best, reach = trials.places[trials.best], 0.5 / count ** (1 / size)
        simplex = [best, *(best + np.diag(np.where(best < 0.5, reach, -reach)))]
        options = {"initial_simplex": simplex, "maxfev": 10 * budget, "xatol": 1e-5}
        options["fatol"] = math.inf  # Differences of energy mean nothing.
        minimize(trials.energy, best, method="Nelder-Mead", bounds=box, options=options)

    trials.within(math.ceil(_GLOBAL_SHARE * budget), evolve)
    trials.within(budget, refine)
    return trials.best


def scan(score: Callable[[Point], Score], span: Span, budget: int) -> Point:
    """For one key: try an even grid, and then halve the gaps that are wide and lie by high scores.

    The iterations to converge have narrow dips beside broad plateaus, so refining only the best
    point so far would often end on a plateau.
    """
    scores: dict[Point, Score] = {}
    tried: dict[float, Point] = {}

    def attempt(share: float, value: float) -> None:
        tried[share] = point = (value,)
        if point not in scores and len(scores) < budget:
            scores[point] = score(point)

    def promise(gap: tuple[float, float]) -> float:
        """Its width, over the rank of its better end. It is zero if no value lies in it."""
        ends = [tried[share] for share in gap]
        if (span.at(sum(gap) / 2),) in ends:
            return 0.0
        best = max(scores[end] for end in ends)
        return (gap[1] - gap[0]) / (1 + sum(each > best for each in scores.values()))

    if span.start is not None:
        attempt(span.share_of(span.start), (round if span.whole else float)(span.start))
    for share in np.linspace(0, 1, max(math.ceil(_GLOBAL_SHARE * budget) + 1, 2)).tolist():
        attempt(share, span.at(share))
    for _ in range(2 * budget):  # A middle may be a value that has been tried.
        if len(scores) < budget:
            middle = sum(max(itertools.pairwise(sorted(tried)), key=promise)) / 2
            attempt(middle, span.at(middle))
    return max(scores, key=scores.__getitem__)
