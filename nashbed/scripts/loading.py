"""Runs a user's file, and hands out its functions ready to call."""

import builtins
import linecache
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from types import CodeType, ModuleType
from typing import Any

from nashbed.scripts import working_directory
from nashbed.scripts.binding import Binding, signature_of
from nashbed.scripts.entries import BATCHED, Entry
from nashbed.scripts.mistakes import Mistake
from nashbed.scripts.source import Source, module_name

_MAIN = "nashbed_user_file"


class UserModule:
    """One load of a script and its helpers, which shares no variable with any other load.

    Its modules import each other through this object, since `sys.modules` is common to all loads.
    """

    def __init__(self, source: Source) -> None:
        self.source, self._paths = source, _paths(source)
        self._modules: dict[str, ModuleType] = {}
        self._builtins = vars(builtins)
        self._folder = None
        if not source.is_built_in:
            working_directory.watch()
            self._builtins = {**self._builtins, "__import__": self._import}
            if source.data or "__file__" in source.all_text:
                self._folder = source.unpacked()
        with source.in_folder():
            self.names: dict[str, Any] = vars(self._run(_MAIN, source.name))

    @property
    def batched(self) -> bool:
        return self.names.get(BATCHED) is True

    def binding(self, entry: Entry, params: Mapping[str, Any]) -> Binding:
        try:
            return Binding(entry, signature_of(self.names[entry.name]), params)
        except Mistake as mistake:
            raise Mistake(f"{entry.name}() {mistake}") from None

    def bind(self, entry: Entry, params: Mapping[str, Any]) -> Callable[..., Any]:
        """The file's function with these parameters. Call it within `source.in_folder()`."""
        return self.binding(entry, params).apply(self.names[entry.name], params)

    def _run(self, name: str, path: str | None) -> ModuleType:
        """Make a module from the file at `path`. A folder without __init__.py has no file."""
        source, main = self.source, name == _MAIN
        module = ModuleType(name if main else f"{_MAIN}.{name}")
        self._modules[module_name(source.name) if main else name] = module
        # Dataclasses look their module up while they are being defined.
        sys.modules[module.__name__] = module
        if path is None:
            return module
        text = source.text if main else dict(source.helpers)[path]
        code, linecache.cache[path] = _compiled(text, path)
        names = vars(module)
        names["__builtins__"] = self._builtins
        names["__package__"] = ".".join([_MAIN, *path.split("/")[:-1]])
        names[working_directory.SCRIPT] = source.name
        if self._folder:
            names["__file__"] = f"{self._folder}/{path}"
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
            working_directory.note_import(self.source.name, found)
            return found
        module = self._module(name)
        if not fromlist:
            return self._modules[name.partition(".")[0]]
        for each in fromlist:
            if (inner := f"{name}.{each}".lstrip(".")) in self._paths and not hasattr(module, each):
                setattr(module, each, self._module(inner))
        return module

    def _module(self, name: str) -> ModuleType:
        if not name:  # This is `from . import helper`.
            return ModuleType(_MAIN)
        if name not in self._paths:
            raise ModuleNotFoundError(f"No module named {name!r}")
        outer, _, last = name.rpartition(".")
        package = self._module(outer)  # Running the package may already import this module.
        if name not in self._modules:
            try:
                setattr(package, last, self._run(name, self._paths[name]))
            except BaseException:
                del self._modules[name]
                raise
        return self._modules[name]


@lru_cache(maxsize=64)
def _paths(source: Source) -> dict[str, str | None]:
    """The file of each helper module, by the name under which it is imported."""
    paths: dict[str, str | None] = {}
    for path, _ in source.helpers:
        parts = module_name(path).split(".")
        for depth in range(1, len(parts)):
            paths.setdefault(".".join(parts[:depth]), None)
        paths[module_name(path)] = path
    return paths


@lru_cache(maxsize=256)
def _compiled(text: str, path: str) -> tuple[CodeType, Any]:
    """The code, and the entry of `linecache` that lets tracebacks show its lines."""
    return compile(text, path, "exec"), (len(text), None, text.splitlines(True), path)
