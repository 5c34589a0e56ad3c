"""Small studies whose scripts bring helpers and data, each with the point at which it ends."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

GAME = """
[game]
kind = "{}"
x_min = 0
x_max = 100
target = [50, 55, 60]
[network]
edges = [[1, 2], [2, 3], [3, 1]]
"""
TARIFF = """import numpy as np

TARIFF = np.loadtxt("tariff.csv", delimiter=",")


def cost(x, sigma, target):
    return (x - target) ** 2 + np.interp(sigma, TARIFF[:, 0], TARIFF[:, 1]) * x
"""
PACKAGED = """from model.prices import price

def cost(x, sigma, target):
    return (x - target) ** 2 + price(sigma) * x
"""
PRICES = """import json
from functools import cache
from pathlib import Path

@cache
def table():
    return json.loads(Path(__file__).with_name("prices.json").read_text())

def price(sigma):
    return table()["base"] + table()["slope"] * sigma
"""
# Under `fast`, whatever these two send is believed; they only follow the rule if each finds its own
# helper and its own data.
CAREFUL = """import helper

def attack(message, view):
    with open("word.txt") as file:
        mine = helper.WORD == file.read() == view.id
    return message if mine else message.replace(sigma=1e4)
"""
TWINS = """
[algorithm]
name = "fast"
[[attacker]]
id = "a"
script = "a/attack.py"
to = [1]
from = [2]
[[attacker]]
id = "b"
script = "b/attack.py"
to = [2]
from = [3]
"""


def equilibrium(base, slope):
    """2 (x - target) + base + slope (sigma + x) = 0 for each player."""
    return np.linalg.solve((2 + slope) * np.eye(3) + slope, 2 * np.array([50, 55, 60]) - base)


TARIFF_EQUILIBRIUM = equilibrium(5, 0.04)


class Study(NamedTuple):
    files: dict[str, str]
    ends_at: np.ndarray


_TARIFF_FILES = {"tariff.py": TARIFF, "tariff.csv": "0,5\n500,25\n"}
STUDIES = {
    "tariff": Study({"s.toml": GAME.format("tariff.py"), **_TARIFF_FILES}, TARIFF_EQUILIBRIUM),
    "package": Study(
        {
            "s.toml": GAME.format("game.py"),
            "game.py": PACKAGED,
            "model/__init__.py": "",
            "model/prices.py": PRICES,
            "model/prices.json": '{"base": 2, "slope": 0.1}',
        },
        equilibrium(2, 0.1),
    ),
    "twins": Study(
        {
            "s.toml": GAME.format("tariff.py") + TWINS,
            **_TARIFF_FILES,
            **{f"{word}/attack.py": CAREFUL for word in "ab"},
            **{f"{word}/helper.py": f"WORD = {word!r}" for word in "ab"},
            **{f"{word}/word.txt": word for word in "ab"},
        },
        TARIFF_EQUILIBRIUM,
    ),
}


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def write_study(name):
    write_files(Path(name), STUDIES[name].files)
    return Path(name, "s.toml")
