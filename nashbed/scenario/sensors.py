"""[trust], resolved into the set-up of each link's sensor."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from nashbed.algorithms import traits_by_name
from nashbed.algorithms.settings import Settings
from nashbed.errors import InputError
from nashbed.network.graph import Network
from nashbed.network.ids import Link
from nashbed.network.trust_samples import Channel, Distribution
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.schema.document import Document
from nashbed.scenario.schema.files import TableFile
from nashbed.scenario.schema.trust import TrustTable, distribution


def resolve_channels(
    document: Document, network: Network, settings: Settings, inputs: Inputs
) -> dict[Link, Channel]:
    table = document.trust
    attackers = {each.id: each for each in document.attacker}

    def checked(key: str, values: Sequence[object], honest: bool) -> list[Distribution]:
        found = [distribution(value) for value in values]
        for value, each in zip(values, found, strict=True):
            lead = round(each.mean - 0.5, 12)  # [0.1, 0.9] is at 1/2, whichever way it rounds
            if not table.allow_misleading and (lead <= 0 if honest else lead >= 0):
                raise InputError(
                    f"trust.{key}: {value} has the mean {each.mean:.4g}, but that of "
                    f"{'an honest sender must be above' if honest else 'an attacker must be below'}"
                    " 1/2; change it, or set trust.allow_misleading = true to study it"
                )
        return found

    _apply_quality(table)
    legitimate = checked("legitimate", table.legitimate, honest=True)
    malicious = checked("malicious", table.malicious, honest=False)
    channels = {}
    for link in network.links_into(network.honest):
        if attacker := attackers.get(link[0]):
            asleep = settings.rounds_before(attacker.turn_at)
            channels[link] = Channel(
                link, malicious, legitimate, asleep, when_lying=attacker.samples == "when-lying"
            )
        else:
            channels[link] = Channel(link, legitimate)
    special: set[Link] = set()
    for entry in table.link:
        link = entry.sender, entry.receiver
        if link not in channels or link in special:
            problem = "is listed twice" if link in special else "is no link into an honest player"
            raise InputError(f"trust.link: {entry.sender} -> {entry.receiver} {problem}; remove it")
        special.add(link)
        choices = checked("link.samples", [entry.samples], entry.sender not in attackers)
        channels[link] = channels[link]._replace(choices=choices)
    if table.trace is not None:
        if any(channel.when_lying for channel in channels.values()):
            raise InputError(
                'attacker.samples: "when-lying" needs samples that are drawn, and trust.trace has '
                "recorded them; remove one"
            )
        joins = {node: settings.rounds_before(each.join_at) for node, each in attackers.items()}
        rounds = settings.rounds_before(document.iterations + 1)
        _replay(table.trace, channels, joins, rounds, inputs)
    clipped = traits_by_name(settings.name).clips_samples
    return {link: channel._replace(clipped=clipped) for link, channel in channels.items()}


def _apply_quality(table: TrustTable) -> None:
    """One number for a sensor: by how much an honest sender's mean exceeds an attacker's."""
    if (quality := table.quality) is None:
        return
    for key, samples in ("legitimate", [[quality, 1.0]]), ("malicious", [[0.0, 1 - quality]]):
        if key in table.model_fields_set and getattr(table, key) != samples:
            raise InputError(f"trust.quality: sets trust.{key} itself; remove one of the two")
        setattr(table, key, samples)


def _replay(
    table: TableFile,
    channels: dict[Link, Channel],
    rounds_before_joining: dict[object, int],
    rounds: int,
    inputs: Inputs,
) -> None:
    from nashbed.readers.traces import read_trace

    place = f"trust.trace: {table.file}"
    reader = partial(read_trace, **table.model_dump(exclude={"file"}))
    traces, table.file = inputs.read_data("trust.trace", table.file, reader)
    for link, channel in channels.items():
        first = rounds_before_joining.get(link[0], 0)
        trace = traces.get(link, np.empty(0))[:rounds]
        gaps = first + np.flatnonzero(np.isnan(trace[first:]))
        missing = int(gaps[0]) if len(gaps) else max(len(trace), first)
        if missing < rounds and link not in traces:
            raise InputError(
                f"{place} has no row with sender {link[0]} and receiver {link[1]}; record every "
                "link into an honest player, with the ids and the direction of the network"
            )
        if missing < rounds:
            raise InputError(
                f"{place} has no sample for round {missing + 1} of link {link[0]} -> {link[1]}"
                f", and the run has {rounds} rounds; record more, or lower iterations"
            )
        channels[link] = channel._replace(trace=np.nan_to_num(trace, nan=0.5))
