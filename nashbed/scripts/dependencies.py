"""Finds the helper modules and the data that a script brings along, without running it."""

import ast
import glob
import itertools
import os
import pickletools
import posixpath
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from nashbed.errors import InputError
from nashbed.scripts.installed import is_installed
from nashbed.scripts.source import MAX_SOURCE_BYTES, Source, module_name
from nashbed.scripts.working_directory import stays_behind

MAX_DATA_BYTES = 4_000_000  # Every node gets them in one message.
MAX_FILES = 200
_NEVER_HELPERS = {*sys.stdlib_module_names, "nashbed", "numpy"}
_CLIMBS = re.compile(r"parent\.parent|[A-Z]\.parent\b|parents\[1\]|dirname\([\w.]*dirname")


def texts(value: Any) -> Iterator[str]:
    """Every text among these values, at any depth. Each may name a file."""
    if isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from texts(each)
    elif isinstance(value, str):
        yield value


def imported_packages(source: Source) -> set[str]:
    """The top-level modules that a script needs, beyond its helpers, Python's own and numpy."""
    trees = [ast.parse(text) for text in source.texts]
    names = {parts[0] for tree in trees for parts in _imported(tree, [""])}
    for node in ast.walk(trees[0]) if source.is_from_objects else ():
        match node:
            case ast.Call(func=ast.Attribute(attr="loads"), args=[ast.Constant(bytes(packed))]):
                names.update(_named_by_pickle(packed))
    helpers = {module_name(path).partition(".")[0] for path, _ in source.helpers}
    return names - helpers - _NEVER_HELPERS - {""}


def _named_by_pickle(packed: bytes) -> Iterator[str]:
    """The modules of a pickle's classes. It names a class by two texts: its module and its name."""
    last: list[object] = [None, None]
    with suppress(ValueError):  # These bytes are no pickle after all.
        for step, value, _ in pickletools.genops(packed):
            if step.name == "STACK_GLOBAL" and isinstance(last[0], str):
                yield last[0].partition(".")[0]
            if step.name not in ("MEMOIZE", "FRAME"):
                last = [last[1], value]


class Dependencies:
    """Paths are from the script's folder, with forward slashes."""

    def __init__(
        self,
        script: Path,
        folder: Path,
        params: Mapping[str, Any],
        read_code: Callable[[Path], str],
    ) -> None:
        name, self.text = script.name, read_code(script)
        self.helpers: dict[str, str] = {}
        self.data: dict[str, bytes] = {}
        self.warnings: list[str] = []
        self._name, self._folder, self._read_code = name, folder, read_code
        self._is_past_limit = False
        self._trees: list[tuple[str, ast.Module]] = []
        self._follow_imports("", self.text)
        if sum(len(each.encode()) for each in self.helpers.values()) > MAX_SOURCE_BYTES:
            raise InputError(
                f"the helpers of {name} are past the limit of {MAX_SOURCE_BYTES:,} bytes in all; "
                "install them as a package"
            )
        written = {each for _, tree in self._trees for each in _written(tree)}
        self._find_data([""], set(texts([params[key] for key in params.keys() - written])))
        for home, tree in self._trees:
            above = [posixpath.join(home, "..")] if _CLIMBS.search(ast.unparse(tree)) else []
            self._find_data(["", home, *above], set(_spelled(tree, written)))

    def _follow_imports(self, home: str, text: str) -> None:
        tree = ast.parse(text)
        self._trees.append((home, tree))
        for parts in _imported(tree, home.split("/") if home else []):
            for depth in range(1, len(parts) + 1):
                stem = "/".join(parts[:depth])
                files = [f"{stem}/__init__.py", f"{stem}.py"]
                path = next((each for each in files if _is_file(self._folder / each)), None)
                if path and path not in self.helpers:
                    if len(self.helpers) == MAX_FILES:
                        raise InputError(
                            f"{self._name} has more than {MAX_FILES} helpers; "
                            "install them as a package"
                        )
                    self.helpers[path] = self._read_code(self._folder / path)
                    self._follow_imports(posixpath.dirname(path), self.helpers[path])

    def _find_data(self, starts: list[str], spelled: set[str]) -> None:
        """Each text may name files from `starts`, or within a folder that another text names."""
        names = sorted(each for each in spelled if 0 < len(each) < 256 and each.isprintable())
        # In f"{here}/a.csv" or here + "/a.csv", the unknown start is taken for the script's folder.
        tails = {name: re.sub(r"^\*?/+", "", name.replace(os.sep, "/")) for name in names}
        inner = sorted({each for each in tails.values() if each.strip("./")})
        homes = [self._folder / start for start in starts]
        folders = ["", *(each for each in inner if any(_is_folder(at / each) for at in homes))]
        for name, tail in tails.items():
            places = itertools.product(starts, folders)
            paths = [posixpath.normpath(posixpath.join(*place, tail)) for place in places]
            found = [match for path in paths for match in self._matches(path)]
            for path in found:
                self._take(path)
            elsewhere = Path(os.path.abspath(name))  # noqa: PTH100
            if (
                not found
                and elsewhere.suffix
                and _is_file(elsewhere)
                and not is_installed(str(elsewhere))
            ):
                self.warnings.append(stays_behind(self._name, elsewhere))

    def _matches(self, path: str) -> list[str]:
        if "*" in path and re.search(r"^[^*]*[^*.]/|\.[A-Za-z]\w*$", path):  # It looks like a path.
            pattern = "*".join(map(glob.escape, re.split(r"\*+", path)))
            found = glob.iglob(pattern, root_dir=self._folder)  # noqa: PTH207 (Path's takes no ../)
            paths = sorted(Path(each).as_posix() for each in itertools.islice(found, 2 * MAX_FILES))
        else:
            paths = [path]
        return [each for each in paths if _is_file(self._folder / each)]

    def _take(self, path: str) -> None:
        if path in self.data or path in self.helpers or path == self._name:
            return
        file, room = self._folder / path, MAX_DATA_BYTES - sum(map(len, self.data.values()))
        try:
            if len(self.data) < MAX_FILES and file.stat().st_size <= room:
                self.data[path] = file.read_bytes()
            elif not self._is_past_limit:
                self._is_past_limit = True
                self.warnings.append(
                    f"the data of {self._name} is past the limit of {MAX_FILES} files and "
                    f"{MAX_DATA_BYTES:,} bytes, so {path} and perhaps more do not travel with it; "
                    "keep only what the run needs"
                )
        except OSError as error:
            raise InputError(
                f"{file} cannot be read ({error.strerror}); check its rights"
            ) from None


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path's raises on a text that is too long)


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112


def _imported(tree: ast.Module, package: list[str]) -> Iterator[list[str]]:
    """The dotted names that may be modules in the script's folder."""
    for node in ast.walk(tree):
        names: list[list[str]] = []
        if isinstance(node, ast.Import):
            names = [each.name.split(".") for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            outer = package[: len(package) - node.level + 1] if node.level else []
            outer = outer + (node.module.split(".") if node.module else [])
            names = [[*outer, each.name] for each in node.names]
        yield from (parts for parts in names if parts[0] not in _NEVER_HELPERS)


def _written(tree: ast.Module) -> Iterator[str]:
    """The variables that name a file which the script writes: its output is not its data."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and _opens_to_write(node):
            yield from (each.id for each in node.args[:1] if isinstance(each, ast.Name))


def _opens_to_write(call: ast.Call) -> bool:
    """Only Python's own `open` says so for certain. Any other file that is named may be read."""
    modes = [*call.args[1:2], *(each.value for each in call.keywords if each.arg == "mode")]
    return ast.unparse(call.func) == "open" and any(
        isinstance(mode, ast.Constant) and set(str(mode.value)) & set("wax") for mode in modes
    )


def _spelled(node: ast.AST, written: set[str]) -> Iterator[str]:
    """The texts in the code, with * for the parts that are worked out when it runs."""
    if isinstance(node, ast.Call) and _opens_to_write(node):
        return
    if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) in written:
        return
    if (pattern := _pattern(node)).strip("*/"):
        yield pattern
    # The pieces of an f-string are no names of their own.
    pieces = isinstance(node, ast.JoinedStr)
    for child in ast.iter_child_nodes(node):
        if not (pieces and isinstance(child, ast.Constant)):
            yield from _spelled(child, written)


def _pattern(node: ast.AST) -> str:
    match node:
        case ast.Constant(value=str(text)):
            return re.sub(r"\{\w*(:[^}]*)?\}|%\d*[sd]", "*", text)
        case ast.JoinedStr(values=parts):
            return "".join(map(_pattern, parts))
        case ast.BinOp(left=left, op=ast.Add() | ast.Div() as op, right=right):
            return ("" if isinstance(op, ast.Add) else "/").join([_pattern(left), _pattern(right)])
        case ast.Call(func=ast.Attribute(attr="join" | "joinpath"), args=[_, _, *_] as parts):
            return "/".join(map(_pattern, parts))
    return "*"
