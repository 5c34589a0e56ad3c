"""The keys of [[attacker]]."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from nashbed.scenario.schema import Id, Iteration, Table, checked_id


def _sender_or_link(value: Any) -> Any:
    if not isinstance(value, list):
        return checked_id(value)
    if len(value) != 2:
        raise ValueError(f"give an id, or a link as [sender, receiver], not {value!r:.60}")
    return [checked_id(end) for end in value]


class AttackerTable(Table):
    id: Id
    script: str
    params: dict[str, Any] = {}
    to: list[Id] = []
    hears: list[Annotated[Any, PlainValidator(_sender_or_link)]] = Field(default=[], alias="from")
    join_at: Iteration = 1
    turn_at: Iteration = 1
    plays: bool = False
    samples: Literal["always", "when-lying"] = "always"
    enrolled: bool = True
