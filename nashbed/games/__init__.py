"""The games. A new one is a file beside these, and a line in GAMES."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nashbed.games.base import NO_ROW, Game, Parameters, SigmaTable
from nashbed.games.charging import Charging
from nashbed.games.cournot import Cournot
from nashbed.games.idle import IdleGame
from nashbed.games.limits import Limits, LimitSpec
from nashbed.games.phev import Phev
from nashbed.games.quadratic import Quadratic
from nashbed.games.table import TableGame
from nashbed.games.user import UserGame
from nashbed.scripts.source import Source

GAMES: dict[str, type[Game]] = {
    "phev": Phev,
    "quadratic": Quadratic,
    "cournot": Cournot,
    "charging": Charging,
}
_IDLE = "idle"


class GameSpec(NamedTuple):
    """A game as plain data, which can travel to another process."""

    kind: str | Source
    dimension: int
    players: Sequence[Parameters]
    limits: Sequence[LimitSpec] = ()
    table: SigmaTable | None = None

    def only(self, indices: Sequence[int]) -> "GameSpec":
        """The part that these players know."""

        def picked(by_player: Sequence[Any]) -> list[Any]:
            return [by_player[index] for index in indices]

        return self._replace(
            players=picked(self.players),
            limits=[each._replace(coefficients=picked(each.coefficients)) for each in self.limits],
            table=self.table and self.table._replace(own_rows=picked(self.table.own_rows)),
        )

    def idle(self, nodes: int, width: int) -> "GameSpec":
        """The part for nodes that do not play. They know the shapes and the limits' bounds."""
        limits = [
            each._replace(coefficients=[np.zeros_like(each.coefficients[0]).tolist()] * nodes)
            for each in self.limits
        ]
        players = [{"x_min": 0.0, "x_max": 0.0, "width": width}] * nodes
        table = self.table and self.table._replace(own_rows=[NO_ROW] * nodes)
        return GameSpec(_IDLE, self.dimension, players, limits, table)

    @property
    def plays(self) -> bool:
        return self.kind != _IDLE

    def build(self) -> Game:
        game: Game
        if isinstance(self.kind, Source):
            kind = TableGame if self.table else UserGame
            game = kind(self.players, self.dimension, self.kind, self.table)
        else:
            game = (GAMES[self.kind] if self.plays else IdleGame)(self.players, self.dimension)
        game.limits, game.table = Limits(self.limits, game.shape), self.table
        return game
