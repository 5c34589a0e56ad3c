"""Encodes nashbed's own data for a node, so that it arrives with the types that it left with.

msgpack alone would turn every tuple into a list, and knows no arrays. Only nodes call `decode`,
on what their coordinator or launcher wrote. What a node sends back is plain msgpack, since the
coordinator must not build objects at an attacker's word.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import msgpack
import numpy as np

_RECORD, _TUPLE, _ARRAY = range(3)


def encode(value: Any) -> bytes:
    data: bytes = msgpack.packb(value, default=_extension, strict_types=True)
    return data


def decode(data: bytes) -> Any:
    return msgpack.unpackb(data, ext_hook=_rebuild, strict_map_key=False)


def _extension(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        return msgpack.ExtType(_ARRAY, encode([value.dtype.str, value.shape, value.tobytes()]))
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        kind = type(value)
        return msgpack.ExtType(_RECORD, encode([kind.__module__, kind.__name__, value._asdict()]))
    if isinstance(value, tuple):
        return msgpack.ExtType(_TUPLE, encode(list(value)))
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent to a node")


def _rebuild(code: int, data: bytes) -> Any:
    parts = decode(data)
    if code == _TUPLE:
        return tuple(parts)
    if code == _ARRAY:
        dtype, shape, content = parts
        return np.frombuffer(content, dtype).reshape(shape).copy()
    module, name, fields = parts
    return getattr(import_module(module), name)(**fields)
