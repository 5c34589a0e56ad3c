"""One function of a user's game, called on many rows with little overhead."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nashbed.arrays import Floats, Indices
from nashbed.errors import InputError
from nashbed.games.base import LIMITS, Parameters
from nashbed.scripts.entries import Entry
from nashbed.scripts.loading import UserModule
from nashbed.scripts.mistakes import FAILURES, explain


class UserFunction:
    def __init__(
        self, module: UserModule, entry: Entry, players: Sequence[Parameters], size: int | None
    ) -> None:
        self._source, self.name = module.source, entry.name
        self._size = size
        """The length of a result; None for any."""
        binding, function = module.binding(entry, players[0]), module.names[entry.name]
        names = [key for key in players[0] if key != LIMITS and binding.takes(key)]
        self._calls = [
            binding.apply(function, {key: _as_argument(own[key]) for key in names})
            for own in players
        ]
        self.batched: set[int] = set()
        """The players for whom it takes many rows in one call."""
        self.last_domain_error = ""

    def __call__(self, who: Indices, *arrays: Floats) -> Floats:
        """The result for each row, which belongs to the player in `who`. NaN outside the domain."""
        with self._source.in_folder():
            return self._by_player(who, arrays) if self.batched else self._one_by_one(who, arrays)

    def _by_player(self, who: Indices, arrays: Sequence[Floats]) -> Floats:
        order, parts = np.argsort(who, kind="stable"), []
        for rows in np.split(order, np.flatnonzero(np.diff(who[order])) + 1):
            own, player = [array[rows] for array in arrays], int(who[rows[0]])
            if player in self.batched:
                parts.append(self._at_once(player, own))
            else:
                parts.append(self._one_by_one(who[rows], own))
        return self._joined(parts)[np.argsort(order)]

    def try_batches(self, player: int, *arrays: Floats) -> str | None:
        """Batch this player's calls if the rows give the same together as apart; else say why."""
        try:
            with self._source.in_folder():
                together = self._at_once(player, arrays, strict=True)
                rows = [[array[[row]] for array in arrays] for row in range(len(together))]
                apart = self._joined([self._at_once(player, row, strict=True) for row in rows])
        except InputError as error:
            return str(error)
        rounding = 1e-12 * np.abs(apart[np.isfinite(apart)]).max(initial=0)
        if together.shape != apart.shape or not np.allclose(together, apart, 0, rounding, True):
            return f"{self.name}() gives a row another result when it is among other rows"
        self.batched.add(player)
        return None

    def _one_by_one(self, who: Indices, arrays: Sequence[Floats]) -> Floats:
        calls, results, plain = self._calls, [], self.name == "cost"
        for player, values in zip(who.tolist(), zip(*_private(arrays), strict=True), strict=True):
            try:
                result = calls[player](*values)
            except FAILURES as error:
                result = self._outside(error)
            # A function may fill one array again and again.
            results.append(result if plain or type(result) is not np.ndarray else result.copy())
        try:
            table = np.array(results).reshape(len(results), -1)
            if self._fits(table):
                return table.astype(float, copy=False)
        except ValueError:  # of several shapes
            pass
        return self._joined([self._table(result, 1) for result in results])

    def _at_once(self, player: int, arrays: Sequence[Floats], strict: bool = False) -> Floats:
        count = len(arrays[0])
        try:
            result = self._calls[player](*_private(arrays))
        except FAILURES as error:
            if strict:
                raise InputError(explain(self._source, error)) from None
            outside = self._outside(error)
            if count == 1:
                return outside[None]
            rows = [[array[[row]] for array in arrays] for row in range(count)]
            return self._joined([self._at_once(player, row) for row in rows])
        return self._table(result, count)

    def _outside(self, error: BaseException) -> Floats:
        """A poisoned estimate can leave the cost's domain. That must not stop an honest player."""
        if not isinstance(error, ArithmeticError | ValueError):
            raise InputError(explain(self._source, error)) from None
        self.last_domain_error = explain(self._source, error)
        return np.full(self._size or 1, np.nan)

    def _fits(self, table: Floats) -> bool:
        length = table.shape[1]
        return table.dtype.kind in "fiub" and length == (self._size or max(length, 1))

    def _table(self, result: Any, rows: int) -> Floats:
        try:
            table = np.array(result)
            if (rows == 1 or table.shape[:1] == (rows,)) and self._fits(table.reshape(rows, -1)):
                return table.reshape(rows, -1).astype(float, copy=False)
        except ValueError:  # a ragged list
            pass
        wanted = {None: "numbers", 1: "one number"}.get(self._size, f"{self._size} numbers")
        wanted += f" for each of {rows} rows" if rows > 1 else ""
        raise InputError(
            f"{self._source.name}: {self.name}() must return {wanted}, not {result!r:.200}"
        )

    def _joined(self, tables: list[Floats]) -> Floats:
        width = max(table.shape[1] for table in tables)
        if any(table.shape[1] not in (1, width) for table in tables):
            raise InputError(
                f"{self._source.name}: {self.name}() must return one length for all players"
            )
        return np.concatenate(
            [table if table.shape[1] == width else table.repeat(width, 1) for table in tables]
        )


def _as_argument(value: Any) -> Any:
    return np.array(value) if isinstance(value, list | tuple) else value


def _private(arrays: Sequence[Floats]) -> list[Floats]:
    """Copies that the function may alter, with numbers in place of vectors of length 1."""
    return [(array[:, 0] if array.shape[1] == 1 else array).copy() for array in arrays]
