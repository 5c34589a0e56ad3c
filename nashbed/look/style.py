"""The look of every figure. It leaves matplotlib's global settings as it found them.

    with styled():
        page = figure()
        page.subplots().plot(x, y, label=name)
        save(page, folder / "error")

Matplotlib reads its settings when an artist is made, so draw inside `styled()`.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import Formatter, LogFormatter

# Okabe and Ito's palette, with wine for its yellow, which is too pale for a line on white.
BLUE, VERMILION, GREEN, PINK = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, WINE, INK = "#e69f00", "#56b4e9", "#882255", "#22272e"
COLORS = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, WINE, INK)
GREY = "#8b939e"

_SETTINGS: dict[str, Any] = {
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e8eaed",
    "grid.linewidth": 0.6,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,  # TrueType: publishers reject the default Type 3
    "text.parse_math": False,  # a node may be named $x$
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style, whatever the user's matplotlibrc says. Also works as a decorator."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; the tables still spell it.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def figure(width_inches: float = 6.5, height_inches: float = 3.2) -> Figure:
    """An empty figure, by default as wide as a paper's text."""
    with styled():
        made = Figure(figsize=(width_inches, height_inches), layout="constrained")
    FigureCanvasAgg(made)
    return made


def save(figure: Figure, stem: Path, dots_per_inch: int = 200) -> None:
    """Write stem.png and stem.pdf. The same figure always gives the same bytes."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    with styled():
        _without_mathtext(figure)
        figure.savefig(f"{stem}.png", dpi=dots_per_inch, metadata={"Software": None})
        figure.set_layout_engine("none")  # the layout is found, and costs as much as the drawing
        figure.savefig(f"{stem}.pdf", dpi=300, metadata={"CreationDate": None})


def power_of_ten(exponent: int) -> str:
    return "1" if exponent == 0 else "10" + str(exponent).translate(_RAISED)


class _PlainLog(Formatter):
    """Labels the ticks that matplotlib's log formatter would, which needs mathtext to do so."""

    def __init__(self, original: LogFormatter) -> None:
        self._original = original

    def set_locs(self, locs: Any) -> None:
        self._original.set_locs(locs)

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not self._original(x, pos):
            return ""
        digits, exponent = f"{x:.1e}".split("e")
        if x == 0 or -1 <= int(exponent) <= 2:
            return f"{x:g}"
        factor = "" if digits == "1.0" else f"{float(digits):g}\N{MULTIPLICATION SIGN}"
        return factor + power_of_ten(int(exponent))


def _without_mathtext(figure: Figure) -> None:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(major := axis.get_major_formatter(), LogFormatter):
                axis.set_major_formatter(_PlainLog(major))
            if isinstance(minor := axis.get_minor_formatter(), LogFormatter):
                axis.set_minor_formatter(_PlainLog(minor))
    for text in figure.findobj(Text):
        text.set_parse_math(False)
