"""[[attacker]], and the catalogue of built-in scripts."""

import ast
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgpack
import tomli_w

from nashbed.errors import InputError, suggest
from nashbed.model.source import Source
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.sources import package_folder, read_script, read_source, signature
from nashbed.wire.scripts import AttackSpec


def catalogue() -> dict[str, Path]:
    scripts = sorted((package_folder("nashbed_agents") / "attacks").glob("[a-z]*.py"))
    return {path.stem.replace("_", "-"): path for path in scripts}


def describe_catalogue() -> str:
    lines = []
    for name, path in catalogue().items():
        takes = signature(read_source(path), "attack", 2)
        assert takes is not None
        summary, _, *parameters = takes.doc.splitlines()
        lines.append(f"{name}: {summary}")
        for parameter, _, meaning in (line.partition(": ") for line in parameters):
            default = str(takes.names[parameter]).lower()  # as TOML writes it
            lines.append(f"    {f'{parameter} = {default}':<24}{meaning}")
    return "\n".join(lines)


def resolve_script(
    script: str, params: Mapping[str, Any], inputs: Inputs, keys: tuple[str, str]
) -> tuple[Source, str]:
    """The script's source, and its name in a resolved scenario. `keys` name the two in errors."""
    if script.lower().endswith(".py"):
        source, script = read_script(keys[0], script, inputs)
    elif path := catalogue().get(script.replace("_", "-")):
        source = read_source(path)._replace(name=script)
    else:
        cure = suggest(script, catalogue())
        raise InputError(f"{keys[0]}: {script!r} is no built-in attack and no .py file; {cure}")
    takes = signature(source, "attack", 2)
    if takes is None:
        raise InputError(f"{keys[0]}: {source.name} must define attack(message, view)")
    for name, value in params.items():
        if name not in takes.names and not takes.open_ended:
            cure = suggest(name, takes.names)
            raise InputError(f"{keys[1]}: {source.name} has no parameter {name!r}; {cure}")
        if (wanted := takes.kind_of(name)) and isinstance(value, str):
            raise InputError(f"{keys[1]}: {name} should be {wanted}, not the text {value!r}")
    for name, default in takes.names.items():
        if default is None and name not in params:
            raise InputError(f"{keys[1]}: {source.name} needs a value for {name!r}")
    try:
        msgpack.packb(params)  # to reach the attacker's process
        tomli_w.dumps(params)  # to be saved with the run
    except (TypeError, OverflowError):
        raise InputError(f"{keys[1]}: use only numbers, text, booleans, lists and tables") from None
    return source, script


def require_loadable(attacks: tuple[AttackSpec, ...]) -> None:
    """Run each script's top level, so that a failing import is bad input, not a silent attack."""
    for source in dict.fromkeys(attack.source for attack in attacks):
        try:
            source.load()
        except (Exception, SystemExit) as error:
            raise InputError(f"attacker.script: {source.explain(error)}") from None


def draws_unseeded(source: Source) -> bool:
    """Whether a script takes random numbers from a generator that the run's seed does not fix."""
    for node in ast.walk(ast.parse(source.text)):
        match node:
            case ast.alias(name="random") | ast.ImportFrom(module="random"):
                return True
            case ast.Call(func=ast.Attribute(value=ast.Attribute(attr="random"), attr=name)):
                if name not in ("default_rng", "Generator", "RandomState") or not node.args:
                    return True
    return False
