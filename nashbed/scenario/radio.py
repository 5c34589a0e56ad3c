"""A trace of measured radio links, as each link's chance of loss by round."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nashbed.arrays import Floats
from nashbed.errors import InputError, counted, some
from nashbed.network.ids import Link, NodeId
from nashbed.readers.notes import Notes, duration
from nashbed.readers.text import decode
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.schema import checked_id
from nashbed.scenario.schema.files import RadioFile, TableFile

if TYPE_CHECKING:
    from nashbed.readers.k7 import Measurements


@dataclass(frozen=True)
class Radio:
    nodes: list[NodeId]
    losses: dict[Link, tuple[Floats, Floats]]
    """By link: the ascending rounds from which a value holds, the first being 1, and the values."""

    @property
    def links(self) -> list[Link]:
        """The links that ever deliver."""
        return [link for link, (_, chances) in self.losses.items() if chances.min() < 1]


def read_radio(table: RadioFile, inputs: Inputs) -> Radio:
    options = table.model_dump(include=set(TableFile.model_fields) - {"file"})
    reader = partial(_read, table=table, **options)
    radio, table.file = inputs.read_data("conditions.trace", table.file, reader)
    return radio


def _read(
    path: Path, table: RadioFile, notes: Notes, encoding: str | None, **options: Any
) -> Radio:
    from nashbed.readers.k7 import parse_k7

    trace = parse_k7(path, decode(path, encoding=encoding), notes=notes, **options)
    try:
        nodes = list(map(checked_id, trace.nodes))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    span = trace.seconds.max()
    if table.start > span:
        raise InputError(f"{path} ends after {span:g} seconds; lower `start`")
    channels = _chosen_channels(path, trace, table.channel)
    # Rounded first, so that a row at 0.3 s is not a round late at 0.1 s a round.
    elapsed = np.round((trace.seconds - table.start) / table.seconds_per_round, 6)
    rounds = 1 + np.ceil(elapsed).clip(0)
    losses, gaps = {}, 0
    for link, rows in trace.rows.items():
        starts = np.union1d([1.0], rounds[rows])
        own, measured, ratios = trace.channels[rows], np.array(rows), []
        for channel in channels:
            if len(on := measured[(own == channel) | np.isnan(own)]):
                latest = np.searchsorted(rounds[on], starts, side="right") - 1
                ratios.append(trace.delivery[on[latest.clip(0)]])
        gaps += len(ratios) < len(channels)
        among = max(len(ratios), 1) if table.unmeasured == "ignored" else len(channels)
        chances = 1 - sum(ratios, np.zeros(len(starts))) / among
        changes = np.diff(chances, prepend=-1) != 0
        losses[link] = starts[changes], chances[changes]
    radio = Radio(nodes, losses)
    if not (links := radio.links):
        raise InputError(f"{path}: no link delivers anything; check its pdr, `channel` and `start`")
    notes.facts.append(f"{counted(len(nodes), 'node')}, {counted(len(links), 'link')}")
    if dead := len(losses) - len(links):
        notes.facts.append(f"{dead:,} more never deliver")
    if not np.isnan(channels[0]):
        named = some((f"{channel:g}" for channel in channels), 4)
        notes.facts.append(f"{'the mean over channels' if channels[1:] else 'channel'} {named}")
    notes.facts.append(
        f"a round is {duration(table.seconds_per_round)}, and the last row falls in round "
        f"{rounds.max():,.0f}; the links lose {np.mean([losses[k][1][0] for k in links]):.1%} "
        "on average in round 1"
    )
    if gaps and channels[1:] and table.unmeasured is None:
        notes.warnings.append(
            f"on {counted(gaps, 'link')}, some channels have no row, and are taken to deliver "
            'nothing; set unmeasured = "lost" to agree, or "ignored" to average over the others'
        )
    return radio


def _chosen_channels(
    path: Path, trace: "Measurements", given: int | list[int] | None
) -> list[float]:
    present = np.unique(trace.channels[~np.isnan(trace.channels)]).tolist()
    if given is None:
        return present or [np.nan]
    chosen = sorted(set(given)) if isinstance(given, list) else [given]
    if missing := [channel for channel in chosen if channel not in present]:
        cure = f"choose from {some(f'{each:g}' for each in present)}" if present else "remove it"
        raise InputError(f"{path} has no row on channel {some(missing)}; {cure}")
    return list(chosen)
