"""The keys of [network]."""

from typing import Annotated, Literal

from pydantic import Field

from nashbed.scenario.schema import MAX_LINKS, MAX_NODES, Id, Positive, Seed
from nashbed.scenario.schema.files import FileOptions


class NetworkTable(FileOptions):
    edges: list[Annotated[list[Id], Field(min_length=2, max_length=2)]] | None = None
    file: str | None = None
    format: Literal["graphml", "gml", "json", "pajek", "dot", "k7", "edges", "matrix"] | None = None
    matrix: Literal["row-sends", "row-receives"] | None = None
    generator: Literal["ring", "ring-with-chords", "random", "geometric"] | None = None
    players: Annotated[int, Field(ge=2, le=MAX_NODES)] | None = None
    links: Annotated[int, Field(ge=2, le=MAX_LINKS)] | None = None
    chords: Annotated[int, Field(ge=0, le=MAX_LINKS)] | None = None
    radius: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    seed: Seed | None = None
    directed: bool | None = None
    largest_component: bool = False
    allow_disconnected: bool = False
