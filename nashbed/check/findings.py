"""One line of `nashbed check`, and how lines are laid out."""

import textwrap
from collections.abc import Sequence
from typing import Literal, NamedTuple

WIDTH = 100

Status = Literal["holds", "fails", "sampled", "unknown", "skipped", "unused", ""]


class Finding(NamedTuple):
    subject: str
    status: Status
    detail: str
    warning: str | None = None


def aligned(findings: Sequence[Finding]) -> list[str]:
    heads = [f"  {each.subject:<21}{each.status:<9}" for each in findings]
    return [hanging(head, each.detail) for head, each in zip(heads, findings, strict=True)]


def hanging(head: str, text: str) -> str:
    return textwrap.fill(
        text,
        max(WIDTH, len(head) + 40),
        initial_indent=head,
        subsequent_indent=" " * len(head),
        break_long_words=False,
        break_on_hyphens=False,
    )


def near_one(value: float) -> str:
    """Four digits, or as many more as it takes to show on which side of 1 the value lies."""
    for digits in range(4, 13):
        if float(text := f"{value:.{digits}g}") != 1:
            return text
    return "1"
