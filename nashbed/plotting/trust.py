"""The figure of beta on every link, with close-ups of the attacks."""

import numpy as np
from matplotlib.axes import Axes

from nashbed.arrays import Floats
from nashbed.metrics.detection import assess
from nashbed.metrics.link_state import onset
from nashbed.plotting import style
from nashbed.plotting.axes import Captioned, iteration_axis, legend
from nashbed.plotting.curves import many_lines
from nashbed.plotting.event_marks import mark_events
from nashbed.storage.run_reader import Run

_CLOSE_ROWS = 20
_BETA = "trust evidence \N{GREEK SMALL LETTER BETA}"


def beta(run: Run) -> Captioned | None:
    if not run.beta:
        return None
    figure, windows = style.figure(), _close_ups(run)
    ratios = [3, *[2] * len(windows)]
    whole, *near = figure.subplots(1, len(ratios), width_ratios=ratios, squeeze=False)[0]
    values = np.column_stack(list(run.beta.values()))
    onsets = {node["id"]: onset(node) or -1 for node in run.network["nodes"]}
    begins = np.array([onsets[sender] for sender, _ in run.beta])
    hostile = begins > 0
    for axes, rows in zip([whole, *near], [slice(None), *windows], strict=True):
        iterations, shown = run.iterations[rows], values[rows]
        many_lines(axes, iterations, shown[:, ~hostile], "links from honest players", style.SKY)
        many_lines(axes, iterations, shown[:, hostile], "links from attackers", style.WINE, "--")
        axes.axhline(0, color=style.INK, lw=0.7)
        mark_events(axes, run, iterations[0], iterations[-1])
        iteration_axis(axes, iterations[-1], iterations[0], close_up=axes is not whole)
        if axes is not whole:
            _fit(axes, shown[:, (iterations[0] <= begins) & (begins <= iterations[-1])])
    whole.set_ylabel(_BETA)
    legend(figure, whole)
    caption = (
        "Beta is the evidence that an honest player has summed about a neighbour. "
        "Below zero, it speaks against the neighbour."
    )
    return Captioned("Trust evidence on each link", caption, figure)


def _close_ups(run: Run) -> list[slice]:
    """The rows around the first attack and the last, each from its onset until it is shut out."""
    count, found = len(run.iterations), assess(run)
    if count <= 2 * _CLOSE_ROWS:
        return []
    ends: dict[int, int] = {}
    for each in found.detections if found else []:
        if each.outcome != "no attack":
            ends[each.onset] = max(ends.get(each.onset, 0), each.shut_out_at or each.onset)
    windows: list[slice] = []
    for start in (min(ends), max(ends)) if ends else ():
        first, last = np.searchsorted(run.iterations, [start - 1, ends[start]]).tolist()
        spare = max((last - first) // 5, 3)
        stop = max(last + spare, first + _CLOSE_ROWS) + 1
        if windows and first < windows[0].stop:
            windows[0] = slice(windows[0].start, max(stop, windows[0].stop))
        else:
            windows.append(slice(max(min(first - spare, count - _CLOSE_ROWS), 0), stop))
    return windows or [slice(_CLOSE_ROWS + 1)]


def _fit(axes: Axes, attackers: Floats) -> None:
    """Fit the axis to the links whose attack begins here, since the others may be far off."""
    low, high = np.nanmin(attackers, initial=0), np.nanmax(attackers, initial=0)
    if high > low:
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, low - (high - low) / 2), min(top, high + 2 * (high - low)))
