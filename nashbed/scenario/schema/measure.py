"""The keys of [[measure]]."""

from typing import Any, Literal

from nashbed.scenario.schema import Table


class MeasureTable(Table):
    name: str
    script: str
    params: dict[str, Any] = {}
    label: str | None = None
    worse: Literal["higher", "lower"] = "higher"
