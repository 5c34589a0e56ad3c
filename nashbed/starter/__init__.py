"""`nashbed init`: a commented scenario, game, attack and algorithm to start from."""

from importlib.resources import files
from pathlib import Path

from nashbed.errors import InputError, some

_NAMES = ("scenario.toml", "my_game.py", "my_attack.py", "my_algorithm.py")


def write_starter(folder: Path) -> list[Path]:
    """Write all the files, or none. Other files in the folder are left alone."""
    paths = [folder / name for name in _NAMES]
    written: list[Path] = []
    try:
        if taken := [path.name for path in paths if path.exists() or path.is_symlink()]:
            raise InputError(
                f"{folder}: already has {some(taken)}, and nothing is overwritten; "
                "name another folder"
            )
        folder.mkdir(parents=True, exist_ok=True)
        for path in paths:
            with path.open("xb") as file:
                written.append(path)
                file.write((files(__name__) / path.name).read_bytes())
    except OSError as error:
        for path in written:
            path.unlink(missing_ok=True)
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}); name another folder"
        ) from None
    return paths
