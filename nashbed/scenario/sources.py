"""Users' Python files and the built-in attacks, read and checked without running them."""

import ast
import itertools
import posixpath
import re
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from nashbed.errors import InputError, some
from nashbed.scenario.dependencies import Dependencies, read_code
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.plain import is_written_out
from nashbed.scripts.source import Source, module_name
from nashbed.scripts.working_directory import nesting


class Signature(NamedTuple):
    names: Mapping[str, str | None]
    """The keyword parameters, each with its default as written, or None if it has none."""
    open_ended: bool
    doc: str

    def kind_of(self, name: str) -> str | None:
        """What a parameter's default shows it to be, if that is not text."""
        default = self.names.get(name) or ""
        if default in ("True", "False"):
            return "true or false"
        return "a number" if re.fullmatch(r"-?\d[\d.e+-]*", default) else None


def read_source(path: Path) -> Source:
    return Source(path.name, read_code(path))


def read_script(
    key: str, name: str, inputs: Inputs, params: Mapping[str, Any] | None = None
) -> tuple[Source, str]:
    """The user's Python file that `key` names, and its name in a resolved scenario.

    It comes with the modules that it imports and the files that it or its `params` name.
    """

    def reader(path: Path) -> tuple[Source, Path, Dependencies]:
        source = read_source(path)
        # A function from a notebook has always looked for its files in the current folder.
        folder = Path() if is_written_out(path) else path.parent
        return source, folder, Dependencies(source.name, source.text, folder, params or {})

    known = set(inputs.copies)
    (source, folder, found), copy = inputs.read(key, name, reader)
    inputs.warnings += [*source.warnings, *found.warnings]
    if not found.helpers and not found.data:
        return source, copy
    # Swarm refuses an empty config, and __init__.py is often empty.
    files = {path: (folder / path).read_bytes() or b"\n" for path in found.helpers} | found.data
    inputs.readings.append(f"{key}: {source.name} brings {some(sorted(files))}")
    files[source.name] = inputs.copies[copy] if copy in known else inputs.copies.pop(copy)
    helpers, data = tuple(sorted(found.helpers.items())), tuple(sorted(found.data.items()))
    return source._replace(helpers=helpers, data=data), _keep(source.name, files, inputs.copies)


def _keep(script: str, files: Mapping[str, bytes], copies: dict[str, bytes]) -> str:
    """Give a script with companions a folder to itself, where it can find nobody else's."""
    for number in itertools.count(1):
        home = f"inputs/{Path(script).stem}-files{f'-{number}' if number > 1 else ''}/"
        inner = home + nesting(files)
        wanted = {posixpath.normpath(inner + path): content for path, content in files.items()}
        if {path: copies[path] for path in copies if path.startswith(home)} in ({}, wanted):
            break
    copies.update(wanted)
    return inner + script


def signature(source: Source, function: str, positional: int) -> Signature | None:
    """What a top-level function takes after its positional arguments; None if there is none."""
    tree = ast.parse(source.text)
    definitions = [n for n in tree.body if isinstance(n, ast.FunctionDef) and n.name == function]
    if not definitions or definitions[-1].decorator_list:
        # Made by an assignment, an import or a decorator, so only calling it can tell.
        return Signature({}, True, "") if definitions or _binds(source, tree, function) else None
    arguments = definitions[-1].args
    listed = [*arguments.posonlyargs, *arguments.args]
    if len(listed) < positional and arguments.vararg is None:
        line = definitions[-1].lineno
        raise InputError(
            f"{source.name}, line {line}: {function}() must take {positional} arguments"
        )
    defaults = [None] * (len(listed) - len(arguments.defaults)) + arguments.defaults
    pairs = zip(listed + arguments.kwonlyargs, defaults + arguments.kw_defaults, strict=True)
    names = {each.arg: ast.unparse(default) if default else None for each, default in pairs}
    for each in listed[:positional]:
        del names[each.arg]
    return Signature(names, arguments.kwarg is not None, ast.get_docstring(definitions[-1]) or "")


def _binds(source: Source, tree: ast.Module, name: str) -> bool:
    helpers = [module_name(path) for path, text in source.helpers if name in text]
    for node in tree.body:
        if isinstance(node, ast.ImportFrom):
            names = [each.asname or each.name for each in node.names]
            if name in names or ("*" in names and node.module in helpers):
                return True
        if isinstance(node, ast.Assign) and name in map(ast.unparse, node.targets):
            return True
    return False


def package_folder(package: str) -> Path:
    """Where one of our packages is installed, found without importing it."""
    spec = find_spec(package)
    assert spec is not None and spec.submodule_search_locations
    return Path(next(iter(spec.submodule_search_locations)))
