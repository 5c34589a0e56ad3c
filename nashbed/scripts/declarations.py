"""What a script's text declares.

Loading a scenario must not run an attack, since the coordinator loads it too. So its parameters
are checked against the text.
"""

import ast
import inspect
from collections.abc import Collection
from typing import NamedTuple

from nashbed.errors import InputError
from nashbed.scripts.binding import TAKES_ANYTHING, Binding
from nashbed.scripts.dependencies import imported_packages
from nashbed.scripts.entries import GAME, PROX, Entry
from nashbed.scripts.mistakes import Mistake
from nashbed.scripts.source import Source, module_name


class Declaration(NamedTuple):
    binding: Binding
    """A default that is no literal is `...` in it."""
    doc: str
    source: Source
    variables: Collection[str] | None = None
    """Those that the function's body uses, if we can see that body."""

    def reads(self, name: str) -> bool:
        """Whether a value for this parameter could have any effect."""
        if self.variables is not None and name in self.binding.defaults:
            return name in self.variables or "locals" in self.variables
        if self.variables is not None and not self.binding.takes_any:
            return False
        # The value may be handed on to code whose text we do not have.
        is_compiled = self.variables is None and self.source.is_from_objects
        libraries = imported_packages(self.source) - {"scipy"}
        return is_compiled or bool(libraries) or self.source.mentions(name)

    def objection(self, name: str, value: object) -> str | None:
        """Why a value cannot be meant: it is text, and the parameter's default is not."""
        default = self.binding.defaults.get(name)
        if not (isinstance(value, str) and isinstance(default, int | float)):
            return None
        wanted = "true or false" if isinstance(default, bool) else "a number"
        return f"should be {wanted}, not the text {value!r}"


def declaration(source: Source, entry: Entry, given: Collection[str] = ()) -> Declaration | None:
    """That of a top-level function or class, or None if the script has none of this name."""
    tree = ast.parse(source.text)
    found = function = _definition(tree, entry.name)
    if found is None and not _binds(source, tree, entry.name):
        return None
    if isinstance(found, ast.ClassDef):
        function = _definition(found, "__init__")
    doc = (found and ast.get_docstring(found)) or ""
    if not isinstance(function, ast.FunctionDef) or function.decorator_list:
        # It comes from an assignment, an import, a decorator or a base class, so any call may work.
        return Declaration(Binding(entry, TAKES_ANYTHING, given), doc, source)
    try:
        signature = _signature(function.args, is_method=function is not found)
        variables = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
        return Declaration(Binding(entry, signature, given), doc, source, variables)
    except Mistake as mistake:
        place = f"{source.name}, line {function.lineno}"
        raise InputError(f"{place}: {function.name}() {mistake}") from None


def game_entries(source: Source) -> tuple[Entry, ...]:
    """What we call in a game's file. A prox() whose second parameter is not `step` is its own."""
    found = _definition(ast.parse(source.text), PROX.name)
    if isinstance(found, ast.FunctionDef):
        names = [each.arg for each in (*found.args.posonlyargs, *found.args.args)]
        if names[1:2] != ["step"]:
            return tuple(entry for entry in GAME if entry is not PROX)
    return GAME


def draws_unseeded(source: Source) -> bool:
    """Whether a script uses a generator of random numbers that the run's seed does not fix."""
    for node in (node for text in source.texts for node in ast.walk(ast.parse(text))):
        match node:
            case ast.alias(name="random") | ast.ImportFrom(module="random"):
                return True
            case ast.Call(func=ast.Attribute(value=ast.Attribute(attr="random"), attr=name)):
                if name not in ("default_rng", "Generator", "RandomState") or not node.args:
                    return True
    return False


def _definition(
    scope: ast.Module | ast.ClassDef, name: str
) -> ast.FunctionDef | ast.ClassDef | None:
    found = [each for each in scope.body if isinstance(each, ast.FunctionDef | ast.ClassDef)]
    return next((each for each in reversed(found) if each.name == name), None)


def _signature(arguments: ast.arguments, is_method: bool) -> inspect.Signature:
    """Python reads it off an empty function that has only these arguments and literal defaults."""
    arguments.defaults = [_literal(each) for each in arguments.defaults]
    arguments.kw_defaults = [each and _literal(each) for each in arguments.kw_defaults]
    for each in ast.walk(arguments):
        if isinstance(each, ast.arg):
            each.annotation = None
    signature = inspect.signature(eval(f"lambda {ast.unparse(arguments)}: None"))
    own = is_method and bool(arguments.posonlyargs or arguments.args)
    return signature.replace(parameters=list(signature.parameters.values())[own:])


def _literal(node: ast.expr) -> ast.expr:
    try:
        ast.literal_eval(node)
    except (ValueError, TypeError):
        return ast.Constant(...)
    return node


def _binds(source: Source, tree: ast.Module, name: str) -> bool:
    """Whether an import or an assignment at the top level defines this name."""
    helpers = [module_name(path) for path, text in source.helpers if name in text]
    for node in tree.body:
        if isinstance(node, ast.ImportFrom):
            names = [each.asname or each.name for each in node.names]
            if name in names or ("*" in names and node.module in helpers):
                return True
        if isinstance(node, ast.Assign) and name in map(ast.unparse, node.targets):
            return True
    return False
