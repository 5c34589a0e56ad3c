"""Applies [conditions] at the receiver. Every frame still travels, so no deadline is involved."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nashbed.algorithms.messages import Blocks
from nashbed.arrays import Flags, Floats, Indices
from nashbed.network import draws
from nashbed.network.conditions import Conditions
from nashbed.network.ids import Link, NodeId
from nashbed.rounds.mail import Mail


class SleepSchedule:
    """Who among some nodes takes part in an iteration. Both ends of a link work it out alike."""

    def __init__(self, conditions: Conditions, nodes: Sequence[NodeId], seeds: Any) -> None:
        self._conditions, self._nodes = conditions, nodes
        self._keys = draws.keys_of(seeds, [(node, node) for node in nodes], "awake")
        may_sleep = set(conditions.may_sleep)
        self._chance = np.array([conditions.awake if node in may_sleep else 1.0 for node in nodes])

    def awake(self, iteration: int) -> Flags:
        """(..., node). A node that returns from an outage is always awake."""
        awake = draws.uniform(self._keys, iteration) < self._chance
        if (returning := self.returning(iteration)) is not None:
            awake |= returning
        if absent := self._conditions.absent_in(iteration):
            awake &= ~self._among(absent)
        return awake

    def returning(self, iteration: int) -> Flags | None:
        back = self._conditions.absent_in(iteration - 1) - self._conditions.absent_in(iteration)
        return None if back.isdisjoint(self._nodes) else self._among(back)

    def _among(self, nodes: frozenset[NodeId]) -> Flags:
        return np.array([node in nodes for node in self._nodes], dtype=bool)


class Losses:
    """Draws which messages are lost. In bursts, the chance depends on the last round's outcome."""

    def __init__(self, conditions: Conditions, links: Sequence[Link], seeds: Any) -> None:
        qualities = conditions.qualities(links)
        self._keys = draws.keys_of(seeds, links, "loss")
        self._chances = np.array([each.chances for each in qualities]).reshape(-1, 2).T.copy()
        self._rate = np.array([each.loss for each in qualities])
        changes: dict[float, list[tuple[int, float]]] = defaultdict(list)
        for link, quality in enumerate(qualities):
            for round, loss in zip(*(quality.trace or ((), ())), strict=True):
                changes[round].append((link, loss))
        self._changes = sorted(changes.items(), reverse=True)
        self.chance: Floats = np.broadcast_to(self._rate, self._keys.shape).copy()
        """The chance of losing the next message."""

    def draw(self, round: int) -> Flags:
        while self._changes and self._changes[-1][0] <= round:
            for link, loss in self._changes.pop()[1]:
                self._chances[:, link] = self.chance[..., link] = loss
        lost = draws.uniform(self._keys, round) < self.chance
        self.chance = np.where(lost, self._chances[1], self._chances[0])
        return lost


class Delays:
    """Holds the last rounds' mail, and says which message of each link arrives now."""

    def __init__(self, conditions: Conditions, links: Sequence[Link], seeds: Any) -> None:
        self._keys = draws.keys_of(seeds, links, "delay")
        ranges = np.array([each.delay for each in conditions.qualities(links)], dtype=int)
        self._least, most = ranges.reshape(-1, 2).T
        self._choices = most - self._least + 1
        self._slots, shape = conditions.longest_delay + 1, self._keys.shape
        self._grid = np.indices(shape, sparse=True)
        self.due = np.zeros((self._slots, *shape), dtype=int)
        """By the round of arrival: the newest round whose message arrives then, or zero."""
        self.notes = np.zeros((3, self._slots, *shape), dtype=np.int16)
        """By the round of sending: the fault, the flag for lies, and whether the frame was read."""
        self.newest = np.zeros(shape, dtype=int)
        self.rows: dict[str, Floats] = {}

    def pass_on(
        self,
        round: int,
        mail: Mail,
        sent: Flags,
        read: Flags,
        sources: Indices,
        widths: Mapping[str, int],
    ) -> tuple[Mail, Flags, Flags]:
        """What arrives, with a row for each link; on which links; and whether it had been read."""
        now = round % self._slots
        self._keep(now, mail.blocks, widths)
        for notes, note in zip(self.notes, (mail.faults, mail.lying, read), strict=True):
            notes[now] = 0 if note is None else note
        delay = self._least + (draws.uniform(self._keys, round) * self._choices).astype(int)
        at = ((round + delay) % self._slots, *self._grid)
        self.due[at] = np.where(sent, round, self.due[at])
        made, self.due[now] = self.due[now].copy(), 0
        arrived = made > self.newest
        self.newest = np.maximum(self.newest, made)
        slot = made % self._slots
        faults, lying, was_read = self.notes[:, slot, *self._grid]
        blocks = {name: rows[slot, *self._grid[:-1], sources] for name, rows in self.rows.items()}
        return Mail(blocks, faults, lying > 0), arrived, was_read > 0

    def _keep(self, slot: int, blocks: Blocks, widths: Mapping[str, int]) -> None:
        """Messages of several rounds arrive together, so a block that one lacks reads as zero."""
        if not self.rows:
            shape = (self._slots, *next(iter(blocks.values())).shape[:-1])
            self.rows = {name: np.zeros((*shape, width)) for name, width in widths.items()}
        for name, rows in self.rows.items():
            rows[slot] = blocks.get(name, 0.0)


class Arrivals:
    """The in-links of some nodes. Arrays are (..., link)."""

    def __init__(
        self, conditions: Conditions, links: Sequence[Link], sources: Indices, seeds: Any
    ) -> None:
        """`sources` gives each link's row in the mail."""
        self._conditions, self._links, self._sources = conditions, links, sources
        self._senders = SleepSchedule(conditions, [sender for sender, _ in links], seeds)
        self._losses = Losses(conditions, links, seeds)
        self._delays = Delays(conditions, links, seeds) if conditions.longest_delay else None
        self._out: frozenset[Link] = frozenset()
        self._up = np.ones(len(links), dtype=bool)
        self.heard_at = np.zeros(self._losses.chance.shape, dtype=int)
        self.lost = np.zeros(self.heard_at.shape)
        """The rounds of this iteration in which nothing has arrived."""

    def continue_from(self, old: "Arrivals") -> None:
        """Take over the state of a single player's first links."""
        pairs: list[tuple[NDArray[Any], NDArray[Any]]] = [
            (self.heard_at, old.heard_at),
            (self._losses.chance, old._losses.chance),
        ]
        if (new := self._delays) and (kept := old._delays):
            pairs += [(new.due, kept.due), (new.notes, kept.notes), (new.newest, kept.newest)]
            more = (0, 0), (0, len(self._links) - len(old._links)), (0, 0)
            new.rows = {name: np.pad(rows, more) for name, rows in kept.rows.items()}
        for fresh, held in pairs:
            fresh[..., : held.shape[-1]] = held

    def begin(self, iteration: int, linked: Flags, listening: Flags) -> None:
        if (out := self._conditions.links_out_in(iteration)) != self._out:
            self._out, self._up = out, np.array([link not in out for link in self._links], bool)
        self._linked = linked
        self._sending = self._senders.awake(iteration) & self._up & linked
        self._hearing = listening & self._up & linked
        self.lost = np.zeros(self.lost.shape)

    def deliver(
        self, round: int, mail: Mail, read: Flags, widths: Mapping[str, int]
    ) -> tuple[Mail, Flags, Flags]:
        """What arrives; on which links; and whether it was read in the round of its sending."""
        arrived = self._sending & ~self._losses.draw(round)
        if self._delays is not None:
            mail, arrived, read = self._delays.pass_on(
                round, mail, arrived, read, self._sources, widths
            )
        arrived &= self._hearing
        missed = self._linked & ~arrived
        self.heard_at = np.where(missed, self.heard_at, round)
        self.lost += missed
        return mail, arrived, read
