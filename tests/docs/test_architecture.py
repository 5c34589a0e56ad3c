"""docs/architecture.md is true of the code."""

import re
import tomllib

from support import ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")


def test_its_layers_are_those_that_the_import_contract_enforces():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    (contract,) = (c for c in project["tool"]["importlinter"]["contracts"] if c.get("exhaustive"))
    rows = PAGE.partition("| layer |")[2].partition("\n\n")[0].splitlines()[2:]
    shown = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in rows]
    assert shown == [layer.split(" | ") for layer in contract["layers"]]


def test_every_file_that_it_names_exists():
    names = set(re.findall(r"`([a-z.]+/[a-z_/.]*)`", PAGE))
    places = ROOT, ROOT / "nashbed", ROOT / "nashbed" / "scenario"
    assert len(names) > 20
    assert {name for name in names if not any((at / name).exists() for at in places)} == set()
