"""A script: a user's Python file with its helpers and data, as plain data for any process."""

import re
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from typing import NamedTuple

from nashbed.scripts import working_directory

MAX_SOURCE_BYTES = 1_000_000
WRITTEN_FROM_OBJECTS = "# Written by nashbed from Python objects"
WARNING = "# Warning: "
"""In such a file, it starts a line that every run repeats."""

_STAY = nullcontext()


class Source(NamedTuple):
    name: str
    text: str
    helpers: tuple[tuple[str, str], ...] = ()
    """The modules that it imports from its own folder, as (path from there, text)."""
    data: tuple[tuple[str, bytes], ...] = ()
    """The other files that it names, as (path from its folder, content)."""

    @property
    def texts(self) -> list[str]:
        return [self.text, *(text for _, text in self.helpers)]

    @property
    def all_text(self) -> str:
        return "\n".join(self.texts)

    @property
    def is_built_in(self) -> bool:
        return not is_file(self.name)

    @property
    def is_from_objects(self) -> bool:
        return self.text.startswith(WRITTEN_FROM_OBJECTS)

    @property
    def warnings(self) -> list[str]:
        lines = self.text.splitlines() if self.is_from_objects else []
        return [line.removeprefix(WARNING) for line in lines if line.startswith(WARNING)]

    def mentions(self, word: str) -> bool:
        return re.search(rf"(?<!\w){re.escape(word)}(?!\w)", self.all_text) is not None

    def unpacked(self) -> str:
        """The folder that holds a copy of its files."""
        return working_directory.unpacked(_files(self))

    def in_folder(self) -> AbstractContextManager[None]:
        """The context for calls of its code. If it brings data, they run beside that data.

        Changing the folder takes longer than most calls do, so enter it once for many calls.
        """
        return working_directory.working_in(self.unpacked()) if self.data else _STAY


def is_file(name: str) -> bool:
    """Whether a scenario's value names a user's file, and not something that is built in."""
    return name.lower().endswith(".py")


def module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


@lru_cache(maxsize=64)
def _files(source: Source) -> tuple[tuple[str, bytes], ...]:
    code = [(source.name, source.text), *source.helpers]
    return *((path, text.encode()) for path, text in code), *source.data
