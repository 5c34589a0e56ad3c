"""What the paper's experiments share: scenarios, ways to run them, and a form for results."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from nashbed.arrays import Floats
from nashbed.metrics.target import Target
from nashbed.network import generators
from nashbed.network.ids import Link
from nashbed.paper import published
from nashbed.plan import Plan
from nashbed.plotting.style import algorithm_look, save
from nashbed.scenario.loading import load_scenario
from nashbed.simulator.batch import chunks
from nashbed.simulator.loop import iterations
from nashbed.storage.batch_rows import Row

RANDOM_LINKS = range(10, 20)
"""Random networks take these numbers of honest links in turn. The stand-in has the fewest."""
_NETWORKS_AT_ONCE = 10
FAST, RESILIENT = algorithm_look("fast"), algorithm_look("resilient")


class Beside(NamedTuple):
    """A row of the table that sets the paper beside us."""

    quantity: str
    paper: str
    ours: str
    random: str = ""


class Section(NamedTuple):
    title: str
    blocks: Sequence[str]
    """Markdown: paragraphs, tables and figures."""
    beside: Sequence[Beside] = ()


class Runs(NamedTuple):
    rows: list[Row]
    errors: Floats
    """(iteration, run)"""


class Bench:
    """Every scenario here has the paper's eight vehicles, and so one equilibrium."""

    def __init__(self, out: Path) -> None:
        self.out = out
        self.plan = load_scenario(None).plan
        self.target = Target.of(self.plan, self.plan.network.honest)
        honest = set(self.plan.network.honest)
        self.stand_in = [link for link in self.plan.network.links if honest.issuperset(link)]

    def attack_free(self, overrides: Mapping[str, Any], links: Sequence[Link] = ()) -> Plan:
        changes = {
            "attacker": [],
            "algorithm.name": "fast",
            "network.edges": links or self.stand_in,
        }
        return load_scenario(None, {**changes, **overrides}).plan

    def attacked(self, overrides: Mapping[str, Any], links: Sequence[Link] = ()) -> Plan:
        """The attackers keep their own links, whatever joins the honest players."""
        theirs = [link for link in self.plan.network.links if link not in self.stand_in]
        edges = [*(links or self.stand_in), *theirs]
        return load_scenario(None, {"network.edges": edges, **overrides}).plan

    def random_links(self, index: int) -> list[Link]:
        """The strongly connected network of the `random` generator with the seed index + 1."""
        honest, count = self.plan.network.honest, RANDOM_LINKS[index % len(RANDOM_LINKS)]
        links = generators.random(len(honest), count, index + 1)
        return [(honest[int(sender) - 1], honest[int(to) - 1]) for sender, to in links]

    def run(self, plan: Plan, runs: int = 1) -> Runs:
        parts = list(chunks(plan, self.target, runs))
        rows = [row for part in parts for row in part.rows]
        return Runs(rows, np.hstack([part.errors for part in parts]))

    def side_by_side(
        self, overrides: Mapping[str, Any], networks: Sequence[Sequence[Link]]
    ) -> Floats:
        """The squared errors with no attack, as (iteration, network).

        Several networks run as the parts of one, each with its own eight vehicles. Parts that share
        no link cannot affect each other, and ten together cost little more than one alone.
        """
        seats, size = self.plan.network.seats, len(self.plan.network.honest)
        errors = []
        for first in range(0, len(networks), _NETWORKS_AT_ONCE):
            parts = networks[first : first + _NETWORKS_AT_ONCE]
            links: list[Link] = [
                (part * size + seats[sender], part * size + seats[receiver])
                for part, network in enumerate(parts)
                for sender, receiver in network
            ]
            plan = self.attack_free({**overrides, "network.allow_disconnected": True}, links)
            path = [simulation.players.x for _, simulation in iterations(plan, plan.seed)]
            errors.append(self.target.squared_error(np.reshape(path, (len(path), -1, size, 1))))
        return np.hstack(errors)

    @cached_property
    def many(self) -> Runs:
        """The paper's 2,000 runs under attack."""
        return self.run(self.plan, published.RUNS)


def spread(values: Sequence[float] | Floats) -> tuple[float, float, float]:
    """The median, and the 5th and 95th percentiles. These are not interpolated, so inf is safe."""
    low, high = np.quantile(values, [0.05, 0.95], method="inverted_cdf").tolist()
    return float(np.median(values)), low, high


def save_figure(page: Figure, stem: Path) -> None:
    for plot in page.axes:
        plot.minorticks_off()  # over this many decades they are clutter, and slow to lay out
    save(page, stem)


def picture(stem: str, description: str) -> str:
    return f"![{description}]({stem}.png)"
