"""The keys of [trust]."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from nashbed.network.trust_samples import Distribution
from nashbed.scenario.schema import Id, Table, is_number
from nashbed.scenario.schema.files import TableFile, as_file


def distribution(value: Any) -> Distribution:
    """[low, high], or a table with the kind as its one key."""
    found = None
    match value:
        case [a, b] | {"uniform": [a, b]} if is_number(a) and is_number(b) and 0 <= a <= b <= 1:
            found = Distribution("uniform", a, b)
        case {"bernoulli": p} if is_number(p) and 0 <= p <= 1:
            found = Distribution("bernoulli", p)
        case {"beta": [a, b]} if is_number(a) and is_number(b) and min(a, b) > 0:
            found = Distribution("beta", a, b)
        case {"normal": [mean, sd]} if _is_spread(mean, sd):
            found = Distribution("normal", mean, sd)
        case {"student": [mean, scale, df]} if _is_spread(mean, scale) and is_number(df):
            if df <= 1:
                raise ValueError(f"{value!r} has no mean; give more than 1 degree of freedom")
            found = Distribution("student", mean, scale, df)
    if found is None or (isinstance(value, dict) and len(value) > 1):
        raise ValueError(
            f"{value!r} is no distribution; write [low, high] within [0, 1], {{ bernoulli = p }}, "
            "{ beta = [a, b] }, { normal = [mean, sd] } or { student = [mean, scale, df] }, "
            "and put those of `legitimate` and `malicious` in a list"
        )
    return found


def _is_spread(mean: Any, scale: Any) -> bool:
    return is_number(mean) and is_number(scale) and abs(mean) <= 1e6 and 0 < scale <= 1e6


def _samples(value: object) -> object:
    distribution(value)
    return value


Samples = Annotated[Any, PlainValidator(_samples)]


class LinkSamplesTable(Table):
    sender: Id
    receiver: Id
    samples: Samples


class TrustTable(Table):
    legitimate: list[Samples] = Field(default=[[0.25, 0.85], [0.4, 1.0]], min_length=1)
    malicious: list[Samples] = Field(default=[[0.15, 0.75], [0.05, 0.65]], min_length=1)
    link: list[LinkSamplesTable] = []
    trace: Annotated[TableFile | None, BeforeValidator(as_file)] = None
    allow_misleading: bool = False
    quality: Annotated[float, Field(ge=0, le=1)] | None = None
    rule: str | None = None
    params: dict[str, Any] | None = None
