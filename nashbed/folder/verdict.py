"""The measure of a run: its squared distance to the equilibrium of those present."""

from collections.abc import Sequence
from importlib import metadata
from platform import python_version
from typing import Any, NamedTuple

import numpy as np

from nashbed.model import Floats
from nashbed.model.equilibrium import Reference, solve
from nashbed.model.ids import NodeId
from nashbed.model.network import why_not_connected
from nashbed.plan import Plan
from nashbed.version import VERSION


class Target(NamedTuple):
    """What some honest players should reach."""

    players: tuple[NodeId, ...]
    reference: Reference
    disconnection: str | None

    @classmethod
    def of(cls, plan: Plan, players: Sequence[NodeId]) -> "Target":
        network = plan.network
        game = plan.game.only([network.seats[player] for player in players]).build()
        return cls(tuple(players), solve(game), why_not_connected(players, network.links))

    def squared_error(self, x: Floats) -> Floats:
        """For x of (..., player, coordinate); NaN where there is no reference."""
        if self.reference.x is None:
            return np.full(x.shape[:-2], np.nan)
        offset = (x - self.reference.x).reshape(*x.shape[:-2], -1)
        errors: Floats = np.add.reduce(offset * offset, -1)
        return np.minimum(errors, 1e300)

    def verdict(self, squared_error: float, tolerance: float) -> tuple[str, str | None]:
        """The verdict on a run that went to its end, and the reason if it is not the error."""
        if self.disconnection:
            reason = f"the honest players present are not strongly connected: {self.disconnection}"
            return "not_converged", reason
        if self.reference.x is None:
            return "unknown", self.reference.problem
        return "converged" if squared_error <= tolerance else "not_converged", None

    def by_player(self, x: Floats | None) -> dict[str, Any] | None:
        if x is None:
            return None
        rows = x[:, 0].tolist() if x.shape[1] == 1 else x.tolist()
        return dict(zip(map(str, self.players), rows, strict=True))


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "pyzmq", "msgpack")}
    return {"nashbed": VERSION, "python": python_version(), **libraries}
