"""Trust sensors. A sample (tau) depends on the seed, the link and the round alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nashbed.model import Flags, Floats, draws
from nashbed.model.ids import Link

# Samples are drawn this many rounds at a time. Beta-distributed samples are seeded per block,
# so a change here changes what a seed means.
_BLOCK_ROUNDS = 32
# In a player's process, the first block of several costs more than all the others.
_BLOCKS_AHEAD, _FEW_LINKS = 8, 16


class Distribution(NamedTuple):
    """`uniform` on [a, b], `bernoulli` with P(1) = a, or `beta` with the shapes a and b."""

    kind: str
    a: float
    b: float = 0.0

    @property
    def mean(self) -> float:
        if self.kind == "uniform":
            return (self.a + self.b) / 2
        return self.a if self.kind == "bernoulli" else self.a / (self.a + self.b)


class Channel(NamedTuple):
    """How one link reads. It draws one distribution from a list, by seed."""

    link: Link
    choices: Sequence[Distribution]
    disguise: Sequence[Distribution] = ()
    """What a sleeper reads as, up to and including round `disguised_rounds`."""
    disguised_rounds: int = 0
    trace: Floats | None = None
    """Recorded samples from round 1; they replace the distributions."""
    when_lying: bool = False
    """Whether it reads as its disguise in every round in which the message is not altered."""


class Sensor:
    """The samples of some links, for one seed or an array of seeds."""

    def __init__(self, channels: Sequence[Channel], seeds: int | Sequence[int]) -> None:
        self._channels = list(channels)
        self._keys = draws.keys_of(seeds, [each.link for each in channels])
        self._real = self._draw([each.choices for each in channels])
        self._disguise = self._draw([each.disguise or each.choices for each in channels])
        self._disguised_rounds = np.array([each.disguised_rounds for each in channels])
        watched = np.array([each.when_lying for each in channels], dtype=bool)
        self.watched: Flags | None = watched if watched.any() else None
        """The links whose samples depend on whether the sender lies."""
        self._block_index = -1
        self._evidence: dict[int, Floats] = {}
        self._block = self._innocent = np.empty(0)

    def samples(self, round: int, lying: Flags | None = None) -> Floats:
        """tau for every link in this round, counted from 1 over the whole run."""
        index, offset = divmod(round - 1, _BLOCK_ROUNDS)
        if index != self._block_index:
            self._block_index, self._block = index, self._samples(index)
        samples: Floats = self._block[offset]
        if lying is None or self.watched is None:
            return samples
        return np.where(self.watched & ~lying, self._innocent[offset], samples)

    def evidence(self, round: int, lying: Flags | None = None) -> Floats:
        """tau - 1/2, which is what beta adds up."""
        if lying is not None:
            return self.samples(round, lying) - 0.5
        if round not in self._evidence:
            first = (round - 1) // _BLOCK_ROUNDS
            count = _BLOCKS_AHEAD if self._keys.size <= _FEW_LINKS else 1
            samples = np.concatenate([self._samples(first + i) for i in range(count)])
            self._evidence = dict(enumerate(samples - 0.5, first * _BLOCK_ROUNDS + 1))
        return self._evidence[round]

    def means(self) -> tuple[Floats, Floats]:
        """The mean of each link's own distribution, and of its disguise."""
        real, disguise = (
            np.where(bernoulli, a, np.where(beta, a / np.maximum(a + b, 1e-300), (a + b) / 2))
            for bernoulli, beta, a, b in (self._real, self._disguise)
        )
        return real, disguise

    def _draw(self, lists: Sequence[Sequence[Distribution]]) -> Floats:
        """Each link's own distribution, as the planes (is bernoulli, is beta, a, b)."""
        sizes = np.array([len(choices) for choices in lists], dtype=np.uint64)
        rows = [(d.kind == "bernoulli", d.kind == "beta", d.a, d.b) for ds in lists for d in ds]
        chosen = np.cumsum(sizes) - sizes + draws.scramble(self._keys) % sizes
        return np.array(rows, dtype=float).reshape(-1, 4).T[:, chosen]

    def _samples(self, index: int) -> Floats:
        first = index * _BLOCK_ROUNDS
        rounds = np.arange(first + 1, first + _BLOCK_ROUNDS + 1, dtype=np.uint64)
        rounds = rounds.reshape(-1, *[1] * self._keys.ndim)
        uniform = draws.uniform(self._keys, rounds)
        samples = self._shape(uniform, self._real, index)
        if self.watched is not None or (self._disguised_rounds > first).any():
            self._innocent = self._shape(uniform, self._disguise, index)
            samples = np.where(rounds <= self._disguised_rounds, self._innocent, samples)
        for column, channel in enumerate(self._channels):
            if channel.trace is not None:
                recorded = channel.trace[first : first + _BLOCK_ROUNDS]
                samples[: len(recorded), ..., column] = recorded.reshape(
                    len(recorded), *[1] * (self._keys.ndim - 1)
                )
        return samples

    def _shape(self, uniform: Floats, distributions: Floats, index: int) -> Floats:
        bernoulli, beta, a, b = distributions
        samples: Floats = a + (b - a) * uniform
        if bernoulli.any():
            samples = np.where(bernoulli, uniform < a, samples)
        for place in zip(*np.nonzero(beta), strict=True):
            rng = np.random.default_rng([int(self._keys[place]), index])
            samples[:, *place] = rng.beta(a[place], b[place], _BLOCK_ROUNDS)
        return samples
