"""The folder that a running script sees, and a watch on what it reads from anywhere else."""

import ast
import atexit
import os
import re
import site
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

SCRIPT = "__script__"
"""The global that marks a module as a script's, and holds that script's name."""
HOW_FILES_TRAVEL = (
    'a file travels if the script spells out its path from its own folder, as in "data/*.csv"'
)
_SCRATCH = "NASHBED_SCRATCH"
_READS = re.compile(r"open|load|read|from(txt|file)|glob|(list|iter|scan)dir|exists|is_?file")
_WRITES = re.compile(r"save|write|dump|to_?(csv|json|file|pickle)|unlink|remove")

_one_folder = threading.RLock()  # the threads of a Dask worker share their current folder
_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


def unpacked(files: tuple[tuple[str, bytes], ...]) -> str:
    """A folder with a read-only copy of these files, which lasts as long as this process."""
    with _one_folder:
        folder = _unpack(files)
        if not os.path.isdir(folder):  # noqa: PTH112 (the process that made it has ended)
            _unpack.cache_clear()
            folder = _unpack(files)
    return folder


def nesting(paths: Iterable[str]) -> str:
    """Folders to put a script in, so that paths which start with ../ stay within the copy."""
    return "script/" * max((path.split("/").count("..") for path in paths), default=0)


@lru_cache(maxsize=64)
def _unpack(files: tuple[tuple[str, bytes], ...]) -> str:
    import hashlib
    import tempfile

    digest = hashlib.sha256()
    for path, content in files:
        digest.update(b"%b:%d:%b" % (os.fsencode(path), len(content), content))
    home, inner = _scratch() / digest.hexdigest()[:32], nesting(dict(files))
    if not home.exists():
        draft = Path(tempfile.mkdtemp(dir=home.parent))
        for path, content in dict(files).items():
            file = Path(os.path.normpath(draft / inner / path))
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
            file.chmod(0o444)
        with suppress(OSError):  # another process was quicker
            draft.rename(home)
    return str(home / inner)


def _scratch() -> Path:
    """Child processes inherit it, so that they share one copy, and a killed one leaves none."""
    import shutil
    import tempfile

    if not Path(os.environ.get(_SCRATCH) or os.devnull).is_dir():
        made, maker = os.path.realpath(tempfile.mkdtemp(prefix="nashbed-")), os.getpid()
        os.environ[_SCRATCH] = made

        @atexit.register
        def remove() -> None:
            if os.getpid() == maker:  # and not a forked child
                shutil.rmtree(made, ignore_errors=True)

    return Path(os.environ[_SCRATCH])


def without_copies(text: str) -> str:
    """Name files as their author does, and not by where the copy lies."""
    scratch = os.environ.get(_SCRATCH)
    return re.sub(re.escape(scratch) + r"/\w+/(script/)*", "", text) if scratch else text


@contextmanager
def working_in(folder: str) -> Iterator[None]:
    with _one_folder:
        before = Path.cwd()
        try:
            os.chdir(folder)
            yield
        finally:
            os.chdir(before)


def writes(call: ast.Call) -> bool:
    """Whether this looks like a call that writes a file."""
    if (name := _callee(call)) != "open":
        return bool(_WRITES.match(name))
    words = [*call.args, *(each.value for each in call.keywords)]
    modes = [str(each.value) for each in words if isinstance(each, ast.Constant)]
    return any(re.fullmatch(r"[wax][bt+]*", mode) for mode in modes)


def may_read(function: ast.FunctionDef) -> bool:
    """Whether it looks as if it reads a file, and returns before anything else runs."""
    nodes = list(ast.walk(function))
    calls = [node for node in nodes if isinstance(node, ast.Call) and not writes(node)]
    pauses = any(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes)
    return not pauses and any(_READS.search(_callee(call)) for call in calls)


def _callee(call: ast.Call) -> str:
    return ast.unparse(call.func).rpartition(".")[2]


def stays_behind(script: str, path: object) -> str:
    return (
        f"{script} uses {path}, which does not travel with it, so the run may not repeat from its "
        f"folder or on another machine; {HOW_FILES_TRAVEL}"
    )


@contextmanager
def listening() -> Iterator[list[str]]:
    """Collect the warnings about what scripts read meanwhile, in place of printing them."""
    heard: list[str] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


@cache
def watch() -> None:
    _installed()
    sys.addaudithook(_audit)


@lru_cache(maxsize=1024)
def is_installed(path: str) -> bool:
    """Whether a file belongs to Python, a package or the system, and not to the user's study."""
    return os.path.realpath(path).startswith(_installed())


def note_import(script: str, module: ModuleType) -> None:
    if (path := getattr(module, "__file__", None)) and not is_installed(path):
        _say(stays_behind(script, path))


@cache
def _installed() -> tuple[str, ...]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), str(Path(os.__file__).parent)]
    folders += [str(Path(__file__).parents[1]), "/proc", "/sys", "/dev", "/etc", "/usr/share"]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or isinstance(arguments[0], int):
        return
    frame: FrameType | None = sys._getframe().f_back
    while frame and SCRIPT not in frame.f_globals:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return  # a library's own business
        frame = frame.f_back
    if frame is None:
        return
    script, path = frame.f_globals[SCRIPT], os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100
    reads = not arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if (name := without_copies(path)) != path:
        if not reads:
            _say(f"{script} writes {name} into a temporary copy of its folder; give a full path")
    elif reads and not is_installed(path) and Path(path).is_file():
        _say(stays_behind(script, path))


def _say(warning: str) -> None:
    if (heard := _heard.get()) is None:
        _print_once(warning)
    elif warning not in heard:
        heard.append(warning)


@lru_cache(maxsize=1024)
def _print_once(warning: str) -> None:
    print(f"warning: {warning}", file=sys.stderr)
