"""Trust sensors. A sample (tau) depends on the seed, the link and the round alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nashbed.arrays import Flags, Floats
from nashbed.network import draws
from nashbed.network.ids import Link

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
        self._rounds = range(0)
        """Those for which these three have a row."""
        self._block = self._innocent = self._evidence = np.empty(0)

    def samples(self, round: int, lying: Flags | None = None) -> Floats:
        """tau for every link in this round, counted from 1 over the whole run."""
        row = self._row(round)
        samples: Floats = self._block[row]
        if lying is None or self.watched is None:
            return samples
        return np.where(self.watched & ~lying, self._innocent[row], samples)

    def evidence(self, round: int, lying: Flags | None = None) -> Floats:
        """tau - 1/2, which is what beta adds up."""
        if lying is not None:
            return self.samples(round, lying) - 0.5
        row = self._row(round)
        evidence: Floats = self._evidence[row]
        return evidence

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

    def _row(self, round: int) -> int:
        """Draw this round's samples, unless they are at hand."""
        if round not in self._rounds:
            index = (round - 1) // _BLOCK_ROUNDS
            count = _BLOCKS_AHEAD if self._keys.size <= _FEW_LINKS else 1
            blocks, innocent = zip(*map(self._samples, range(index, index + count)), strict=True)
            self._block = np.concatenate(blocks)
            self._evidence = self._block - 0.5
            if self.watched is not None:
                self._innocent = np.concatenate(innocent)
            self._rounds = range(index * _BLOCK_ROUNDS + 1, (index + count) * _BLOCK_ROUNDS + 1)
        return round - self._rounds.start

    def _samples(self, index: int) -> tuple[Floats, Floats]:
        """A block's samples, and what they would be in disguise."""
        first = index * _BLOCK_ROUNDS
        rounds = np.arange(first + 1, first + _BLOCK_ROUNDS + 1, dtype=np.uint64)
        rounds = rounds.reshape(-1, *[1] * self._keys.ndim)
        uniform = draws.uniform(self._keys, rounds)
        samples = innocent = self._shape(uniform, self._real, index)
        if self.watched is not None or (self._disguised_rounds > first).any():
            innocent = self._shape(uniform, self._disguise, index)
            samples = np.where(rounds <= self._disguised_rounds, innocent, samples)
        for column, channel in enumerate(self._channels):
            if channel.trace is not None:
                recorded = channel.trace[first : first + _BLOCK_ROUNDS]
                samples[: len(recorded), ..., column] = recorded.reshape(
                    len(recorded), *[1] * (self._keys.ndim - 1)
                )
        return samples, innocent

    def _shape(self, uniform: Floats, distributions: Floats, index: int) -> Floats:
        bernoulli, beta, a, b = distributions
        samples: Floats = a + (b - a) * uniform
        if bernoulli.any():
            samples = np.where(bernoulli, uniform < a, samples)
        for place in zip(*np.nonzero(beta), strict=True):
            rng = np.random.default_rng([int(self._keys[place]), index])
            samples[:, *place] = rng.beta(a[place], b[place], _BLOCK_ROUNDS)
        return samples
