"""Newton's equations for the reference, solved in time that is linear in the players."""

from collections.abc import Callable

import numpy as np

from nashbed.arrays import Floats
from nashbed.games.base import Game
from nashbed.games.jacobians import jacobian

Gradient = Callable[[Floats, Floats], Floats]

_MAX_ENTRIES, _MAX_COUPLINGS = 5_000_000, 1_000


class Linearised:
    """The derivative of v - z + steps * field(z) + damping * z, where z = project(v).

    Rows are players, then multipliers. Players meet only in sigma and the multipliers, so each
    is eliminated on its own, which leaves one small system in those couplings.
    """

    def __init__(
        self, game: Game, gradient: Gradient, x: Floats, steps: Floats, size: float
    ) -> None:
        self._game, self._spacing = game, 1e-7 * size
        players, dimension = x.shape
        share, own_steps = game.contribution(x), steps[:players, :, None]
        sigma = np.broadcast_to(share.sum(axis=0), share.shape)
        spacing = 1e-6 * (float(np.abs(share).sum(axis=0).max()) or size)
        by_sigma = jacobian(
            lambda s: gradient(np.broadcast_to(x, (*s.shape[:-1], dimension)), s), sigma, spacing
        )
        by_price = np.kron(game.limit_weights[:, None, :], np.eye(dimension))
        price_steps = np.repeat(steps[players:], dimension)[:, None]
        self._own = own_steps * jacobian(lambda y: gradient(y, sigma), x, 1e-6 * size)
        self._inward = own_steps * np.concatenate([by_sigma, by_price], axis=-1)
        """(player, coordinate, coupling): how the couplings move a player."""
        self._outward = np.concatenate(
            [jacobian(game.contribution, x, 1e-6 * size), price_steps * by_price.swapaxes(1, 2)],
            axis=1,
        )
        """(player, coupling, coordinate): how a player moves the couplings."""

    @staticmethod
    def is_affordable(game: Game, x: Floats) -> bool:
        couplings: int = game.contribution(x).shape[-1] + game.limit_bounds.size
        return couplings <= _MAX_COUPLINGS and x.size * (x.shape[1] + couplings) <= _MAX_ENTRIES

    def solve(self, v: Floats, gap: Floats, damping: float) -> Floats:
        """The change of v that changes the function by `gap`."""
        players, dimension = self._game.shape
        eye, own, priced = np.eye(dimension), v[:players], (v[players:] > 0).ravel()
        width = self._inward.shape[-1] - len(priced)
        free = jacobian(self._game.project, own, self._spacing + 1e-12 * float(np.abs(own).max()))
        blocks = eye - free + (self._own + damping * eye) @ free
        inward = self._inward * np.append(np.ones(width), priced)
        moves = np.linalg.solve(blocks, np.concatenate([inward, gap[:players, :, None]], axis=-1))
        effects = np.tensordot(self._outward, free @ moves, axes=([0, 2], [0, 1]))
        diagonal = np.append(np.ones(width), np.where(priced, damping, 1.0))
        wanted = np.append(np.zeros(width), gap[players:]) + effects[:, -1]
        couplings = np.linalg.solve(np.diag(diagonal) + effects[:, :-1], wanted)
        by_player = moves[..., -1] - moves[..., :-1] @ couplings
        return np.vstack([by_player, couplings[width:].reshape(-1, dimension)])
