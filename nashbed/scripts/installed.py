"""Where Python, its packages and nashbed itself are installed."""

import os
import site
import sys
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path


@lru_cache(maxsize=1024)
def is_installed(path: str) -> bool:
    """Whether a file belongs to Python, a package or the system, and not to the user's study."""
    # uv and clusters put further folders of packages on the path, of which `site` knows nothing.
    added = [each for each in sys.path if Path(each).name in ("site-packages", "dist-packages")]
    file = Path(os.path.realpath(path))
    return any(map(file.is_relative_to, map(_resolved, [*_usual_folders(), *added])))


def package_folder(package: str) -> Path:
    """Where one of our packages is, found without importing it."""
    spec = find_spec(package)
    assert spec is not None and spec.submodule_search_locations
    return Path(next(iter(spec.submodule_search_locations)))


@cache
def _usual_folders() -> list[str]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), str(Path(os.__file__).parent)]
    return [*folders, str(Path(__file__).parents[1]), "/proc", "/sys", "/dev", "/etc", "/usr/share"]


_resolved = cache(os.path.realpath)
