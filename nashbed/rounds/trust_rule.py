"""Runs a user's trust rule: once for each player, at the start of each iteration."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nashbed.algorithms.base import Algorithm, Heard
from nashbed.algorithms.divergence import is_divergence
from nashbed.algorithms.messages import Format, Message
from nashbed.algorithms.own_game import number_or_array
from nashbed.algorithms.settings import UserCode
from nashbed.arrays import Flags, Floats
from nashbed.errors import InputError
from nashbed.network.draws import id_word
from nashbed.network.ids import NodeId
from nashbed.scripts.entries import TRUST_RULE
from nashbed.scripts.loading import UserModule
from nashbed.scripts.mistakes import FAILURES, Mistake, explain

_TOPIC = id_word("trust rule")


@dataclass
class TrustView:
    """What a player knows when it decides whom to trust."""

    id: NodeId
    iteration: int
    in_neighbors: tuple[NodeId, ...]
    sigma: Any
    beta: dict[NodeId, float]
    samples: dict[NodeId, list[float]]
    memory: dict[Any, Any]
    _seed: int
    _read_messages: Callable[[], dict[NodeId, list[Message]]]

    @cached_property
    def messages(self) -> dict[NodeId, list[Message]]:
        return self._read_messages()

    @cached_property
    def rng(self) -> "np.random.Generator":
        return np.random.default_rng([self._seed, id_word(self.id), self.iteration, _TOPIC])


class _OwnCopy(NamedTuple):
    """One player's copy of the rule."""

    module: UserModule
    trusts: Callable[..., Any]
    memory: dict[Any, Any]


class Rule:
    def __init__(self, code: UserCode, algorithm: Algorithm) -> None:
        self._code, self._algorithm = code, algorithm
        self._seeds = np.atleast_1d(algorithm.setup.seeds).tolist()
        self._players = {at: self._fresh() for at in np.ndindex(algorithm.x.shape[:-1])}
        self._rounds: list[tuple[Floats, Flags, Flags, Floats, Format]] = []

    def forget(self, players: Flags) -> None:
        self._keep(~players)
        for at in np.argwhere(players[..., 0]).tolist():
            self._players[tuple(at)] = self._fresh()

    def note(self, samples: Floats, sampled: Flags, heard: Heard, format: Format) -> None:
        self._rounds.append((samples, sampled, heard.valid, format.join(heard.blocks), format))

    def choose(self) -> Flags:
        """(..., link): whom the rule trusts."""
        algorithm = self._algorithm
        neighbors, awake = algorithm.neighbors, algorithm.awake
        chosen = neighbors.trusted.copy()
        in_links: list[list[int]] = [[] for _ in algorithm.setup.ids]
        for link, receiver in enumerate(neighbors.links.receivers.tolist()):
            in_links[receiver].append(link)
        for at in self._players:
            if (awake is None or awake[at][0]) and at[0] not in algorithm.diverged:
                linked = neighbors.linked[at[:-1]]
                links = {neighbors.pairs[i][0]: i for i in in_links[at[-1]] if linked[i]}
                trusted = self._ask(at, self._view(at, links))
                chosen[*at[:-1], list(links.values())] = [sender in trusted for sender in links]
        self._keep(None if awake is None else ~awake)  # A sleeping player reads them later.
        return chosen

    def _keep(self, players: Flags | None) -> None:
        """Drop the noted rounds, but for what these players heard in them."""
        rounds, self._rounds = self._rounds, []
        if players is not None:
            links = players[..., self._algorithm.neighbors.links.receivers, 0]
            for samples, sampled, valid, rows, format in rounds:
                own = links[..., : sampled.shape[-1]]
                if (sampled & own).any():
                    self._rounds.append((samples, sampled & own, valid & own, rows, format))

    def _fresh(self) -> _OwnCopy:
        module = UserModule(self._code.source)
        return _OwnCopy(module, module.bind(TRUST_RULE, self._code.params), {})

    def _view(self, at: tuple[int, ...], links: dict[NodeId, int]) -> TrustView:
        algorithm, run, rounds = self._algorithm, at[:-1], self._rounds
        beta, sources = algorithm.neighbors.beta[run], algorithm.neighbors.links.sources

        def messages() -> dict[NodeId, list[Message]]:
            return {
                sender: [
                    format.message(rows[*run, sources[link]])
                    for _, _, valid, rows, format in rounds
                    if link < valid.shape[-1] and valid[*run, link]
                ]
                for sender, link in links.items()
            }

        samples = {
            sender: [
                float(tau[*run, link])
                for tau, sampled, *_ in rounds
                if link < tau.shape[-1] and sampled[*run, link]  # It may have been injected since.
            ]
            for sender, link in links.items()
        }
        return TrustView(
            id=algorithm.setup.ids[at[-1]],
            iteration=algorithm.iteration,
            in_neighbors=tuple(links),
            sigma=number_or_array(algorithm.sigma[at]),
            beta={sender: float(beta[link]) for sender, link in links.items()},
            samples=samples,
            memory=self._players[at].memory,
            _seed=self._seeds[run[0] if run else 0],
            _read_messages=messages,
        )

    def _ask(self, at: tuple[int, ...], view: TrustView) -> set[NodeId]:
        own, senders, source = self._players[at], view.in_neighbors, self._code.source
        who = f"(player {view.id}, iteration {view.iteration})"
        try:
            with source.in_folder():
                return _trusted(own.trusts(view), senders)
        except FAILURES as error:
            told = f"{explain(source, error, own.module.names[TRUST_RULE.name])} {who}"
            if not is_divergence(error, self._algorithm.sigma[at]):
                raise InputError(told) from None
            self._algorithm.diverge(at, told)
            return set()


def _trusted(answer: Any, senders: tuple[NodeId, ...]) -> set[NodeId]:
    # Flags would otherwise pass: in a dict as everyone, and in a list as the ids 0 and 1.
    listed = isinstance(answer, Iterable) and not isinstance(answer, str | dict)
    nodes = list(answer) if listed else []
    is_id = (isinstance(n, int | str | np.integer) and type(n) is not bool for n in nodes)
    if not (listed and all(is_id) and set(senders).issuperset(nodes)):
        raise Mistake(
            f"must return a list of ids from view.in_neighbors, not {nodes or answer!r:.60}"
        )
    return set(nodes)
