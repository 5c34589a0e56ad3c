"""Will the step settle? The linearised iteration and a trial run each give their answer."""

import math

from nashbed.arrays import Floats
from nashbed.check.findings import Finding, Status, near_one
from nashbed.check.mixing import Mixing
from nashbed.check.stability import Linearised
from nashbed.check.trial import Trial, run_trial
from nashbed.equilibrium.findings import Skipped
from nashbed.equilibrium.reference import Reference
from nashbed.errors import counted
from nashbed.metrics.target import Target
from nashbed.plan import Plan

OSCILLATION = "the step is likely to oscillate"
_PAST_THE_START = 100  # iterations; before that, a run that will settle can still swing
_LASTING = ("oscillating", "stuck", "clip", "loss", "rounding")  # causes that time does not cure
_HALVINGS = 6
_MAX_COORDINATES_TO_SEARCH = 150
_TINY_WEIGHT = 1e-13  # dividing by it leaves three of a float's sixteen digits
_UNSOLVED = Reference(None, math.inf, Skipped())


def outlook(
    plan: Plan, reference: Reference | None, mixing: Mixing | str, disconnection: str | None
) -> list[Finding]:
    network, outages = plan.network, plan.conditions.outages if plan.conditions else ()
    target = Target(
        network.honest, network.insiders, plan.game, reference or _UNSOLVED, disconnection
    )
    local, trial = _local(plan, target.reference.x, mixing), None
    # When a player leaves, the game of the others is solved too.
    if reference is not None or all(each.player is None for each in outages):
        trial = run_trial(plan, target, stable=local.status == "holds")
    if trial is None:
        findings = [Finding("trial run", "skipped", "the scenario is too large for a quick run")]
    else:
        findings = _trial(plan, trial)
    if not {local.status, findings[0].status} & {"holds", "fails"} and not findings[0].warning:
        warning = "neither test could judge the step; simulate to find out"
        findings[0] = findings[0]._replace(warning=warning)
    if local.warning and OSCILLATION in (findings[0].warning or ""):  # one warning says it
        findings[0] = findings[0]._replace(warning=None)
    if trial and trial.least_own_weight is not None:
        findings.append(_own_weight(trial.least_own_weight, trial.judgement.verdict))
    # On a disconnected network no step helps, so advice on it would mislead.
    return [each._replace(warning=None) if disconnection else each for each in (local, *findings)]


def _local(plan: Plan, equilibrium: Floats | None, mixing: Mixing | str) -> Finding:
    subject = "local stability"
    if plan.traits.steps_at is None:
        return Finding(subject, "unused", f"there is no linear model of {plan.settings.name}")
    if plan.settings.limited:
        return Finding(subject, "unused", "the multipliers of shared limits are not linearised")
    if equilibrium is None or isinstance(mixing, str):
        why = mixing if isinstance(mixing, str) else "needs an equilibrium"
        return Finding(subject, "skipped", why)
    linearised = Linearised.of(plan, equilibrium, mixing)
    if isinstance(linearised, str):
        return Finding(subject, "skipped", linearised)
    radius = linearised.radius()
    if radius is None:
        return Finding(
            subject, "skipped", "the eigenvalue search did not finish in its quick limit"
        )
    step = plan.settings.step
    detail = f"the linearised iteration has the spectral radius {near_one(round(radius, 10))}"
    if step is not None and step[1]:
        detail += f" at the last iteration's step, {linearised.step[0, 0]:.4g}"
    if plan.conditions:
        detail += ", on a perfect network"
    if abs(radius - 1) < 1e-9:
        return Finding(subject, "unknown", f"{detail}, which decides nothing")
    if radius < 1:
        return Finding(subject, "holds", detail)
    warning = (
        f"{OSCILLATION}: near the equilibrium an error grows by a factor of {near_one(radius)} in "
        f"each iteration. {_cure(plan, linearised)}"
    )
    return Finding(subject, "fails", detail, warning)


def _cure(plan: Plan, linearised: Linearised) -> str:
    step = plan.settings.step
    if step is None:
        return "Raise algorithm.rounds, or give algorithm.step a small number"
    others = 'raise algorithm.rounds, or set algorithm.step = "auto"'
    if plan.traits.rounds:
        others = 'set algorithm.step = "auto"'
    if linearised.x.size <= _MAX_COORDINATES_TO_SEARCH:
        key = "algorithm.step.scale" if step[1] else "algorithm.step"
        for halvings in range(1, _HALVINGS + 1):
            radius = linearised.radius(0.5**halvings)
            if radius is not None and radius < 1:
                smaller = step[0] * 0.5**halvings
                return f"At {key} = {smaller:g} the factor is {near_one(radius)}; or {others}"
    return f"Lower the step, {others}"


def _trial(plan: Plan, trial: Trial) -> list[Finding]:
    """The words are a run's. What is ours is how much a trial that was cut short can show."""
    subject, found, whole = "trial run", trial.judgement, trial.iterations == plan.iterations
    span = counted(plan.iterations, "iteration")
    span = span if whole else f"the first {trial.iterations:,} of {span}"
    if found.verdict == "converged":
        return [
            Finding(
                subject, "holds", f"converged from iteration {found.converged_at:,}, over {span}"
            )
        ]
    detail = f"{found.verdict} after {span}: {found.reason}"
    telling = whole or trial.iterations >= _PAST_THE_START
    swings = found.cause == "oscillating" or (found.cause == "no_reference" and trial.swings)
    if found.cause == "no_reference" and trial.swings:
        detail += "; the strategies still swing"
    fails = telling and (
        swings or (found.verdict == "not_converged" and (whole or found.cause in _LASTING))
    )
    status: Status = "fails" if fails else "unknown"
    warning = None
    if fails:
        warning = "even with no attack, the run does not converge; see the trial run"
        if not plan.traits.keeps_sum:
            warning += f". {plan.settings.name} does not preserve the sum, so expect that"
        elif swings and plan.settings.code is None:
            warning = f"{OSCILLATION}: {warning}"
    elif found.cause == "other_equilibrium":
        warning = "the game has several equilibria, so a run may end at another than the one above"
    findings = [Finding(subject, status, detail, warning)]
    if found.next_step and (whole or fails):
        # A run's advice may send its reader here.
        advice = [each for each in found.next_step.split("; ") if "`nashbed check`" not in each]
        findings.append(Finding("next step", "", "; ".join(advice)))
    return findings


def _own_weight(least: float, verdict: str) -> Finding:
    """On a ring the limits are all 1/N, yet v[i] halves in every round until it has gone round."""
    detail = (
        "a player divides its contribution by its own weight v[i], which in the trial falls as low "
        f"as {least:.2g}"
    )
    warning = (
        f"a player divides its contribution by {least:.2g} on the way, and the rounding error "
        'stays in sigma for good; add links, or set algorithm.name = "hardened"'
    )
    harmful = least < _TINY_WEIGHT and verdict != "converged"
    return Finding("smallest divisor", "", detail, warning if harmful else None)
