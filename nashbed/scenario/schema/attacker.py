"""The keys of [[attacker]]."""

from typing import Any, Literal

from pydantic import Field

from nashbed.scenario.schema import (
    Id,
    Iteration,
    Table,
)


class AttackerTable(Table):
    id: Id
    script: str
    params: dict[str, Any] = {}
    to: list[Id] = []
    hears: list[Id] = Field(default=[], alias="from")
    join_at: Iteration = 1
    turn_at: Iteration = 1
    plays: bool = False
    samples: Literal["always", "when-lying"] = "always"
    enrolled: bool = True
