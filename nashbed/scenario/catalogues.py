"""Attacks, classic algorithms and trust rules: each a built-in file, or one of the user's."""

import ast
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import msgpack
import tomli_w

from nashbed.errors import InputError, suggest
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.sources import Signature, package_folder, read_script, read_source, signature
from nashbed.scripts.source import Source


def is_file(name: str) -> bool:
    return name.lower().endswith(".py")


class Catalogue(NamedTuple):
    noun: str
    folder: str
    entry: str
    """The function or class that such a file defines."""
    arguments: tuple[str, ...]

    def paths(self) -> dict[str, Path]:
        scripts = sorted((package_folder("nashbed_agents") / self.folder).glob("[a-z]*.py"))
        return {path.stem.replace("_", "-"): path for path in scripts}

    def describe(self) -> str:
        """From docstrings: one line, and after a blank one `parameter: meaning` for each."""
        lines = []
        for name, path in self.paths().items():
            takes = self._signature(read_source(path))
            assert takes is not None
            summary, *rest = takes.doc.splitlines()
            lines.append(f"{name}: {summary}")
            for parameter, _, meaning in (line.partition(": ") for line in rest[1:]):
                default = str(takes.names[parameter]).lower()  # as TOML writes it
                shown = parameter if default == "none" else f"{parameter} = {default}"
                lines.append(f"    {shown:<24}{meaning}")
        return "\n".join(lines)

    def resolve(
        self, name: str, params: Mapping[str, Any], inputs: Inputs, keys: tuple[str, str]
    ) -> tuple[Source, str]:
        """The source, and its name in a resolved scenario. `keys` name the two in errors."""
        if is_file(name):
            source, name = read_script(keys[0], name, inputs, params)
        elif path := self.paths().get(name.replace("_", "-")):
            source = read_source(path)._replace(name=name)
        else:
            cure = suggest(name, self.paths())
            raise InputError(
                f"{keys[0]}: {name!r} is no built-in {self.noun} and no .py file; {cure}"
            )
        takes = self._signature(source)
        if takes is None:
            wanted = f"{self.entry}({', '.join(self.arguments)})"
            raise InputError(f"{keys[0]}: {source.name} must define {wanted}")
        _check_params(params, takes, source, keys[1])
        return source, name

    def _signature(self, source: Source) -> Signature | None:
        """For a class, that of its __init__."""
        body = ast.parse(source.text).body
        for node in reversed(body):
            if isinstance(node, ast.ClassDef) and node.name == self.entry:
                # Blank lines keep the line numbers of errors.
                methods = [each for each in node.body if isinstance(each, ast.FunctionDef)]
                init = "".join(
                    "\n" * (each.lineno - 1) + ast.unparse(each)
                    for each in methods[::-1]
                    if each.name == "__init__"
                )
                takes = signature(source._replace(text=init), "__init__", 1 + len(self.arguments))
                return (takes or Signature({}, True, ""))._replace(
                    doc=ast.get_docstring(node) or ""
                )
        return signature(source, self.entry, len(self.arguments))


ATTACKS = Catalogue("attack", "attacks", "attack", ("message", "view"))
CLASSICS = Catalogue("algorithm", "algorithms", "Algorithm", ("player",))
RULES = Catalogue("trust rule", "rules", "trusts", ("view",))


def _check_params(params: Mapping[str, Any], takes: Signature, source: Source, key: str) -> None:
    for name, value in params.items():
        if name not in takes.names and not takes.open_ended:
            cure = suggest(name, takes.names)
            raise InputError(f"{key}: {source.name} has no parameter {name!r}; {cure}")
        if (wanted := takes.kind_of(name)) and isinstance(value, str):
            raise InputError(f"{key}: {name} should be {wanted}, not the text {value!r}")
    for name, default in takes.names.items():
        if default is None and name not in params:
            raise InputError(f"{key}: {source.name} needs a value for {name!r}")
    try:
        msgpack.packb(params)  # to reach a node's process
        tomli_w.dumps(params)  # to be saved with the run
    except (TypeError, OverflowError):
        raise InputError(f"{key}: use only numbers, text, booleans, lists and tables") from None


def try_loading(key: str, source: Source) -> None:
    try:
        source.load()
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}: {source.explain(error)}") from None


def draws_unseeded(source: Source) -> bool:
    """Whether a script takes random numbers from a generator that the run's seed does not fix."""
    texts = source.text, *(text for _, text in source.helpers)
    for node in (node for text in texts for node in ast.walk(ast.parse(text))):
        match node:
            case ast.alias(name="random") | ast.ImportFrom(module="random"):
                return True
            case ast.Call(func=ast.Attribute(value=ast.Attribute(attr="random"), attr=name)):
                if name not in ("default_rng", "Generator", "RandomState") or not node.args:
                    return True
    return False
