"""The fast algorithm against the single-round baseline, at equal gradients and communications."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nashbed.arrays import Floats
from nashbed.paper import published
from nashbed.paper.scenarios import RANDOM_LINKS, Scenarios, error_curve, percentiles
from nashbed.paper.section import HeadlineRow, Section, picture
from nashbed.plotting import paper as figures
from nashbed.text import numbers, tables

NETWORKS = 200
_BUDGETS = f"{published.GRADIENTS} gradients", f"{published.COMMUNICATIONS} communications"


class Method(NamedTuple):
    label: str
    name: str
    rounds: int
    step: Any
    paper: tuple[float, float]
    credit: str = ""
    """Whose figures the paper quotes, if they are not its own."""

    @property
    def overrides(self) -> dict[str, Any]:
        return {
            "algorithm.name": self.name,
            "algorithm.rounds": self.rounds,
            "algorithm.step": self.step,
            "iterations": self.stops[1],
        }

    @property
    def stops(self) -> list[int]:
        """The iterations at which the two budgets run out."""
        return [published.GRADIENTS, published.COMMUNICATIONS // self.rounds]


_METHODS = (
    Method("step 5", "fast", 2, published.CONSTANT_STEP, published.CONSTANT_ERRORS),
    Method("step 8/k^0.65", "fast", 2, published.DIMINISHING_STEP, published.DIMINISHING_ERRORS),
    Method(
        "single-round (reconstruction)",
        "single-round",
        1,
        published.DIMINISHING_STEP,
        published.FANG_ERRORS,
        " (Fang et al.)",
    ),
)


class MethodErrors(NamedTuple):
    method: Method
    curve: Floats
    """On the stand-in, by iteration."""
    random: Floats
    """(iteration, network)"""


def comparison(setup: Scenarios) -> Section:
    networks = [setup.random_links(index) for index in range(NETWORKS)]
    results = []
    for method in _METHODS:
        curve = error_curve(setup.attack_free(method.overrides))
        results.append(MethodErrors(method, curve, setup.side_by_side(method.overrides, networks)))
    _write_tables(setup, results, [len(links) for links in networks])
    units = enumerate(["gradients", "communications"])
    drawn = figures.comparison(
        {unit: [_until(e, budget) for e in results] for budget, unit in units}
    )
    headlines = [
        HeadlineRow(
            f"Squared error after {budget}, {method.label}",
            numbers.rounded(paper) + method.credit,
            numbers.rounded(curve[stop]),
            numbers.with_interval(percentiles(random[stop]), numbers.rounded),
        )
        for index, budget in enumerate(_BUDGETS)
        for method, curve, random in results
        for paper, stop in [(method.paper[index], method.stops[index])]
    ]
    blocks = [picture(drawn, setup.out / "comparison", "Squared errors of the three methods")]
    blocks += _findings(results)
    return Section("Against the single-round baseline, a reconstruction", blocks, headlines)


def _write_tables(setup: Scenarios, results: Sequence[MethodErrors], links: Sequence[int]) -> None:
    tables.write_csv(
        setup.out / "comparison.csv",
        ["method", "budget", "paper", "ours", "random_median", "random_p05", "random_p95"],
        (
            [method.label, budget, paper, curve[stop], *percentiles(random[stop])]
            for method, curve, random in results
            for budget, paper, stop in zip(_BUDGETS, method.paper, method.stops, strict=True)
        ),
    )
    tables.write_csv(
        setup.out / "comparison-curves.csv",
        ["method", "gradients", "communications", "squared_error"],
        (
            [method.label, k, k * method.rounds, error]
            for method, curve, _ in results
            for k, error in enumerate(curve)
        ),
    )
    tables.write_csv(
        setup.out / "comparison-networks.csv",
        ["method", "budget", "network_seed", "links", "squared_error"],
        (
            [method.label, budget, index + 1, links[index], error]
            for method, _, random in results
            for budget, stop in zip(_BUDGETS, method.stops, strict=True)
            for index, error in enumerate(random[stop])
        ),
    )


def _findings(results: Sequence[MethodErrors]) -> list[str]:
    constant, diminishing, baseline = results

    def errors(result: MethodErrors, budget: int) -> Floats:
        """On the stand-in, and then on each random network."""
        stop = result.method.stops[budget]
        return np.append(result.curve[stop], result.random[stop])

    rows = []
    for budget, name in enumerate(_BUDGETS):
        for result in constant, diminishing:
            wins = errors(result, budget) < errors(baseline, budget)
            paper = result.method.paper[budget] < baseline.method.paper[budget]
            answers = ["yes" if each else "no" for each in (paper, wins[0])]
            rows.append(
                [f"{result.method.label}, {name}", *answers, f"{wins[1:].sum()} of {NETWORKS}"]
            )
    bands = [
        (paper, *percentiles(result.random[stop])[1:])
        for result in (constant, diminishing)
        for paper, stop in zip(result.method.paper, result.method.stops, strict=True)
    ]
    inside = sum(low <= paper <= high for paper, low, high in bands)
    far = np.count_nonzero(constant.random[-1] > 1)
    return [
        "The paper compares with Fang et al. (2022), whose exact rules we do not have. Our "
        "`single-round` is a reconstruction: `fast` with S = 1, the step 8/k^0.65 and no momentum. "
        "Its figures say nothing about the method of Fang et al. A communication is one round, so "
        "150 of them are 75 iterations at S = 2 and 150 at S = 1.",
        tables.markdown(
            ["Below the baseline's error?", "paper", "ours (reconstruction)", "random networks"],
            rows,
        ),
        "The paper's text claims a smaller error at equal communications. By its own table that "
        "holds for the constant step only: the diminishing step ends at "
        f"{published.DIMINISHING_ERRORS[1]:.3f}, against {published.FANG_ERRORS[1]:.3f}.",
        "Our errors differ from the paper's, whose network and starting point we do not have. "
        f"Over {NETWORKS} random networks with {RANDOM_LINKS[0]} to {RANDOM_LINKS[-1]} links, all "
        f"from x = 0, {inside} of the paper's {len(bands)} figures for its own algorithm lie "
        f"between our 5th and 95th percentiles. On {far} of those networks step 5 is still at a "
        f"squared error above 1 after {_BUDGETS[1]}; `nashbed check` warns of a step that "
        "oscillates.",
    ]


def _until(result: MethodErrors, budget: int) -> figures.BudgetCurve:
    method, curve, random = result
    stop = method.stops[budget] + 1
    return figures.BudgetCurve(
        label=method.label if method.credit else f"{method.name}, {method.label}",
        algorithm=method.name,
        constant_step=method.step == published.CONSTANT_STEP,
        spent=np.arange(stop) * (method.rounds if budget else 1),
        error=curve[:stop],
        band=np.transpose([percentiles(row)[1:] for row in random[:stop]]),
        published=method.paper[budget],
    )
