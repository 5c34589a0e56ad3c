"""A round's messages, gathered from a node's in-links into one table."""

from collections.abc import Sequence

import numpy as np

from nashbed.rounds.mail import Mail, code_of
from nashbed.rounds.node_group import NodeGroup
from nashbed.wire.frames import FLOAT, LIE_FLAGS, Layout

from .links import InLink
from .pacing import NO_MESSAGE

Awaited = Sequence[tuple[int, InLink]]
"""The links to read, each with its row."""


class Inbox:
    """One table serves every round of a layout. A row that is not read keeps its last message."""

    def __init__(self, layout: Layout, marked: Sequence[bool], group: NodeGroup) -> None:
        """`marked` says for each link whether its frames carry a flag for lies."""
        self._layout, self._marked, self._objections = layout, marked, group.algorithm.objections
        self._may_be_silent = group.traits.may_be_silent
        size, links = len(layout.blank), len(marked)
        memory = memoryview(bytearray(links * size))
        self._slots = [memory[row * size : (row + 1) * size] for row in range(links)]
        self._rows = np.ndarray((links, layout.width), FLOAT, memory)
        self._lying = np.zeros(links, dtype=bool)
        self._mail = Mail(layout.split(self._rows), None, self._lying if any(marked) else None)

    def fill(
        self,
        awaited: Awaited,
        round: int,
        prefix: bytes,
        recent: int,
        horizon: float,
        deadline: float,
    ) -> Mail:
        """Wait for this round's messages. The rows of faults are zero."""
        layout, slots, marked, faults = self._layout, self._slots, self._marked, {}
        for index, link in awaited:
            if not marked[index] and (usual := link.take_usual(round, prefix, layout.frame_bytes)):
                slots[index][:] = usual
                continue
            row = link.take(round, recent, horizon, deadline)
            if marked[index]:
                self._lying[index] = row[:1] != LIE_FLAGS[False]
                row = row[1:] if isinstance(row, bytes) else row
            row = layout.decode(row, round) if isinstance(row, bytes) else row
            if isinstance(row, str):
                faults[index], row = row, layout.blank
            slots[index][:] = row
        if refused := self._objections(self._mail.blocks) | layout.screen(self._rows):
            self._rows[list(refused)] = 0.0
            faults |= refused
        if not faults:
            return self._mail
        reasons = [faults.get(index, "") for index in range(len(slots))]
        silent = np.array([each == NO_MESSAGE for each in reasons]) if self._may_be_silent else None
        instead = "" if self._may_be_silent else "silent"
        codes = [code_of(instead if each == NO_MESSAGE else each) for each in reasons]
        return self._mail._replace(faults=np.array(codes), silent=silent)
