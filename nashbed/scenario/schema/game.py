"""The keys of [game]."""

from typing import Annotated

from pydantic import BeforeValidator, ConfigDict, Field

from nashbed.scenario.schema import Table
from nashbed.scenario.schema.files import TableFile, as_file


class GameTable(Table):
    """Every other key is a parameter of the game."""

    model_config = ConfigDict(extra="allow")

    kind: str = "phev"
    dimension: Annotated[int, Field(ge=1, le=10_000)] | None = None
    players: Annotated[TableFile | None, BeforeValidator(as_file)] = None
