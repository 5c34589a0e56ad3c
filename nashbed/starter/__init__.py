"""`nashbed init`: the files to start from, which are commented templates or a gallery entry."""

import shlex
import subprocess
import sys
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from nashbed.errors import InputError, some, suggest

_NAMES = ("scenario.toml", "my_game.py", "my_attack.py", "my_algorithm.py")
_INPUTS = (".py", ".toml", ".csv")


def write_starter(folder: Path, entry: str | None = None) -> list[Path]:
    """Write all the files, or none. Other files in the folder are left alone."""
    originals = [files(__name__) / name for name in _NAMES] if entry is None else _files_of(entry)
    paths = [folder / original.name for original in originals]
    written: list[Path] = []
    try:
        if taken := [path.name for path in paths if path.exists() or path.is_symlink()]:
            raise InputError(
                f"{folder}: already has {some(taken)}, and nothing is overwritten; "
                "name another folder"
            )
        folder.mkdir(parents=True, exist_ok=True)
        for path, original in zip(paths, originals, strict=True):
            with path.open("xb") as file:
                written.append(path)
                file.write(original.read_bytes())
    except OSError as error:
        for path in written:
            path.unlink(missing_ok=True)
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}); name another folder"
        ) from None
    return paths


def next_command(folder: Path, entry: str | None) -> str:
    """What to type next, in the quoting of this system. Windows has no runs on processes."""
    windows = sys.platform == "win32"
    join = subprocess.list2cmdline if windows else shlex.join
    if entry is not None:
        return f"{join(['cd', str(folder)])}, and then: python figure.py"
    return join(["nashbed", "simulate" if windows else "run", str(folder / "scenario.toml")])


def _files_of(entry: str) -> list[Traversable]:
    folders = files("nashbed_gallery").iterdir()
    entries = {each.name: each for each in folders if (each / "figure.py").is_file()}
    if entry not in entries:
        raise InputError(f"--from: the gallery has no {entry!r}; {suggest(entry, sorted(entries))}")
    inputs = (each for each in entries[entry].iterdir() if each.name.endswith(_INPUTS))
    return sorted(inputs, key=lambda each: each.name)
