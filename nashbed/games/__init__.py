"""The games. A new one is a file beside these, and a line in GAMES."""

from collections.abc import Sequence
from typing import NamedTuple

from nashbed.games.base import Game, Parameters
from nashbed.games.charging import Charging
from nashbed.games.cournot import Cournot
from nashbed.games.phev import Phev
from nashbed.games.quadratic import Quadratic
from nashbed.games.user import UserGame
from nashbed.scripts.source import Source

GAMES: dict[str, type[Game]] = {
    "phev": Phev,
    "quadratic": Quadratic,
    "cournot": Cournot,
    "charging": Charging,
}


class GameSpec(NamedTuple):
    """A game as plain data, which can travel to another process."""

    kind: str | Source
    dimension: int
    players: Sequence[Parameters]

    def only(self, indices: Sequence[int]) -> "GameSpec":
        return self._replace(players=[self.players[index] for index in indices])

    def build(self) -> Game:
        if isinstance(self.kind, Source):
            return UserGame(self.players, self.dimension, self.kind)
        return GAMES[self.kind](self.players, self.dimension)
