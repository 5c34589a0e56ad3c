"""What `nashbed check` finds, as values. `check/` makes them, and `text/check.py` words them."""

from typing import Any, Literal, NamedTuple

from nashbed.arrays import Floats
from nashbed.equilibrium.reference import Reference
from nashbed.games.base import Game
from nashbed.plan import Plan

Status = Literal["holds", "fails", "sampled", "unknown", "skipped", "unused", ""]
Section = Literal["assumptions", "theorems", "guarantees", "conditions", "convergence"]


class CheckResult(NamedTuple):
    """The result of one test. Its facts and its warnings are keys of `text/check_sentences.py`."""

    subject: str
    status: Status
    facts: tuple[str, ...]
    warnings: tuple[str, ...]
    evidence: dict[str, Any]


def result(
    subject: str, status: Status, *facts: str | None, warning: str | None = None, **evidence: Any
) -> CheckResult:
    """Facts that are None are left out."""
    warnings = (warning,) if warning else ()
    return CheckResult(subject, status, tuple(filter(None, facts)), warnings, evidence)


class CheckReport(NamedTuple):
    plan: Plan
    game: Game
    reference: Reference
    tolerance: float
    weights: Floats | None
    sections: dict[Section, list[CheckResult]]

    @property
    def results(self) -> dict[str, CheckResult]:
        """By subject."""
        return {each.subject: each for section in self.sections.values() for each in section}
