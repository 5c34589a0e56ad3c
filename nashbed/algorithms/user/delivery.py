"""Hands a round's mail to the objects of a user's algorithm."""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any

import numpy as np

from nashbed.algorithms.messages import Format, message_type
from nashbed.algorithms.settings import UserCode
from nashbed.algorithms.user.inbox import BatchedInbox, PlainInbox
from nashbed.algorithms.user.instance import Instance
from nashbed.arrays import Flags, Floats, Indices

Loop = Callable[[Iterator[Instance]], None]
"""Calls one method of each object. A loop of its own for each method saves a call per object."""


def to_plain(mail: Floats, counts: Flags, format: Format) -> Loop:
    """`mail` is (run, row, width), and `counts` says by (run, link) which messages count."""
    shapes, flags = {field.name: field.shape for field in format.fields}, counts.tolist()
    messages: Any = mail
    if shared := not any(shapes.values()):
        # A message of single numbers cannot be changed, so its receivers can share it.
        kind, rows = message_type(format.names), mail.shape[1]
        values = zip(*mail.reshape(-1, format.width).T, strict=True)
        flat = list(map(tuple.__new__, repeat(kind), values))
        messages = [flat[run * rows : (run + 1) * rows] for run in range(len(mail))]

    def loop(instances: Iterator[Instance]) -> None:
        for instance in instances:
            own, arrived, inbox = messages[instance.at], flags[instance.at], PlainInbox()
            inbox.in_links, inbox.shapes = instance.in_links, shapes
            for link, sender, row in instance.in_links:
                if arrived[link]:
                    inbox[sender] = own[row] if shared else format.message(own[row])
            instance.object.receive(inbox)

    return loop


def to_batched(mail: Floats, counts: Flags, format: Format, code: UserCode, rows: Indices) -> Loop:
    """`rows` are the links' rows in the mail."""
    counts = counts.T[..., None].copy()
    table = np.where(counts, mail.swapaxes(0, 1)[rows], 0.0)
    fields = {
        name: table[..., span].reshape(*table.shape[:2], *(shape or (1,)))
        for (name, shape), span in zip(code.fields, format.spans, strict=True)
    }
    ones = counts.astype(float)

    def loop(instances: Iterator[Instance]) -> None:
        for each in instances:
            own = each.links, each.at
            each.object.receive(BatchedInbox(each.player.in_neighbors, own, ones, fields))

    return loop
