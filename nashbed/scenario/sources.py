"""The form of scripts/declarations.py that sweeps/search.py still uses."""

from types import SimpleNamespace

from nashbed.scripts.declarations import declaration
from nashbed.scripts.entries import ATTACK
from nashbed.scripts.source import Source


def signature(source: Source, function: str, positional: int) -> SimpleNamespace | None:
    if (declared := declaration(source, ATTACK)) is None:
        return None
    names = {name: repr(default) for name, default in declared.binding.defaults.items()}
    return SimpleNamespace(names=names, open_ended=declared.binding.takes_any)
