"""`relay` and `hardened` under shared limits.

A player with the matrix A in a limit has the usage A x, and the response |A|^2 / h. It estimates
their totals U and R as it does sigma. With m limits, and the bound b:

    lambda = the mean over itself and its trusted neighbours, in each round
    lambda = max(lambda + (U - b) / ((1 + lag) m R), 0), before its step
    x'     = P[x - alpha (G(x, sigma) + A' lambda)]

The multiplier of an equality has no sign, and so no max. Whenever the algorithm discards what an
attacker may have forged, the multipliers start again from zero, so a forged one does not outlive
its sender. See docs/games.md.
"""

from collections.abc import Sequence

import numpy as np

from nashbed.algorithms.base import Heard, Setup
from nashbed.algorithms.hardened import Hardened
from nashbed.algorithms.links import Links
from nashbed.algorithms.messages import LIMIT, Blocks, Field
from nashbed.algorithms.neighbors import Neighbors
from nashbed.algorithms.relay import Relay, taken
from nashbed.algorithms.steps import SlopeCache
from nashbed.arrays import Flags, Floats, Indices, any_of
from nashbed.games.base import Game

_SETTLED = 0.2
"""v has settled if, at its present speed, it would move less than this in as long again."""
_TIME_CONSTANTS = 3
"""v settles after about this many time constants of the mixing."""
_WILD, _PATIENCE = 10, 5
"""An excess of this many times the bound is waited out, while it falls within this many lags."""
_FLAT = 1e100
"""A response this large comes from a slope that was measured as zero."""


class Pricing:
    """The arithmetic of multipliers, which are (..., player, row)."""

    def __init__(self, game: Game) -> None:
        limits = self._limits = game.limits
        self.limits, self.width = limits.count, limits.rows
        self.usage, self.price = limits.usage, limits.price
        self._lowest = np.maximum(limits.lowest, -LIMIT)
        low = float(self._lowest.min())
        self.field = Field("multipliers", (self.width,), low, LIMIT, "multiplier out of range")

    def response(self, slope: Floats) -> Floats:
        """(..., player, limit): by how much a player's usage falls, at most, per unit of price."""
        squares = self._limits.squared_norms
        return np.fmin(np.where(squares == 0, 0.0, squares / slope), LIMIT)

    def wild_excess(self, usage: Floats) -> Floats:
        """(..., player, 1): the largest excess among those that dwarf their bounds, or zero."""
        excess = abs(np.maximum(usage - self._limits.bounds, self._limits.lowest))
        wild: Floats = (excess * (excess > _WILD * abs(self._limits.bounds))).max(-1, keepdims=True)
        return wild

    def raised(self, multipliers: Floats, usage: Floats, response: Floats, lag: Floats) -> Floats:
        """At most the change that would remove the excess, spread over the time that news takes.

        The limits share the step, since they may all pull the same way.
        """
        step = np.where(response > 0, 1 / ((1 + lag) * self.limits * response), 0.0)
        change = step[..., self._limits.limit_of] * (usage - self._limits.bounds)
        raised: Floats = np.fmin(np.fmax(multipliers + change, self._lowest), LIMIT)
        return raised


def _averaged(own: Floats, heard: Floats, links: Links, current: Flags) -> Floats:
    """At a fixed point all see one usage, so the plain mean needs no weights."""
    return (links.total(heard, current) + own) / (1 + links.count(current))


class LimitedRelay(Relay):
    remembers = (*Relay.remembers, "usage", "response", "multipliers", "excess", "fell_at")
    multipliers: Floats

    def __init__(self, setup: Setup, neighbors: Neighbors) -> None:
        super().__init__(setup, neighbors)
        pricing = self._pricing = Pricing(self.game)
        self.multipliers = np.zeros((*self.x.shape[:-1], pricing.width))
        self.usage = np.zeros((*self.stamps.shape, pricing.width))
        self.response = np.zeros((*self.stamps.shape, pricing.limits))
        self.excess, self.fell_at = np.zeros((2, *self.void.shape))
        """While it waits after a cut-off: the lowest wild excess so far, and when that was."""

    def fields(self, first_round: bool) -> Sequence[Field]:
        return [
            *super().fields(first_round),
            Field("usage", self.usage.shape[-2:], -LIMIT, LIMIT, "huge value"),
            Field("response", self.response.shape[-2:], 0.0, LIMIT, "response out of range"),
            self._pricing.field,
        ]

    def begin(self, changed: Flags | None, returned: Flags | None) -> None:
        super().begin(changed, returned)
        self.usage[*self._own, :] = self._pricing.usage(self.x)[..., self._authors, :]

    def suspects(self, dropped: Flags) -> Flags:
        """Multipliers do not lapse, so a sender that has fallen silent voids them too."""
        return dropped

    def raise_void(self, void: Floats) -> None:
        self.multipliers = np.where(void > self.void, 0.0, self.multipliers)
        self.excess = np.where(void > self.void, np.inf, self.excess)
        self.void = void

    def send(self) -> Blocks:
        return {
            **super().send(),
            "usage": self.outgoing(self.usage),
            "response": self.outgoing(self.response),
            "multipliers": self.multipliers,
        }

    def receive(self, heard: Heard) -> None:
        super().receive(heard)
        links, current = self.neighbors.links, self.same_void(heard)
        self.multipliers = _averaged(self.multipliers, heard.blocks["multipliers"], links, current)

    def take(self, heard: Heard, places: Indices, newer: Flags) -> None:
        super().take(heard, places, newer)
        self.usage = taken(self.usage, heard.blocks["usage"], places, newer)
        self.response = taken(self.response, heard.blocks["response"], places, newer)

    def gradient(self, sigma: Floats, counted: Flags, lag: Floats) -> Floats:
        """Raise the multipliers, and add their price to G."""
        pricing = self._pricing
        if self.settings.step is not None:
            self.slopes.follow(self.x, sigma, self.iteration)
        own = pricing.response(self.slopes.h)
        self.response[*self._own, :] = own[..., self._authors, :]
        usage, response = (
            np.add.reduce(table * counted[..., None], axis=-2)
            for table in (self.usage, self.response)
        )
        usage += pricing.usage(self.x)
        raised = pricing.raised(self.multipliers, usage, response + own, lag)
        self.multipliers = np.where(self.waits(usage, counted, lag), self.multipliers, raised)
        return self.game.gradient(self.x, sigma) + pricing.price(self.multipliers)

    def waits(self, usage: Floats, counted: Flags, lag: Floats) -> Flags:
        """Who leaves its multipliers alone, since a forger that was cut off may still show.

        A record from before `void` may be forged. And genuine strategies that a lie has driven far
        out would wind the multipliers up on their way back, which could take for ever to undo.
        """
        doubtful = (counted & (self.stamps < self.void)).any(axis=-1, keepdims=True)
        if any_of(self.excess > 0):
            wild = np.where(doubtful, np.inf, self._pricing.wild_excess(usage))
            falling = (self.excess > 0) & (doubtful | (wild < 0.9 * self.excess))
            self.fell_at = np.where(falling, self.iteration, self.fell_at)
            patient = self.iteration - self.fell_at <= _PATIENCE * (1 + lag)
            self.excess = np.where(falling, wild, np.where(patient, self.excess, 0.0))
        waits: Flags = doubtful | (self.excess > 0)
        return waits


class LimitedHardened(Hardened):
    """Its estimate is sigma, then the usage, then the sum of the players' responses.

    Early in an epoch these sums can be wildly off, so the multipliers wait until v has settled.
    How long that takes also tells a player how slowly the network mixes.
    """

    remembers = (*Hardened.remembers, "multipliers", "last_v", "settling")
    multipliers: Floats

    def __init__(self, setup: Setup, neighbors: Neighbors) -> None:
        pricing = self._pricing = Pricing(setup.game.build())
        self._response = np.zeros(pricing.limits)
        super().__init__(setup, neighbors)
        self._slopes = SlopeCache(self.game)
        self._aggregate = self.width - pricing.width - pricing.limits
        self.multipliers = np.zeros((*self.x.shape[:-1], pricing.width))
        self.last_v = self.values[..., self.width :].copy()
        self.settling = np.zeros(self.epoch.shape)
        """The age of the epoch, in iterations, at which v last moved much."""

    @property
    def sigma(self) -> Floats:
        return self.values[..., : self._aggregate]

    def phi(self, x: Floats) -> Floats:
        response = np.broadcast_to(self._response, (*x.shape[:-1], self._pricing.limits))
        return np.concatenate([super().phi(x), self._pricing.usage(x), response], axis=-1)

    def fields(self, first_round: bool) -> Sequence[Field]:
        sigma, v, epoch = super().fields(first_round)
        usage = sigma._replace(name="usage", shape=(self._pricing.width,))
        response = sigma._replace(name="response", shape=(self._pricing.limits,))
        return [sigma, usage, response, v, epoch, self._pricing.field]

    def send(self) -> Blocks:
        return {**super().send(), "multipliers": self.multipliers}

    def receive(self, heard: Heard) -> None:
        super().receive(heard)
        links = self.neighbors.links
        self.multipliers = _averaged(
            self.multipliers, heard.blocks["multipliers"], links, self.current
        )

    def enter(self, players: Flags, epoch: Floats) -> None:
        # At a huge forged sigma a slope rounds to zero. Its response would leave a rounding error
        # in the new epoch's sum that dwarfs the true one.
        self._response = np.where(players & (self._response > _FLAT), 0.0, self._response)
        super().enter(players, epoch)
        self.multipliers = np.where(players, 0.0, self.multipliers)

    def gradient(self) -> Floats:
        return super().gradient() + self._pricing.price(self.multipliers)

    def update(self) -> None:
        pricing, ends = self._pricing, self._aggregate + self._pricing.width
        self._slopes.follow(self.x, self.sigma, self.iteration)
        self._response = pricing.response(self._slopes.h)
        usage = self.values[..., self._aggregate : ends]
        response = np.maximum(self.values[..., ends : self.width], self._response)
        age = (self.round - self.epoch) / self.settings.rounds_in(self.iteration)
        v, before = self.values[..., self.width :].copy(), self.last_v
        moving = np.abs(v - before).sum(axis=-1, keepdims=True) * np.maximum(age, 1) > _SETTLED
        self.last_v, self.settling = v, np.where(moving, age, np.minimum(self.settling, age))
        raised = pricing.raised(self.multipliers, usage, response, self.settling / _TIME_CONSTANTS)
        self.multipliers = np.where(moving, self.multipliers, raised)
        super().update()
