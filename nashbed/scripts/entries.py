"""The functions and classes that we look up in users' files."""

from typing import NamedTuple


class Entry(NamedTuple):
    name: str
    arguments: tuple[str, ...]
    """What every call passes, under the names that the manual gives them."""
    on_request: tuple[str, ...] = ()
    """What a call passes only if the function names it, without a default, and the scenario has no
    parameter of that name. So a file that uses the name for something else keeps its meaning."""

    def __str__(self) -> str:
        return f"{self.name}({', '.join(self.arguments)})"


COST = Entry("cost", ("x", "sigma"))
GRADIENT = Entry("gradient", ("x", "sigma"))
CONTRIBUTION = Entry("contribution", ("x",))
PROJECT = Entry("project", ("x",))
GAME = (COST, GRADIENT, CONTRIBUTION, PROJECT)

ALGORITHM = Entry("Algorithm", ("player",))
TRUST_RULE = Entry("trusts", ("view",))
ATTACK = Entry("attack", ("message", "view"))

BATCHED = "BATCHED"
"""A file sets this to True if it can work on many rows in one call."""
