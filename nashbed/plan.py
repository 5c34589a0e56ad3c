"""A scenario with every file read and every default filled in: plain data that fixes a run."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from nashbed.algorithms import ALGORITHMS
from nashbed.algorithms.settings import Settings
from nashbed.model.equilibrium import Reference, solve
from nashbed.model.games import GameSpec
from nashbed.model.ids import Link, NodeId
from nashbed.model.network import Network
from nashbed.model.tolerance import default_tolerance
from nashbed.model.trust import Channel, Distribution
from nashbed.wire.scripts import AttackSpec


class Runtime(NamedTuple):
    pace_seconds: float
    deadline_seconds: float
    patience_seconds: float
    barrier_every: int
    log_every: int
    curve: bool


@dataclass(frozen=True)
class Plan:
    name: str
    seed: int
    iterations: int
    given_tolerance: float | None
    network: Network
    game: GameSpec
    width: int
    """The length of sigma."""
    settings: Settings
    channels: dict[Link, Channel]
    """The sensor's set-up for every link into an honest player."""
    malicious: tuple[Distribution, ...]
    """What an injected attacker reads as."""
    attacks: tuple[AttackSpec, ...]
    runtime: Runtime
    warnings: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()
    """How each input file was read, for people."""

    @cached_property
    def reference(self) -> Reference:
        """The equilibrium of all who play."""
        return solve(self.game.build())

    @cached_property
    def tolerance(self) -> float:
        given = self.given_tolerance
        return default_tolerance(self.reference.x) if given is None else given

    def absent_in(self, iteration: int) -> frozenset[NodeId]:
        """The players that a scheduled outage keeps out of this iteration."""
        return frozenset()

    @property
    def judges(self) -> bool:
        return ALGORITHMS[self.settings.name].judges

    @property
    def hang_seconds(self) -> float:
        """How long an attacker may be stuck in a round before it counts as gone."""
        runtime = self.runtime
        rounds = runtime.barrier_every * max(self.settings.rounds)
        return runtime.patience_seconds + rounds * runtime.deadline_seconds

    @cached_property
    def _join_at(self) -> dict[NodeId, int]:
        return {attack.id: attack.join_at for attack in self.attacks}

    def starts_at(self, link: Link) -> int:
        """The first iteration in which both ends of the link are there."""
        return max(self._join_at.get(node, 1) for node in link)
