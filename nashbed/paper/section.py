"""What one of the paper's experiments adds to summary.md."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from nashbed.plotting.style import save


class HeadlineRow(NamedTuple):
    """A row of the table that sets the paper's figures beside ours."""

    quantity: str
    paper: str
    ours: str
    random: str = ""


class Section(NamedTuple):
    title: str
    blocks: Sequence[str]
    """Markdown: paragraphs, tables and figures."""
    headlines: Sequence[HeadlineRow] = ()


def picture(figure: Figure, stem: Path, description: str) -> str:
    """Save the figure, and return the Markdown that shows it."""
    save(figure, stem)
    return f"![{description}]({stem.name}.png)"
