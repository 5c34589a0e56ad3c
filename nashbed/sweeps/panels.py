"""How a sweep's keys share a figure: two inside a panel, and the rest across panels."""

import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nashbed.plotting.style import figure
from nashbed.sweeps.labels import Legend
from nashbed.sweeps.outcomes import Outcome

MAX_PANELS = 12
NEAREST, FARTHEST = 1e-32, 1e100
"""The range that a log scale shows. It overflows near 1e308."""
_MAX_LABEL_CHARACTERS = 60


class Panel(NamedTuple):
    plot: Axes
    title: str
    members: list[Outcome]


def grouped(
    legends: Sequence[Legend], outcomes: Sequence[Outcome], used: Sequence[int | None]
) -> dict[str, list[Outcome]]:
    """By the keys that have no other place in the figure, under a title that names them."""
    rest = [i for i, each in enumerate(legends) if i not in used and len(each.labels) > 1]
    groups: dict[tuple[int, ...], list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(tuple(outcome.cell.places[i] for i in rest), []).append(outcome)
    titled: dict[str, list[Outcome]] = {}
    for places, members in groups.items():
        pairs = zip((legends[i] for i in rest), places, strict=True)
        title = "\n".join(short(f"{each.title}: {each.labels[at]}", 42) for each, at in pairs)
        if title in titled:  # two long values that differ only in what was cut
            title += f" (cell {members[0].cell.number})"
        titled[title] = members
    return titled


def page_of(
    groups: dict[str, list[Outcome]], width_inches: float = 2.9, height_inches: float = 2.3
) -> tuple[Figure, list[Panel]]:
    """The sizes are those of one panel. All panels share their y axis."""
    count = min(len(groups), MAX_PANELS)
    columns = max(min(2 if count == 4 else count, 3, int(11 // width_inches)), 1)
    rows = math.ceil(count / columns)
    page = figure(max(6.5, width_inches * columns), 1.1 + height_inches * rows)
    plots = list(page.subplots(rows, columns, sharey=True, squeeze=False).flat)
    for unused in plots[count:]:
        unused.remove()
    if len(groups) > count:
        note = f"the first {count} of {len(groups)} panels; the tables hold every cell"
        page.suptitle(note, x=0.99, ha="right", fontsize=8)
    return page, [Panel(p, *group) for p, group in zip(plots[:count], groups.items(), strict=False)]


def is_leftmost(plot: Axes) -> bool:
    place = plot.get_subplotspec()
    return place is None or place.is_first_col()


def short(text: str, width: int) -> str:
    if len(text) > _MAX_LABEL_CHARACTERS:
        half = _MAX_LABEL_CHARACTERS // 2
        text = f"{text[:half]}…{text[-half:]}"
    return textwrap.fill(text, width, break_on_hyphens=False)
