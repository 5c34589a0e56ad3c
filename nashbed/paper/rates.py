"""The rates of convergence, fitted to our own curves, for a constant and a diminishing step."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from nashbed.arrays import Floats
from nashbed.check.mixing import mixing_of
from nashbed.check.stability import Linearised
from nashbed.paper import published
from nashbed.paper.scenarios import Scenarios, error_curve
from nashbed.paper.section import HeadlineRow, Section, picture
from nashbed.plotting import paper as figures
from nashbed.text import tables

# The fits begin after the start has died away, and end before rounding sets a floor.
_CONSTANT_WINDOW = 20, 150
_DIMINISHING_WINDOWS = (10, 100), (100, 1_000)
_CONSTANT_ITERATIONS = 300
_PAPERS_POWER = 2 * published.DIMINISHING_STEP["power"] - 1


class Fit(NamedTuple):
    """A least-squares line through the logarithm of the squared error."""

    iterations: Floats
    values: Floats
    slope: float
    r_squared: float

    @classmethod
    def of(cls, errors: Floats, window: tuple[int, int], power_law: bool) -> "Fit":
        k = np.arange(window[0], window[1] + 1)
        x, y = np.log(k + 1) if power_law else k.astype(float), np.log(errors[k])
        slope, intercept = np.polyfit(x, y, 1)
        return cls(
            k.astype(float), np.exp(intercept + slope * x), slope, np.corrcoef(x, y)[0, 1] ** 2
        )


def rates(setup: Scenarios) -> Section:
    steady = setup.attack_free({"iterations": _CONSTANT_ITERATIONS})
    plan = steady.plan
    slowing = {
        "algorithm.step": published.DIMINISHING_STEP,
        "iterations": _DIMINISHING_WINDOWS[-1][1],
    }
    constant, diminishing = error_curve(steady), error_curve(setup.attack_free(slowing))
    linear = Fit.of(constant, _CONSTANT_WINDOW, power_law=False)
    early, late = (Fit.of(diminishing, window, power_law=True) for window in _DIMINISHING_WINDOWS)
    mixing, x = mixing_of(plan.network), setup.target.reference.x
    assert mixing is not None and x is not None
    linearised = Linearised.of(plan, x, mixing)
    radius = linearised.radius() if isinstance(linearised, Linearised) else None
    assert radius is not None
    factor = float(np.exp(linear.slope))
    fits = [["constant", "C a^k", *_CONSTANT_WINDOW, "a", factor, linear.r_squared]]
    for window, fit in zip(_DIMINISHING_WINDOWS, (early, late), strict=True):
        fits.append(["diminishing", "C / (k + 1)^p", *window, "p", -fit.slope, fit.r_squared])
    header = ["step", "model", "first_iteration", "last_iteration", "parameter", "value"]
    tables.write_csv(setup.out / "rates.csv", [*header, "r_squared"], fits)
    curves = {"constant": constant, "diminishing": diminishing}
    rows = ([name, k, error] for name, curve in curves.items() for k, error in enumerate(curve))
    tables.write_csv(setup.out / "rates-curves.csv", ["step", "iteration", "squared_error"], rows)
    drawn = _figure(constant, diminishing, linear, (early, late))
    powers = " and ".join(
        f"{-fit.slope:.2f} over k = {first:,} to {last:,}"
        for (first, last), fit in zip(_DIMINISHING_WINDOWS, (early, late), strict=True)
    )
    blocks = [
        picture(drawn, setup.out / "rates", "Squared errors with their fitted rates"),
        f"With step 5 the squared error falls like a^k, as the paper says: a = {factor:.3f} over "
        f"k = {_CONSTANT_WINDOW[0]} to {_CONSTANT_WINDOW[1]} (R² = {linear.r_squared:.4f}). The "
        f"iteration linearised at the equilibrium has {radius**2:.3f} for its slowest mode, which "
        "this start hardly excites. The paper's theorem promises a neighbourhood of the "
        "equilibrium; the run goes on to the equilibrium itself, until rounding stops it at a "
        f"squared error of {constant[-1]:.0e}.",
        f"With the step 8/k^0.65 the paper reports a close match to 1/(k + 1)^{_PAPERS_POWER:.1f}. "
        f"We do not find one: a fit of 1/(k + 1)^p gives p = {powers}, so the error follows no "
        "single power and falls faster. That does not contradict the paper's corollary, whose rate "
        "is an upper bound. The corollary also asks for "
        f"S ≥ {mixing.least_rounds} on our network, where this experiment has S = 2.",
    ]
    headlines = [
        HeadlineRow("Rate, step 5", "a^k; a is not given", f"a = {factor:.3f}"),
        HeadlineRow(
            "Rate, step 8/k^0.65", f"1/(k + 1)^p with p = {_PAPERS_POWER:.1f}", f"p = {powers}"
        ),
    ]
    return Section("Rates of convergence", blocks, headlines)


def _figure(constant: Floats, diminishing: Floats, linear: Fit, powers: tuple[Fit, Fit]) -> Figure:
    k = np.arange(1.0, len(diminishing))
    claimed = diminishing[1] * ((k + 1) / 2) ** -_PAPERS_POWER
    return figures.rates(
        [
            ("fast, step 5", np.arange(len(constant), dtype=float), constant),
            (f"fit: a^k, a = {np.exp(linear.slope):.3f}", linear.iterations, linear.values),
        ],
        [
            ("fast, step 8/k^0.65", k, diminishing[1:]),
            *((f"fit: 1/(k + 1)^{-fit.slope:.2f}", fit.iterations, fit.values) for fit in powers),
            (f"the paper's rate: 1/(k + 1)^{_PAPERS_POWER:.1f}", k, claimed),
        ],
    )
