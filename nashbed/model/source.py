"""A user's Python file, carried as text so that it runs in any process or container."""

import linecache
import sys
import traceback
from collections.abc import Sequence
from functools import lru_cache
from types import CodeType, ModuleType
from typing import Any, NamedTuple, Self


class Source(NamedTuple):
    name: str
    text: str

    @classmethod
    def parse(cls, data: Sequence[Any]) -> Self:
        """From the list that msgpack has made of it."""
        return cls(*data)

    def load(self) -> dict[str, Any]:
        """Run the file in a namespace of its own, and return that."""
        linecache.cache[self.name] = (len(self.text), None, self.text.splitlines(True), self.name)
        module = ModuleType("nashbed_user_file")
        # Dataclasses look their module up while they are being defined.
        sys.modules[module.__name__] = module
        exec(_compiled(self), module.__dict__)
        return module.__dict__

    def explain(self, error: BaseException) -> str:
        """One line that says what this file raised, and where."""
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == self.name]
        place = f"{self.name}, line {lines[-1]}" if lines else self.name
        return f"{place}: {type(error).__name__}: {error}"


@lru_cache(maxsize=64)
def _compiled(source: Source) -> CodeType:
    return compile(source.text, source.name, "exec")
