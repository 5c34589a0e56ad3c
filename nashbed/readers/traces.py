"""Recorded trust observations: round, receiver, sender, tau."""

from pathlib import Path
from typing import Any

import numpy as np

from nashbed.arrays import Floats
from nashbed.errors import InputError, counted
from nashbed.network.ids import Link
from nashbed.readers.columns import with_named_columns
from nashbed.readers.splitting import read_table

MAX_TRACE_SAMPLES = 50_000_000
"""Links times the last round: the result's size, however few rows the file has."""

_COLUMNS = ("round", "receiver", "sender", "tau")


def read_trace(path: Path, **options: Any) -> dict[Link, Floats]:
    """Each (sender, receiver)'s tau from round 1 to the file's last, and NaN where it has none."""
    table, at = with_named_columns(read_table(path, **options), "trust trace", _COLUMNS)
    at_round, at_receiver, at_sender, at_tau = (at[name] for name in _COLUMNS)
    rounds, taus = np.array(table.numbers(at_round)), np.array(table.numbers(at_tau))
    table.refuse(at_round, (rounds < 1) | (rounds % 1 != 0), "count rounds 1, 2, 3, ...")
    table.refuse(at_tau, (taus < 0) | (taus > 1), "scale tau to lie between 0 and 1")

    links: dict[Link, int] = {}
    senders, receivers = table.ids(at_sender, at_receiver)
    rows = np.array(
        [links.setdefault(link, len(links)) for link in zip(senders, receivers, strict=True)]
    )
    last = MAX_TRACE_SAMPLES // len(links)
    table.refuse(at_round, rounds > last, f"with {len(links):,} links, end by round {last:,}")

    samples = np.full((len(links), int(rounds.max())), np.nan)
    slots = rows * samples.shape[1] + rounds.astype(np.int64) - 1
    samples.flat[slots] = taus
    if (overwritten := samples.flat[slots] != taus).any():
        first = int(overwritten.argmax())
        second = int(((slots == slots[first]) & (taus != taus[first])).argmax())
        raise InputError(
            f"{table.place(first)}: line {table.lines[second]} gives another tau for round "
            f"{rounds[first]:.0f} from {senders[first]} to {receivers[first]}; keep one of them"
        )
    table.notes.facts.append(
        f"{counted(len(links), 'link')}, rounds {rounds.min():,.0f} to {rounds.max():,.0f}"
    )
    return dict(zip(links, samples, strict=True))
