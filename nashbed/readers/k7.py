"""A k7 trace of radio links: a line of JSON, then a table of delivery ratios over time."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from nashbed.arrays import Floats
from nashbed.errors import InputError, counted
from nashbed.network.ids import Link, NodeId, in_order
from nashbed.readers.columns import with_named_columns
from nashbed.readers.network_builder import NetworkBuilder
from nashbed.readers.notes import duration
from nashbed.readers.splitting import parse_table
from nashbed.readers.tables import TextTable
from nashbed.readers.text import quoted

MAX_CHANNELS = 256


@dataclass(frozen=True)
class Measurements:
    nodes: list[NodeId]
    rows: dict[Link, list[int]]
    """Each link's places in the arrays below, in order of time."""
    seconds: Floats
    """Since the trace's earliest row."""
    channels: Floats
    """NaN for a row that holds on every channel."""
    delivery: Floats


def parse_k7(path: Path, text: str, **options: Any) -> Measurements:
    # The JSON is kept from the table, whose quotes follow other rules.
    opening = re.match(r'\s*"?(\{.*)', text)
    text = text.replace(opening[0].strip(), "", 1) if opening else text
    table = parse_table(path, text, **options)
    table, at = with_named_columns(
        table, "k7 trace", ("datetime", "src", "dst", "pdr"), ("channel",)
    )
    ends = zip(table.cells(at["src"]), table.cells(at["dst"]), strict=True)
    whole = [row for row, pair in enumerate(ends) if all(pair)]
    if not whole:
        raise InputError(f"{path}: no row has both a src and a dst; give a trace of single links")
    if dropped := len(table.rows) - len(whole):
        table.notes.facts.append(f"dropped {counted(dropped, 'row')} without a src or a dst")
        table = table.only(whole)
    delivery = np.array(table.numbers(at["pdr"]))
    table.refuse(at["pdr"], (delivery < 0) | (delivery > 1), "give pdr as a ratio from 0 to 1")
    seconds = _seconds(table, at["datetime"])
    senders, receivers = table.ids(at["src"], at["dst"])
    rows: dict[Link, list[int]] = {}
    for row in np.argsort(seconds, kind="stable").tolist():
        if senders[row] != receivers[row]:
            rows.setdefault((senders[row], receivers[row]), []).append(row)
    nodes = in_order({*senders, *receivers})
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        if opening and (count := json.loads(opening[1])["node_count"]) > len(nodes):
            table.notes.warnings.append(
                f"its first line counts {count} nodes, but its rows have only {len(nodes)}"
            )
    return Measurements(nodes, rows, seconds, _channels(table, at.get("channel")), delivery)


def add_links(trace: Measurements, builder: NetworkBuilder) -> None:
    """A link is a pair of nodes between which anything was ever delivered."""
    builder.leave_out = {}  # Those rows are already gone.
    for node in trace.nodes:
        builder.add_node(node, "its rows")
    for link, rows in trace.rows.items():
        if trace.delivery[rows].any():
            builder.add_link(*link, both_ways=False)
        else:
            builder.dropped["silent link"] += 1


def _seconds(table: TextTable, column: int) -> Floats:
    cells, moments = table.cells(column), {}
    for cell in dict.fromkeys(cells):
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            raise InputError(
                f"{table.place(cells.index(cell), column)}: {quoted(cell)} is no date and time; "
                "write it like 2018-01-11T16:32:22"
            ) from None
        moments[cell] = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    first = min(moments.values())
    since = {cell: (moment - first).total_seconds() for cell, moment in moments.items()}
    table.notes.facts.append(f"{duration(max(since.values()))} from {first:%Y-%m-%d %H:%M:%S}")
    return np.array([since[cell] for cell in cells])


def _channels(table: TextTable, column: int | None) -> Floats:
    channels = np.full(len(table.rows), np.nan)
    if column is not None:
        given = [row for row, cell in enumerate(table.cells(column)) if cell]
        channels[given] = table.only(given).numbers(column) if given else []
        if len(np.unique(channels)) > MAX_CHANNELS:
            raise InputError(f"{table.path} has more than {MAX_CHANNELS} channels; keep fewer")
    return channels
