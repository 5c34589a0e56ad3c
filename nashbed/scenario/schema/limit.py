"""The keys of [[limit]]."""

from nashbed.scenario.schema import Table


class LimitTable(Table):
    weights: float | list[float] = 1.0
    at_most: float | list[float]
