"""What the players of a run report after an iteration."""

from typing import NamedTuple

from nashbed.model import Floats


class State(NamedTuple):
    """Rows are the players whose process is there, also during a scheduled outage of theirs.

    In a batch every array has a leading axis of runs. Its receiver may keep it.
    """

    x: Floats
    """(player, coordinate): the honest players, and then the insiders."""
    sigma: Floats
    """(honest player, width)"""
    beta: Floats
    """(link,), for the links into the honest players."""
    sent: Floats
    """(honest player,): the bytes that each published; zero if it slept or was out."""
    multipliers: Floats | None = None
    """(honest player, limit x coordinate), under shared limits."""
    age: Floats | None = None
    """(honest player,): the rounds since the oldest contribution in its estimate was made."""
    lost: Floats | None = None
    """(link,): under [conditions], the rounds of this iteration in which nothing arrived."""
