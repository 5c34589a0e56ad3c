"""Where Python, its packages and nashbed itself are installed."""

import os
import site
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path


@lru_cache(maxsize=1024)
def is_installed(path: str) -> bool:
    """Whether a file belongs to Python, a package or the system, and not to the user's study."""
    return os.path.realpath(path).startswith(_folders())


def package_folder(package: str) -> Path:
    """Where one of our packages is, found without importing it."""
    spec = find_spec(package)
    assert spec is not None and spec.submodule_search_locations
    return Path(next(iter(spec.submodule_search_locations)))


@cache
def _folders() -> tuple[str, ...]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), str(Path(os.__file__).parent)]
    folders += [str(Path(__file__).parents[1]), "/proc", "/sys", "/dev", "/etc", "/usr/share"]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)
