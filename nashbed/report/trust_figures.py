"""Figures of trust: beta on every link, and the network as the run left it."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.patches import Circle, Patch, RegularPolygon

from nashbed.folder.reader import Run
from nashbed.folder.standings import LinkState, Node, Standing
from nashbed.look import layout, style
from nashbed.model import Floats
from nashbed.model.ids import Link, NodeId
from nashbed.report.drawing import Plate, draw_curves, iteration_axis, legend, mark_events, short

_MOST_LABELS = 150
_EARLY_ROWS = 20
_LINKS: dict[LinkState, tuple[str, str, str]] = {  # in the order of drawing
    "absent": ("#d5d9de", ":", "an end is absent"),
    "unjudged": ("#b4bac2", "-", "carries no trust"),
    "trusted": (style.BLUE, "-", "trusted"),
    "doubted": (style.ORANGE, "--", "distrusted, not attacking"),
    "blocked": (style.VERMILION, ":", "attacker shut out"),
    "deceived": (style.WINE, "-", "attacker believed"),
}


def beta(run: Run) -> Plate | None:
    if not run.beta:
        return None
    figure = style.figure()
    if len(run.iterations) <= 2 * _EARLY_ROWS:
        whole = figure.subplots()
    else:
        whole, early = figure.subplots(1, 2, width_ratios=(3, 2))
        _draw_beta(early, run, _EARLY_ROWS + 1)
        whole.set_title("The whole run", fontsize=9, pad=8)
        early.set_title("The first iterations", fontsize=9, pad=8)
    _draw_beta(whole, run, len(run.iterations))
    mark_events(whole, run)
    whole.set_ylabel("β")
    legend(figure, whole, columns=4)
    caption = "The evidence summed on each link into an honest player. Below zero, trust ends."
    return Plate("beta", "Beta per link", caption, figure)


def _draw_beta(axes: Axes, run: Run, rows: int) -> None:
    honest = set(run.players)
    groups = ("honest players", style.BLUE, True), ("attackers", style.VERMILION, False)
    for label, color, is_honest in groups:
        curves = [b[:rows] for link, b in run.beta.items() if (link[0] in honest) == is_honest]
        if curves:
            alpha, width = max(0.12, min(0.9, 8 / len(curves))), 1.0 if len(curves) <= 20 else 0.6
            draw_curves(axes, run.iterations[:rows], curves, color=color, lw=width, alpha=alpha)
            axes.plot([], [], color=color, label=f"links from {label}")
    axes.axhline(0, color=style.INK, lw=0.7)
    iteration_axis(axes, run.iterations[rows - 1])


def network(run: Run) -> Plate:
    nodes = {node["id"]: node for node in run.network["nodes"]}
    links: list[Link] = [(sender, receiver) for sender, receiver in run.network["links"]]
    last, judging, standing = run.summary["iterations"], run.summary["uses_trust"], Standing()
    for event in run.events:
        if event["iteration"] <= last:
            standing.apply(event)
    place, size = layout.positions([*nodes.values()], links), layout.radius([*nodes.values()])
    ends = defaultdict(list)
    for sender, receiver in links:
        state = standing.state(nodes[sender], nodes[receiver], last, judging)
        ends[state].append((place[sender], place[receiver]))
    figure = style.figure(height_inches=4.8)
    axes = figure.subplots()
    for state, (color, dashes, label) in _LINKS.items():
        if state in ends:
            faint = len(ends[state]) > 60
            _arrows(axes, np.array(ends[state]), size, color, dashes, faint)
            axes.plot([], [], color=color, ls=dashes, label=label)
    _nodes(axes, nodes, place, size, standing)
    edge = 2.2 * size
    axes.set(xlim=(-edge, layout.WIDTH + edge), ylim=(-edge, layout.HEIGHT + edge), aspect="equal")
    axes.set_axis_off()
    legend(figure, axes, columns=4)
    caption = f"After iteration {last:,}. An arrow points from the sender to the player that "
    caption += "judges it." if judging else "hears it; this algorithm believes everyone."
    return Plate("network", "Who trusts whom" if judging else "Network", caption, figure)


def _arrows(axes: Axes, ends: Floats, size: float, color: str, dashes: str, faint: bool) -> None:
    """As two collections: a patch per arrow takes seconds for a few hundred links."""
    offset = ends[:, 1] - ends[:, 0]
    along = offset / np.maximum(np.linalg.norm(offset, axis=1, keepdims=True), 1e-9)
    across = along[:, ::-1] * (1, -1)
    aside = 0.22 * size * across  # links in opposite directions run side by side
    tail, tip = ends[:, 0] + size * along + aside, ends[:, 1] - 1.15 * size * along + aside
    neck, wing = tip - 0.62 * size * along, 0.21 * size * across
    alpha, width = (0.3, 0.5) if faint else (1.0, 1.3)
    lines, heads = np.stack([tail, neck], axis=1), np.stack([tip, neck + wing, neck - wing], axis=1)
    axes.add_collection(LineCollection([*lines], color=color, ls=dashes, lw=width, alpha=alpha))
    axes.add_collection(PolyCollection([*heads], color=color, lw=0, alpha=min(1, 2 * alpha)))


def _nodes(
    axes: Axes,
    nodes: dict[NodeId, Node],
    place: dict[NodeId, Floats],
    size: float,
    standing: Standing,
) -> None:
    looks = {
        "honest": ("#e3f0f8", style.BLUE, "o"),
        "attacker": ("#fbe3d3", style.VERMILION, "D"),
        "absent": ("white", style.GREY, "o"),
    }
    shapes: dict[str, list[Patch]] = defaultdict(list)
    points = max(4.5, 175 * size)
    for name, node in nodes.items():
        x, y = place[name]
        honest = node["role"] == "honest"
        shape = Circle((x, y), size) if honest else RegularPolygon((x, y), 4, radius=1.3 * size)
        shapes[node["role"] if standing.present(node) else "absent"].append(shape)
        if len(nodes) <= _MOST_LABELS:
            inside = len(str(name)) <= 3
            box = None if inside else {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 0.6}
            height = y if inside else y - 1.3 * size - 0.002 * points
            axes.text(x, height, short(name), ha="center", va="center", size=points, bbox=box)
    for role, (fill, edge, marker) in looks.items():
        if role in shapes:
            axes.add_collection(PatchCollection(shapes[role], fc=fill, ec=edge, lw=0.9, zorder=2.5))
            axes.plot([], [], marker, mfc=fill, mec=edge, label=role)
