"""What it takes for a figure to read the same in PDF, EPS and SVG, with no font of Type 3.

Publishers reject Type 3 fonts, which are matplotlib's default.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from nashbed.arrays import Floats

_TRUETYPE_IN_PDF: Any = {"pdf.fonttype": 42}
_FONTS: Any = {**_TRUETYPE_IN_PDF, "ps.fonttype": 42, "svg.fonttype": "none"}


@contextmanager
def saving(figure: Figure, target: Any, format: str | None) -> Iterator[None]:
    """Set what `figure.savefig(target, format=format)` needs, for as long as it runs."""
    with ExitStack() as stack:
        if hasattr(target, "get_pagecount"):
            _keep_truetype(target)
        else:
            stack.enter_context(matplotlib.rc_context(_FONTS))
        if (format or Path(str(target)).suffix[1:]).lower() in ("eps", "ps"):
            _paint_opaque(figure, stack)
        yield


def _keep_truetype(pages: Any) -> None:
    """Make a whole PdfPages use TrueType fonts, if this is its first page.

    Its pages share their fonts, and matplotlib reads the setting for each page and again when it
    closes the file. If these differ the text is garbled, so a file that has begun stays as it is.
    """
    if not hasattr(pages, "_ensure_file") or pages.get_pagecount():
        return
    file, page = pages._ensure_file(), ExitStack()
    new_page, end_stream = file.newPage, file.endStream

    def begin(*size: float) -> None:
        new_page(*size)
        page.enter_context(matplotlib.rc_context(_TRUETYPE_IN_PDF))

    def end() -> None:
        end_stream()
        page.close()

    file.newPage, file.endStream = begin, end
    file.finalize = matplotlib.rc_context(_TRUETYPE_IN_PDF)(file.finalize)


def _paint_opaque(figure: Figure, until: ExitStack) -> None:
    """PostScript has no transparency, so a band would hide its curve. Mix it with white."""
    shapes: list[Any] = figure.findobj(lambda artist: isinstance(artist, Collection | Patch))
    for shape in shapes:
        alpha, colors = shape.get_alpha(), {"facecolor": shape.get_facecolor()}
        colors["edgecolor"] = shape.get_edgecolor()
        pale = {key: np.array(each) for key, each in colors.items() if _is_pale(np.array(each))}
        if pale:
            until.callback(shape.set, alpha=alpha, **pale)
            shape.set(alpha=None, **{k: 1 - (1 - c[..., :3]) * c[..., 3:] for k, c in pale.items()})


def _is_pale(colors: Floats) -> bool:
    return bool(((colors[..., 3] > 0) & (colors[..., 3] < 1)).any())


@contextmanager
def small_fonts() -> Iterator[None]:
    """Leave the tables for typesetting out of embedded fonts.

    A viewer never reads them, and cutting them to size takes longer than drawing the figure.
    """
    from fontTools.subset import Options  # type: ignore[import-untyped]

    dropped = getattr(Options, "_drop_tables_default", [])
    count = len(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        del dropped[count:]
