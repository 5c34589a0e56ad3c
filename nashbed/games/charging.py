"""Each vehicle spreads its `energy` over the hours, at no more than `rate` in each.

Its cost is the sum over the hours of (a (base_load + sigma) + b) x + q x^2; q is battery wear.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from nashbed.arrays import Flags
from nashbed.games.base import Parameters
from nashbed.games.quadratic import Quadratic


class Charging(Quadratic):
    defaults: ClassVar[Mapping[str, Sequence[float]]] = {
        "rate": [7.4],
        "a": [0.001],
        "b": [0.1],
        "q": [0.005],
        "x_min": [0.0],
    }
    required = ("energy", "base_load")
    dimension = 24
    derived = ("x_max", "x_sum", "center", "radius")

    def __init__(self, players: Sequence[Parameters], dimension: int) -> None:
        vehicles = [
            {"c": 0.0, **each, "x_max": each["rate"], "x_sum": each["energy"]} for each in players
        ]
        super().__init__(vehicles, dimension)
        self._offset += self._a * self.column("base_load")

    def parameter_rules(self) -> list[tuple[Flags, str]]:
        return [
            (places, rule.replace("x_sum", "energy").replace("x_max", "rate"))
            for places, rule in super().parameter_rules()
        ]
