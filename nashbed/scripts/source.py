"""A user's Python file with its helpers and data, as plain data that runs in any process."""

import ast
import builtins
import linecache
import sys
import traceback
from collections.abc import Sequence
from contextlib import nullcontext
from functools import lru_cache, partial
from types import CodeType, ModuleType
from typing import Any, NamedTuple, Self

from nashbed.scripts import working_directory

_MAIN = "nashbed_user_file"
WRITTEN_FROM_OBJECTS = "# Written by nashbed from Python objects"
WARNING = "# Warning: "
"""In such a file, it starts a line that every run repeats."""


class Source(NamedTuple):
    name: str
    text: str
    helpers: tuple[tuple[str, str], ...] = ()
    """The modules that it imports from its own folder, as (path from there, text)."""
    data: tuple[tuple[str, bytes], ...] = ()
    """The other files that it names, as (path from its folder, content)."""

    @classmethod
    def parse(cls, data: Sequence[Any]) -> Self:
        """From the list that msgpack has made of it."""
        name, text, *files = data
        return cls(name, text, *(tuple(map(tuple, each)) for each in files))

    @property
    def all_text(self) -> str:
        return "\n".join([self.text, *(text for _, text in self.helpers)])

    @property
    def warnings(self) -> list[str]:
        lines = self.text.splitlines() if self.text.startswith(WRITTEN_FROM_OBJECTS) else []
        return [line.removeprefix(WARNING) for line in lines if line.startswith(WARNING)]

    def load(self) -> dict[str, Any]:
        """Run the file and its helpers afresh, sharing nothing with any other load.

        Return the file's namespace.
        """
        return _Load(self).run(_MAIN, self.name).__dict__

    def explain(self, error: BaseException) -> str:
        """One line that says what this file or a helper raised, and where."""
        names = {self.name, *dict(self.helpers)}
        frames = [at for at in traceback.extract_tb(error.__traceback__) if at.filename in names]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else self.name
        if frames and frames[-1].filename != self.name:
            place += f" (a helper of {self.name})"
        elif frames and self.text.startswith(WRITTEN_FROM_OBJECTS):  # its author never saw it
            place += f" (`{frames[-1].line}`)"
        said = f"{place}: {type(error).__name__}: {working_directory.without_copies(str(error))}"
        if isinstance(error, FileNotFoundError):
            said += f" ({working_directory.HOW_FILES_TRAVEL})"
        return said


def module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


class _Load:
    """The modules of one load. They import each other through it, and not through sys.modules."""

    def __init__(self, source: Source) -> None:
        self._source, self._paths = source, _paths(source)
        self._modules: dict[str, ModuleType] = {}
        self._builtins = vars(builtins)
        self._folder = None
        if source.name.lower().endswith(".py"):  # a built-in script has no folder
            working_directory.watch()
            self._builtins = {**self._builtins, "__import__": self._import}
            if source.data or "__file__" in source.all_text:
                self._folder = working_directory.unpacked(_files(source))

    def run(self, name: str, path: str | None) -> ModuleType:
        """Make a module from the file at `path`; a folder without __init__.py has none."""
        source, main = self._source, name == _MAIN
        module = ModuleType(name if main else f"{_MAIN}.{name}")
        self._modules[module_name(source.name) if main else name] = module
        # Dataclasses look their module up while they are being defined.
        sys.modules[module.__name__] = module
        if path is None:
            return module
        text = source.text if main else dict(source.helpers)[path]
        code, linecache.cache[path] = _compiled(text, path, bool(source.data))
        names = module.__dict__
        names["__builtins__"] = self._builtins
        names["__package__"] = ".".join([_MAIN, *path.split("/")[:-1]])
        names[working_directory.SCRIPT] = source.name
        if self._folder:
            names["__file__"] = f"{self._folder}/{path}"
        names["__beside__"] = nullcontext
        if self._folder and source.data:
            names["__beside__"] = partial(working_directory.working_in, self._folder)
        with names["__beside__"]():
            exec(code, names)
        return module

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> Any:
        if level:
            package = globals["__package__"].split(".")[1:]
            name = ".".join([*package[: len(package) - level + 1], *filter(None, [name])])
        elif name.partition(".")[0] not in self._paths:
            found = builtins.__import__(name, globals, locals, fromlist or ())
            working_directory.note_import(self._source.name, found)
            return found
        module = self._module(name)
        if not fromlist:
            return self._modules[name.partition(".")[0]]
        for each in fromlist:
            if (inner := f"{name}.{each}".lstrip(".")) in self._paths and not hasattr(module, each):
                setattr(module, each, self._module(inner))
        return module

    def _module(self, name: str) -> ModuleType:
        if not name:  # from . import helper
            return ModuleType(_MAIN)
        if name not in self._paths:
            raise ModuleNotFoundError(f"No module named {name!r}")
        outer, _, last = name.rpartition(".")
        package = self._module(outer)  # which may import this one
        if name not in self._modules:
            try:
                setattr(package, last, self.run(name, self._paths[name]))
            except BaseException:
                del self._modules[name]
                raise
        return self._modules[name]


@lru_cache(maxsize=64)
def _paths(source: Source) -> dict[str, str | None]:
    """The file of each module that travels."""
    paths: dict[str, str | None] = {}
    for path, _ in source.helpers:
        parts = module_name(path).split(".")
        for depth in range(1, len(parts)):
            paths.setdefault(".".join(parts[:depth]), None)
        paths[module_name(path)] = path
    return paths


@lru_cache(maxsize=64)
def _files(source: Source) -> tuple[tuple[str, bytes], ...]:
    code = [(source.name, source.text), *source.helpers]
    return *((path, text.encode()) for path, text in code), *source.data


@lru_cache(maxsize=256)
def _compiled(text: str, path: str, has_data: bool) -> tuple[CodeType, Any]:
    """The code, and the entry of `linecache` that lets tracebacks show its lines."""
    tree = ast.parse(text, path)
    if has_data:
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and working_directory.may_read(node):
                # Changing folder around every call would slow a cost function down.
                item = ast.withitem(ast.Call(ast.Name("__beside__", ast.Load()), [], []))
                node.body = [ast.copy_location(ast.With([item], node.body), node)]
    code = compile(ast.fix_missing_locations(tree), path, "exec")
    return code, (len(text), None, text.splitlines(True), path)
