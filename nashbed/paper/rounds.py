"""The trade-off in S, which the paper does not measure: fewer gradients for more messages."""

from typing import NamedTuple

import numpy as np

from nashbed.paper.scenarios import Scenarios, batch
from nashbed.paper.section import Section, picture
from nashbed.plotting import paper as figures
from nashbed.sweeps.estimates import estimate
from nashbed.sweeps.intervals import Estimate
from nashbed.text import numbers, tables

_ROUNDS = (1, 2, 3, 4, 6, 8)
_RUNS = 100
_ITERATIONS = 200


class Timing(NamedTuple):
    rounds: int
    attack_free: float
    """This and `attacked` count the iterations to the tolerance."""
    attacked: Estimate
    converged: Estimate
    last_change: Estimate


def trade_off(setup: Scenarios) -> Section:
    points = [_measure(setup, rounds) for rounds in _ROUNDS]
    names = "median_converged_at", "converged_share", "median_last_classification_change"
    tables.write_csv(
        setup.out / "rounds.csv",
        ["rounds", "attack_free_converged_at"]
        + [f"{name}{end}" for name in names for end in ("", "_low", "_high")],
        ([p.rounds, p.attack_free, *p.attacked, *p.converged, *p.last_change] for p in points),
    )
    free, attacked = (
        np.array([p.attack_free for p in points]),
        np.array([p.attacked for p in points]),
    )
    drawn = figures.rounds_trade_off(np.array(_ROUNDS), free, attacked.T)
    header = [
        "S",
        "no attack: iterations",
        "no attack: communications",
        "attacked: converged",
        "attacked: median iterations",
        "attacked: median communications",
        "median last change",
    ]
    rows = [
        [
            p.rounds,
            numbers.count(p.attack_free),
            numbers.count(p.attack_free * p.rounds),
            numbers.percent(p.converged.value),
            numbers.with_interval(p.attacked, numbers.count),
            numbers.count(p.attacked.value * p.rounds),
            numbers.with_interval(p.last_change, numbers.count),
        ]
        for p in points
    ]
    quickest = min(points, key=lambda p: p.attacked.value)
    cheapest = min(points, key=lambda p: p.attacked.value * p.rounds)
    blocks = [
        picture(drawn, setup.out / "rounds", "Iterations and communications against S"),
        tables.markdown(header, rows),
        f"Time to a squared error of 1e-6 at step 5, within {_ITERATIONS} "
        f"iterations; under attack, over {_RUNS} runs with 95% intervals. More rounds draw more "
        "trust samples for each gradient, so classification settles sooner; with no attack, the "
        "time does not fall steadily with S. Under attack, of the values tried, "
        f"S = {quickest.rounds} takes the fewest iterations and S = {cheapest.rounds} the fewest "
        "communications.",
    ]
    return Section("The trade-off in S", blocks)


def _measure(setup: Scenarios, rounds: int) -> Timing:
    overrides = {"algorithm.rounds": rounds, "iterations": _ITERATIONS}
    free, attacked = batch(setup.attack_free(overrides), 1), batch(setup.attacked(overrides), _RUNS)
    estimates = (
        estimate(attacked, key)
        for key in ("converged_at", "converged", "last_classification_change")
    )
    return Timing(rounds, estimate(free, "converged_at").value, *estimates)
