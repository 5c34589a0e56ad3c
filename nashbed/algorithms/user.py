"""Runs an algorithm from a user's file: one object for each player of each run."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from nashbed.algorithms.base import Algorithm, Heard, Setup, Traits
from nashbed.algorithms.divergence import NotFinite, is_divergence
from nashbed.algorithms.messages import Blocks, Field, Format
from nashbed.algorithms.neighbors import Neighbors
from nashbed.algorithms.own_game import OwnGame
from nashbed.algorithms.settings import UserCode
from nashbed.algorithms.variables import Log, read_log
from nashbed.arrays import Flags, Floats, all_of, any_of
from nashbed.errors import InputError, some
from nashbed.games.base import Game
from nashbed.network.draws import id_word
from nashbed.network.ids import NodeId
from nashbed.scripts.entries import ALGORITHM
from nashbed.scripts.loading import UserModule
from nashbed.scripts.mistakes import FAILURES, Mistake, explain

_COMMON = id_word("common to all players")


class Player(OwnGame):
    """What a user's algorithm is given. It holds nothing that another player's does."""

    def __init__(self, game: Game, width: int, setup: Setup, index: int, seed: int) -> None:
        super().__init__(game, width)
        self.id, self.seats, self._seed = setup.ids[index], tuple(setup.seats), seed
        self.seat = self.seats.index(self.id) if self.id in self.seats else None
        self.iteration = self.round = 1
        self.rounds = setup.settings.rounds_in(1)
        self.in_neighbors: tuple[NodeId, ...] = ()
        self.out_neighbors: tuple[NodeId, ...] = ()
        self.trusted: tuple[NodeId, ...] = ()
        self._common_rng: np.random.Generator | None = None

    @cached_property
    def rng(self) -> "np.random.Generator":
        return np.random.default_rng([self._seed, id_word(self.id)])

    @property
    def common_rng(self) -> "np.random.Generator":
        """The same draws for all players in this round."""
        if self._common_rng is None:
            self._common_rng = np.random.default_rng([self._seed, _COMMON, self.round])
        return self._common_rng

    def restart_common_rng(self) -> None:
        """Each call of the user's code starts afresh, since players get unequally many calls."""
        self._common_rng = None


class Instance:
    """One player's object, in its own copy of the file, and the checks on what it does."""

    def __init__(self, code: UserCode, player: Player) -> None:
        self.code, self.player = code, player
        self.object: Any = None

    def create(self) -> None:
        self.object = UserModule(self.code.source).bind(ALGORITHM, self.code.params)(self.player)

    def compose(self, to: NodeId | None) -> Any:
        """Whatever the user's `send` returns for this neighbour, or for all."""
        if to is None:
            return self.object.send()
        self.player.restart_common_rng()
        return self.object.send(to=to)

    def send(self, row: Floats, format: Format, to: NodeId | None = None) -> bool:
        """Write the message into the row. Return False if the player stays silent."""
        if (message := self.compose(to)) is None and self.code.may_be_silent:
            return False
        if not isinstance(message, dict):
            raise Mistake(f"must return a dict of named numbers or arrays, not {message!r:.60}")
        if len(message) != len(format.fields) or any(f.name not in message for f in format.fields):
            first = some(field.name for field in format.fields)
            raise Mistake(f"returned the fields {some(message)}, but the first message had {first}")
        draft = np.empty_like(row)
        for field, span in zip(format.fields, format.spans, strict=True):
            value = numbers(message[field.name], f"returned {field.name}")
            if value.shape != field.shape:
                raise Mistake(
                    f"returned {field.name} with the shape {value.shape}, but in the first "
                    f"message it had {field.shape}"
                )
            draft[span] = value.ravel()
        row[...] = draft
        return True

    def read(self, name: str, row: Floats) -> None:
        if not hasattr(self.object, name):
            raise Mistake(f"must set self.{name}, which is logged")
        value = numbers(getattr(self.object, name), f"left self.{name}")
        if value.size != len(row):
            wanted = "one number" if len(row) == 1 else f"{len(row)} numbers"
            raise Mistake(f"left self.{name} with the shape {value.shape}, but it is {wanted}")
        row[...] = value.ravel()

    def explain(self, method: str, error: BaseException) -> str:
        said = explain(self.code.source, error, getattr(self.object, method, None))
        return f"{said} (player {self.player.id}, round {self.player.round})"


def numbers(value: Any, deed: str) -> Floats:
    try:
        array = np.asarray(value)
    except ValueError:  # a ragged list
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise Mistake(f"{deed} as {value!r:.60}, which is not a number or an array of numbers")
    if not all_of(np.isfinite(array)):
        raise NotFinite(f"{deed} with a value that is not finite")
    return array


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
        rows = sum(map(len, setup.out_links)) if code.per_neighbor else len(setup.ids)
        self._silent = np.zeros((*self.x.shape[:-2], rows), dtype=bool)
        self._rows = np.zeros((*self._silent.shape, self._format.width))
        places = count()
        self._out_links = [[(next(places), *link) for link in own] for own in setup.out_links]
        seeds, width = np.atleast_1d(setup.seeds).tolist(), self._sigma.shape[-1]
        games = [setup.game.only([index]).build() for index in range(len(setup.ids))]
        self._instances = {
            at: Instance(code, Player(games[at[-1]], width, setup, at[-1], seeds[_run(at)]))
            for at in np.ndindex(self.x.shape[:-1])
        }
        self._linked = b""
        self._introduce(1)
        self._each("__init__", self._create)

    @property
    def sigma(self) -> Floats:
        return self._sigma

    def fields(self, first_round: bool) -> Sequence[Field]:
        return [
            Field(name, tuple(shape), block="message", bits=self._code.bits.get(name, 64))
            for name, shape in self._code.fields
        ]

    def begin(self, changed: Flags | None, returned: Flags | None) -> None:
        self.links_up, linked = None, self.neighbors.linked.tobytes()
        joins = any(at == self.iteration for own in self.setup.out_links for _, at in own)
        if changed is not None or returned is not None or joins or linked != self._linked:
            self._introduce(self.iteration)
        rounds = self.settings.rounds_in(self.iteration)
        for instance in self._instances.values():
            instance.player.iteration, instance.player.rounds = self.iteration, rounds

    def send(self) -> Blocks:
        def send(at: tuple[int, ...], instance: Instance) -> None:
            instance.player.round = self.round
            if not self._code.per_neighbor:
                self._silent[at] = not instance.send(self._rows[at], self._format)
                return
            receivers = set(instance.player.out_neighbors)
            for link, to, _ in self._out_links[at[-1]]:
                row = *at[:-1], link
                sent = to in receivers and instance.send(self._rows[row], self._format, to)
                self._silent[row] = not sent

        if self.links_up is not None:
            self._introduce(self.iteration)
        self._each("send", send)
        self.silent = self._silent.copy() if any_of(self._silent) else None
        return {"message": self._rows.copy()}

    def receive(self, heard: Heard) -> None:
        rows, message = heard.blocks["message"], self._format.message
        flags = (heard.usable if self.neighbors.uses_trust else heard.valid).tolist()

        def receive(at: tuple[int, ...], instance: Instance) -> None:
            own_rows, arrived = (rows[at[0]], flags[at[0]]) if len(at) > 1 else (rows, flags)
            in_links = self._in_links[at[-1]]
            instance.object.receive(
                {sender: message(own_rows[row]) for link, sender, row in in_links if arrived[link]}
            )

        self._each("receive", receive)

    def update(self) -> None:
        def update(at: tuple[int, ...], instance: Instance) -> None:
            instance.object.update()
            self._log(at, instance)

        self.x = self.x.copy()  # whoever was handed the last may have kept it
        self._each("update", update)

    def logs(self) -> dict[tuple[int, ...], Log]:
        found = ((at, getattr(each.object, "log", None)) for at, each in self._instances.items())
        return {at: read_log(log) for at, log in found if log is not None}

    def snapshot(self) -> Any:
        """No copy is needed, since a player that sleeps is not called."""
        return self._instances

    def restore(self, snapshot: Any, players: Flags) -> None:
        if snapshot is not self._instances:
            self.x = self.x.copy()
            for at in map(tuple, np.argwhere(players[..., 0]).tolist()):
                self._instances[at] = snapshot[at]
                if snapshot[at].object is not None:
                    self._log(at, snapshot[at])

    def _create(self, at: tuple[int, ...], instance: Instance) -> None:
        instance.create()
        self._log(at, instance)

    def _log(self, at: tuple[int, ...], instance: Instance) -> None:
        instance.read("x", self.x[at])
        instance.read("sigma", self._sigma[at])
        if self.multipliers is not None:
            instance.read("multipliers", self.multipliers[at])

    def _introduce(self, iteration: int) -> None:
        """Tell each player who its neighbours are now."""
        neighbors, links = self.neighbors, self.neighbors.links
        self._linked = neighbors.linked.tobytes()
        self._in_links: list[list[tuple[int, NodeId, int]]] = [[] for _ in self.setup.ids]
        for link, (receiver, row) in enumerate(zip(links.receivers, links.sources, strict=True)):
            self._in_links[receiver].append((link, neighbors.pairs[link][0], row))
        up_in, up_out = self.links_up or (neighbors.linked, None)
        for at, instance in self._instances.items():
            player, in_links = instance.player, self._in_links[at[-1]]
            linked, trusted = up_in[at[:-1]], neighbors.trusted[at[:-1]]
            player.in_neighbors = tuple(sender for link, sender, _ in in_links if linked[link])
            player.trusted = tuple(sender for link, sender, _ in in_links if trusted[link])
            player.out_neighbors = tuple(
                node
                for link, node, start in self._out_links[at[-1]]
                if start <= iteration and (up_out is None or up_out[*at[:-1], link])
            )

    def _each(self, method: str, call: Callable[[tuple[int, ...], Instance], None]) -> None:
        with self._code.source.in_folder():
            for at, instance in self._awake():
                instance.player.restart_common_rng()
                try:
                    call(at, instance)
                except FAILURES as error:
                    told = instance.explain(method, error)
                    if not self.setup.honest:
                        # An attacker may hear nobody, and has no cost. Files often forget that.
                        self.mistakes.setdefault((_run(at), at[-1]), told)
                    elif is_divergence(error, self.x[at], self._sigma[at], self._last_sent(at)):
                        self.diverge(at, told)
                    else:
                        raise InputError(told) from None

    def _last_sent(self, at: tuple[int, ...]) -> Floats:
        links = [link for link, *_ in self._out_links[at[-1]]]
        rows: Floats = self._rows[*at[:-1], links if self._code.per_neighbor else at[-1]]
        return rows

    def _awake(self) -> Iterator[tuple[tuple[int, ...], Instance]]:
        everyone, awake = iter(self._instances.items()), self.awake
        if self.x.ndim > 2:  # A run that has diverged keeps its last finite numbers.
            everyone = (each for each in everyone if each[0][0] not in self.diverged)
        return everyone if awake is None else (each for each in everyone if awake[each[0]][0])


def _run(at: tuple[int, ...]) -> int:
    return at[0] if len(at) > 1 else 0
