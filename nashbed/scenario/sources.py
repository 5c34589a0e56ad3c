"""Users' Python files and the built-in attacks, read and checked without running them."""

import ast
import re
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from nashbed.errors import InputError
from nashbed.model.source import Source
from nashbed.readers.text import read_text
from nashbed.scenario.inputs import Inputs

MAX_SOURCE_BYTES = 1_000_000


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
    text = read_text(path, limit_bytes=MAX_SOURCE_BYTES)
    try:
        compile(text, path.name, "exec")
    except (SyntaxError, ValueError, RecursionError) as error:
        line = f", line {error.lineno}" if isinstance(error, SyntaxError) else ""
        raise InputError(f"{path}{line}: is not valid Python: {error.args[0]}") from None
    return Source(path.name, text)


def read_script(key: str, name: str, inputs: Inputs) -> tuple[Source, str]:
    """The user's Python file that `key` names, and its name in a resolved scenario."""
    return inputs.read(key, name, read_source)


def signature(source: Source, function: str, positional: int) -> Signature | None:
    """What a top-level function takes after its positional arguments; None if there is none."""
    tree = ast.parse(source.text)
    definitions = [n for n in tree.body if isinstance(n, ast.FunctionDef) and n.name == function]
    if not definitions or definitions[-1].decorator_list:
        # Made by an assignment, an import or a decorator, so only calling it can tell.
        return Signature({}, True, "") if definitions or _binds(tree, function) else None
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


def _binds(tree: ast.Module, name: str) -> bool:
    for node in tree.body:
        if isinstance(node, ast.ImportFrom) and name in [a.asname or a.name for a in node.names]:
            return True
        if isinstance(node, ast.Assign) and name in map(ast.unparse, node.targets):
            return True
    return False


def package_folder(package: str) -> Path:
    """Where one of our packages is installed, found without importing it."""
    spec = find_spec(package)
    assert spec is not None and spec.submodule_search_locations
    return Path(next(iter(spec.submodule_search_locations)))
