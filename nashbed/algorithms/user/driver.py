"""Calls the objects of a user's algorithm: one for each player, in each run or in all at once."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import compress, count
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from nashbed.algorithms.base import Algorithm, Heard, Setup, Traits
from nashbed.algorithms.divergence import is_divergence
from nashbed.algorithms.messages import Blocks, Field, Format, message_type
from nashbed.algorithms.neighbors import Neighbors
from nashbed.algorithms.user.inbox import Inbox
from nashbed.algorithms.user.instance import (
    BatchedInstance,
    Instance,
    NotFiniteInSomeRuns,
    instance_of,
    plain_shape,
)
from nashbed.algorithms.variables import Log
from nashbed.arrays import Flags, Floats, all_of, any_of
from nashbed.errors import InputError
from nashbed.network.ids import NodeId
from nashbed.scripts.mistakes import FAILURES


class UserAlgorithm(Algorithm):
    traits = Traits(options=("params",), takes_limits=True)

    def __init__(self, setup: Setup, neighbors: Neighbors) -> None:
        super().__init__(setup, neighbors)
        assert self.settings.code is not None
        code = self._code = self.settings.code
        self._sigma = np.array(self.game.contribution(self.x))
        if code.has_multipliers:
            self.multipliers = np.zeros((*self.x.shape[:-1], self.game.limits.rows))
        self._format = Format(self.fields(first_round=True))
        seeds = np.atleast_1d(setup.seeds).tolist()
        runs, players = len(seeds), range(len(setup.ids))
        rows = sum(map(len, setup.out_links)) if code.per_neighbor else len(players)
        self._silent = np.zeros((runs, rows), dtype=bool)
        self._rows = np.zeros((runs, rows, self._format.width))
        places = count()
        self._out_links = [[(next(places), *link) for link in own] for own in setup.out_links]
        games = [setup.game.only([index]).build() for index in players]
        groups = [range(runs)] if code.together else [range(run, run + 1) for run in range(runs)]
        self._instances = [
            instance_of(code, games[index], self._sigma.shape[-1], setup, index, seeds, group)
            for group in groups
            for index in players
        ]
        self._linked = b""
        self._introduce(1)
        self._read("__init__", self._each("__init__", Instance.create, self._instances))

    @property
    def sigma(self) -> Floats:
        return self._sigma

    def fields(self, first_round: bool) -> Sequence[Field]:
        code, seen = self._code, plain_shape if self._code.batched else tuple
        return [
            Field(name, seen(shape), block="message", bits=code.bits.get(name, 64))
            for name, shape in code.fields
        ]

    def begin(self, changed: Flags | None, returned: Flags | None) -> None:
        self.links_up, linked = None, self.neighbors.linked.tobytes()
        joins = any(at == self.iteration for own in self.setup.out_links for _, at in own)
        if changed is not None or returned is not None or joins or linked != self._linked:
            self._introduce(self.iteration)
        iteration, rounds = self.iteration, self.settings.rounds_in(self.iteration)
        for instance in self._instances:
            instance.player.iteration, instance.player.rounds = iteration, rounds

    def send(self) -> Blocks:
        if self.links_up is not None:
            self._introduce(self.iteration)
        for instance in (awake := self._awake()):
            instance.player.round = self.round
        if self._code.per_neighbor:
            self._each("send", self._send_to_each, awake)
        elif not self._encode_at_once(messages := self._each("send", Instance.compose, awake)):
            self._each(
                "send", lambda each: self._encode(each, messages[each], each.index), messages
            )
        single = () if self.x.ndim > 2 else 0
        self.silent = self._silent[single].copy() if any_of(self._silent) else None
        return {"message": self._rows[single].copy()}

    def receive(self, heard: Heard) -> None:
        mail = self._by_run(heard.blocks["message"])
        counts = self._by_run(heard.usable if self.neighbors.uses_trust else heard.valid)
        if self._code.batched:
            inbox: Any = partial(BatchedInstance.inbox, mail=mail, counts=counts)
        else:
            inbox = self._plain_inboxes(mail, counts.tolist())
        self._each("receive", lambda each: each.object.receive(inbox(each)), self._awake())

    def update(self) -> None:
        self._read("update", self._each("update", lambda each: each.object.update(), self._awake()))

    def logs(self) -> dict[tuple[int, ...], Log]:
        return {
            self._place(run, each.index): log
            for each in self._instances
            for run, log in zip(each.runs, each.logs(), strict=False)
        }

    def snapshot(self) -> Any:
        """No copy is needed, since a player that sleeps is not called."""
        return self._instances

    def restore(self, snapshot: Any, players: Flags) -> None:
        if snapshot is not self._instances:
            fresh = [snapshot[number] for number in np.flatnonzero(players)]
            for number in np.flatnonzero(players):
                self._instances[number] = snapshot[number]
            self._read("__init__", [each for each in fresh if each.object is not None])

    def _send_to_each(self, instance: Instance) -> None:
        receivers = set(instance.player.out_neighbors)
        for row, to, _ in self._out_links[instance.index]:
            try:
                self._encode(instance, instance.compose(to) if to in receivers else None, row)
            except NotFiniteInSomeRuns as error:  # The other runs still need the other messages.
                self._fail(instance, "send", error)

    def _encode(self, instance: Instance, message: Any, row: int) -> None:
        instance.encode(message, self._rows[instance.at, row], self._silent[instance.at, row, ...])

    def _encode_at_once(self, messages: dict[Instance, Any]) -> bool:
        """Convert all plain messages together. If any is amiss, return False for a closer look."""
        spoken = {each: message for each, message in messages.items() if message is not None}
        values, fields = list(spoken.values()), self._format.fields
        if self._code.batched or (len(spoken) < len(messages) and not self._code.may_be_silent):
            return False
        if set(map(type, values)) != {dict} or set(map(len, values)) != {len(fields)}:
            return False
        parts = [_stacked(itemgetter(field.name), values) for field in fields]
        if [part.shape for part in parts] != [(len(values), *field.shape) for field in fields]:
            return False
        places = self._places(spoken)
        self._rows[places] = np.concatenate([each.reshape(len(each), -1) for each in parts], axis=1)
        if self._code.may_be_silent:
            self._silent[self._places(messages)] = True
            self._silent[places] = False
        return True

    def _plain_inboxes(self, mail: Floats, counts: list[list[bool]]) -> Callable[[Instance], Inbox]:
        format, shapes = self._format, dict(self._code.fields)
        messages: Any = mail
        if shared := not any(shapes.values()):
            # A message of single numbers cannot be changed, so its receivers can share it.
            make = partial(tuple.__new__, message_type(format.names))
            flat = list(map(make, zip(*mail.reshape(-1, format.width).T, strict=True)))
            rows = mail.shape[1]
            messages = [flat[run * rows : (run + 1) * rows] for run in range(len(mail))]

        def inbox(instance: Instance) -> Inbox:
            own, arrived = messages[instance.at], counts[instance.at]
            found = Inbox()
            for link, sender, row in instance.in_links:
                if arrived[link]:
                    found[sender] = own[row] if shared else format.message(own[row])
            found.senders, found.shapes = instance.player.in_neighbors, shapes
            return found

        return inbox

    def _read(self, method: str, instances: Iterable[Instance]) -> None:
        """Copy the attributes that are logged, from the objects on which this method has run."""
        self.x = self.x.copy()  # Whoever was handed the last may have kept it.
        found = {"x": self.x, "sigma": self._sigma, "multipliers": self.multipliers}
        tables = {name: self._by_run(table) for name, table in found.items() if table is not None}
        if not self._code.batched and (objects := [each.object for each in instances]):
            parts = {name: _stacked(attrgetter(name), objects) for name in tables}
            if all(parts[name].size == len(objects) * tables[name].shape[2] for name in tables):
                places = self._places(instances)
                for name, part in parts.items():
                    tables[name][places] = part.reshape(len(objects), -1)
                return

        def read(each: Instance) -> None:
            each.read({name: table[each.at, each.index] for name, table in tables.items()})

        self._each(method, read, instances)

    def _introduce(self, iteration: int) -> None:
        """Tell each player who its neighbours are now."""
        neighbors, links = self.neighbors, self.neighbors.links
        self._linked = neighbors.linked.tobytes()
        in_links: list[list[tuple[int, NodeId, int]]] = [[] for _ in self.setup.ids]
        for link, (receiver, row) in enumerate(zip(links.receivers, links.sources, strict=True)):
            in_links[receiver].append((link, neighbors.pairs[link][0], int(row)))
        up_in, up_out = self.links_up or (neighbors.linked, None)
        linked, trusted = self._by_run(up_in).tolist(), self._by_run(neighbors.trusted).tolist()
        sending = None if up_out is None else self._by_run(up_out).tolist()
        for instance in self._instances:
            player, own, run = instance.player, in_links[instance.index], instance.runs.start
            instance.in_links = [each for each in own if linked[run][each[0]]]
            player.in_neighbors = tuple(sender for _, sender, _ in instance.in_links)
            player.note_trusted(tuple(sender for link, sender, _ in own if trusted[run][link]))
            player.out_neighbors = tuple(
                node
                for link, node, start in self._out_links[instance.index]
                if start <= iteration and (sending is None or sending[run][link])
            )

    def _each(
        self, method: str, call: Callable[[Instance], Any], instances: Iterable[Instance]
    ) -> dict[Instance, Any]:
        """The results of those calls that did not fail."""
        results, diverged, apart = {}, self.diverged, not self._code.together
        with self._code.source.in_folder():
            for instance in instances:
                # A run that has diverged keeps its last finite numbers.
                if not (diverged and apart and instance.runs.start in diverged):
                    instance.player.restart_common_rng()
                    try:
                        results[instance] = call(instance)
                    except FAILURES as error:
                        self._fail(instance, method, error)
        return results

    def _fail(self, instance: Instance, method: str, error: BaseException) -> None:
        told, index = instance.explain(method, error), instance.index
        runs = [run for run in instance.runs if run not in self.diverged]
        if isinstance(error, NotFiniteInSomeRuns):
            runs = [instance.runs[row] for row in error.rows]
        elif len(instance.runs) > 1 and isinstance(error, ArithmeticError):
            error = ValueError()  # It may stem from any one run, so only their numbers can tell.
        if not self.setup.honest:
            # An attacker may hear nobody, and has no cost. Files often forget that.
            self.mistakes.setdefault((runs[0], index), told)
            return
        links = [link for link, *_ in self._out_links[index]] if self._code.per_neighbor else index
        for run in runs:
            place = self._place(run, index)
            if not is_divergence(error, self.x[place], self._sigma[place], self._rows[run, links]):
                raise InputError(told) from None
            self.diverge(place, told)
        for each in self._instances if self._code.together else ():
            assert isinstance(each, BatchedInstance)
            each.live[runs] = False

    def _awake(self) -> list[Instance]:
        if self.awake is None:
            return self._instances
        return list(compress(self._instances, self.awake.ravel().tolist()))

    def _by_run(self, array: Any) -> Any:
        """With an axis of runs, which a single run lacks."""
        return array if self.x.ndim > 2 else array[None]

    def _place(self, run: int, index: int) -> tuple[int, ...]:
        return (run, index) if self.x.ndim > 2 else (index,)

    def _places(self, instances: Iterable[Instance]) -> tuple[list[int], list[int]]:
        return [each.at for each in instances], [each.index for each in instances]


def _stacked(get: Callable[[Any], Any], holders: list[Any]) -> Floats:
    """The holders' values in one array, which is empty unless they are finite and of one shape."""
    with suppress(*FAILURES):
        table = np.array(list(map(get, holders)))
        if table.dtype.kind in "fiub" and all_of(np.isfinite(table)):
            return table
    return np.empty(0)
