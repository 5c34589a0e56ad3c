"""The scenarios of the paper's experiments, and the runs that several of them share."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nashbed.api import simulate
from nashbed.arrays import Floats
from nashbed.metrics.target import Target
from nashbed.network import generators
from nashbed.network.ids import Link
from nashbed.paper import published
from nashbed.results.runs import BatchResult
from nashbed.scenario.loading import Scenario, load_scenario
from nashbed.simulator.loop import iterations

RANDOM_LINKS = range(10, 20)
"""Random networks take these numbers of honest links in turn. The stand-in has the fewest."""
_NETWORKS_AT_ONCE = 10


class Scenarios:
    """Every scenario here has the paper's eight vehicles, and so one equilibrium."""

    def __init__(self, out: Path) -> None:
        self.out = out
        """The folder that the experiments write into."""
        self.plan = load_scenario(None).plan
        self.target = Target.of(self.plan, self.plan.network.honest)
        honest = set(self.plan.network.honest)
        self.stand_in = [link for link in self.plan.network.links if honest.issuperset(link)]
        """Our links between the honest players, in place of those that the paper does not give."""

    def attack_free(self, overrides: Mapping[str, Any], links: Sequence[Link] = ()) -> Scenario:
        changes = {
            "attacker": [],
            "algorithm.name": "fast",
            "network.edges": links or self.stand_in,
        }
        return load_scenario(None, {**changes, **overrides})

    def attacked(self, overrides: Mapping[str, Any], links: Sequence[Link] = ()) -> Scenario:
        """The attackers keep their own links, whatever joins the honest players."""
        theirs = [link for link in self.plan.network.links if link not in self.stand_in]
        edges = [*(links or self.stand_in), *theirs]
        return load_scenario(None, {"network.edges": edges, **overrides})

    def random_links(self, index: int) -> list[Link]:
        """The strongly connected network of the `random` generator with the seed index + 1."""
        honest, count = self.plan.network.honest, RANDOM_LINKS[index % len(RANDOM_LINKS)]
        links = generators.random(len(honest), count, index + 1)
        return [(honest[int(sender) - 1], honest[int(to) - 1]) for sender, to in links]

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
            plan = self.attack_free({**overrides, "network.allow_disconnected": True}, links).plan
            path = [simulation.players.x for _, simulation in iterations(plan, plan.seed)]
            errors.append(self.target.squared_error(np.reshape(path, (len(path), -1, size, 1))))
        return np.hstack(errors)

    @cached_property
    def batch_under_attack(self) -> BatchResult:
        """The paper's 2,000 runs under attack."""
        return batch(load_scenario(None), published.RUNS)


def batch(scenario: Scenario, runs: int) -> BatchResult:
    result = simulate(scenario, runs=runs, out=False)
    assert isinstance(result, BatchResult)
    return result


def error_curve(scenario: Scenario) -> Floats:
    """The squared error of one run, by iteration."""
    return batch(scenario, 1).errors["median"]


def percentiles(values: Sequence[float] | Floats) -> tuple[float, float, float]:
    """The median, and the 5th and 95th percentiles. These are not interpolated, so inf is safe."""
    low, high = np.quantile(values, [0.05, 0.95], method="inverted_cdf").tolist()
    return float(np.median(values)), low, high
