"""The trade-off in S, which the paper does not measure: fewer gradients for more messages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nashbed.paper.bench import FAST, RESILIENT, Bench, Section, picture, save_figure
from nashbed.plotting.style import figure
from nashbed.sweeps import intervals, tables
from nashbed.sweeps.intervals import Estimate

_ROUNDS = (1, 2, 3, 4, 6, 8)
_RUNS = 100
_ITERATIONS = 200


class Point(NamedTuple):
    rounds: int
    attack_free: float
    """Iterations to the tolerance, as is `attacked`."""
    attacked: Estimate
    converged: Estimate
    last_change: Estimate


def trade_off(bench: Bench) -> Section:
    points = [_measure(bench, rounds) for rounds in _ROUNDS]
    names = "median_converged_at", "converged_share", "median_last_classification_change"
    tables.write_csv(
        bench.out / "rounds.csv",
        ["rounds", "attack_free_converged_at"]
        + [f"{name}{end}" for name in names for end in ("", "_low", "_high")],
        ([p.rounds, p.attack_free, *p.attacked, *p.converged, *p.last_change] for p in points),
    )
    _draw(bench, points)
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
            tables.count(p.attack_free),
            tables.count(p.attack_free * p.rounds),
            tables.percent(p.converged.value),
            tables.with_interval(p.attacked, tables.count),
            tables.count(p.attacked.value * p.rounds),
            tables.with_interval(p.last_change, tables.count),
        ]
        for p in points
    ]
    quickest = min(points, key=lambda p: p.attacked.value)
    cheapest = min(points, key=lambda p: p.attacked.value * p.rounds)
    blocks = [
        picture("rounds", "Iterations and communications against S"),
        tables.markdown(header, rows),
        f"Time to a squared error of 1e-6 at step 5, within {_ITERATIONS} "
        f"iterations; under attack, over {_RUNS} runs with 95% intervals. More rounds draw more "
        "trust samples for each gradient, so classification settles sooner; with no attack, the "
        "time does not fall steadily with S. Under attack, of the values tried, "
        f"S = {quickest.rounds} takes the fewest iterations and S = {cheapest.rounds} the fewest "
        "communications.",
    ]
    return Section("The trade-off in S", blocks)


def _measure(bench: Bench, rounds: int) -> Point:
    overrides = {"algorithm.rounds": rounds, "iterations": _ITERATIONS}
    if (rounds, _ITERATIONS) == (*bench.plan.settings.rounds, bench.plan.iterations):
        rows = bench.many.rows[:_RUNS]  # the same scenario and seeds
    else:
        rows = bench.run(bench.attacked(overrides), _RUNS).rows
    return Point(
        rounds,
        intervals.iterations_to_converge(bench.run(bench.attack_free(overrides)).rows).value,
        intervals.iterations_to_converge(rows),
        intervals.share_converged(rows),
        intervals.median(row.last_classification_change or 0 for row in rows),
    )


def _draw(bench: Bench, points: Sequence[Point]) -> None:
    page = figure(7.2, 3.0)
    rounds, free = np.array([(p.rounds, p.attack_free) for p in points]).T
    attacked = np.array([p.attacked for p in points]).T
    plots = page.subplots(1, 2)
    for plot, factor, unit in zip(
        plots, (1, rounds), ("iterations", "communications"), strict=True
    ):
        middle, low, high = np.where(np.isinf(attacked), np.nan, attacked) * factor
        label = "resilient, under attack: median, 95% interval"
        plot.plot(rounds, middle, label=label, **RESILIENT.points())
        plot.vlines(rounds, low, high, color=RESILIENT.color, linewidth=1)
        plot.plot(rounds, free * factor, label="fast, no attack", **FAST.points())
        plot.set(ylabel=f"{unit} to converge", xlabel="rounds per iteration, S", xticks=rounds)
        plot.set_ylim(bottom=0)
    page.legend(*plots[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    save_figure(page, bench.out / "rounds")
