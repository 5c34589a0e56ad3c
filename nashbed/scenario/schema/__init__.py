"""The keys of a scenario file, with their types, limits and defaults. See docs/scenario.md."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, model_validator
from pydantic_core import PydanticCustomError

from nashbed.errors import suggest
from nashbed.network.ids import NodeId, node_id

MAX_NODES = 5_000
MAX_LINKS = 500_000
MAX_SEED = 2**62
MAX_ID_BYTES = 80


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def checked_id(value: object) -> NodeId:
    if isinstance(value, bool) or not isinstance(value, int | str):
        raise ValueError(f"an id is an integer or a name, not {value!r}")
    node = node_id(value)
    if not 0 < len(str(node).encode()) <= MAX_ID_BYTES or not str(node).isprintable():
        raise ValueError(f"an id has 1 to {MAX_ID_BYTES} bytes of printable text, unlike {value!r}")
    return node


Id = Annotated[Any, PlainValidator(checked_id)]
Seed = Annotated[int, Field(ge=0, le=MAX_SEED)]
Iteration = Annotated[int, Field(ge=1, le=10**8)]
Positive = Annotated[float, Field(gt=0)]


class Table(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") != "allow":
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in keys:
                    context = {"key": key, "cure": suggest(str(key), keys)}
                    raise PydanticCustomError("unknown_key", "unknown key; {cure}", context)
        return data
