"""[[limit]], resolved into each player's own coefficients and the bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nashbed.equilibrium.feasibility import find_conflict
from nashbed.errors import InputError
from nashbed.games import GameSpec
from nashbed.games.limits import LimitSpec
from nashbed.scenario.parameters import PlayerOrder, require_numbers
from nashbed.scenario.schema import is_number
from nashbed.scenario.schema.limit import LimitTable
from nashbed.text.reference import describe_problem

MAX_LIMITS = 100
MAX_ROWS = 10_000
"""In all limits together. Each row has a multiplier, which travels in every message."""
MAX_MATRIX_ENTRIES = 5_000_000


def with_limits(spec: GameSpec, tables: Sequence[LimitTable], order: PlayerOrder) -> GameSpec:
    """The game under these limits, which are refused if no strategies meet them."""
    if not tables:
        return spec
    limits = [
        _limit(f"limit (entry {number})", table, order, spec.dimension)
        for number, table in enumerate(tables[: MAX_LIMITS + 1], 1)
    ]
    rows = sum(len(each.bounds) for each in limits)
    if len(limits) > MAX_LIMITS or rows > MAX_ROWS:
        raise InputError(
            f"limit: give at most {MAX_LIMITS} limits, and at most {MAX_ROWS:,} rows in all; one "
            "that is given by weights has a row for each coordinate"
        )
    entries = len(order.ids) * rows * spec.dimension
    if entries > MAX_MATRIX_ENTRIES and any(each.is_matrix for each in limits):
        raise InputError(
            f"limit: with a matrix, players x rows x game.dimension is limited to "
            f"{MAX_MATRIX_ENTRIES:,}"
        )
    spec = spec._replace(limits=limits)
    with np.errstate(all="ignore"):
        if conflict := find_conflict(spec.build()):
            equal = any(limits[number - 1].equal for number in conflict.limits)
            cure = "change the bounds" if equal else "raise at_most"
            raise InputError(
                f"limit: {describe_problem(conflict)}; {cure}, or widen the players' sets"
            )
    return spec


def _limit(key: str, table: LimitTable, order: PlayerOrder, dimension: int) -> LimitSpec:
    """It also writes the default weight, and a Series as a file holds it, back into the table."""
    if table.matrix is None:
        name, given = "weights", 1.0 if table.weights is None else table.weights
        coefficients = order.dealt(f"{key}.weights", given)
        require_numbers(f"{key}.weights", coefficients, 1)
        coefficients = [float(np.ravel(each)[0]) for each in coefficients]
        table.weights, rows, row = order.saved(given), dimension, "coordinate of a strategy"
    else:
        name, coefficients = "matrix", _matrices(f"{key}.matrix", table.matrix, order, dimension)
        table.matrix, rows, row = order.saved(table.matrix), len(coefficients[0]), "row"
    if not np.any(coefficients):
        raise InputError(f"{key}.{name}: are all 0, so it limits nobody; remove the limit")
    equal = table.equals is not None
    key, bounds = (
        f"{key}.equals" if equal else f"{key}.at_most",
        table.equals if equal else table.at_most,
    )
    bounds = [bounds] * rows if is_number(bounds) else bounds
    if not (isinstance(bounds, list) and all(map(is_number, bounds))):
        raise InputError(f"{key}: should be a finite number or a list of them, not {bounds!r:.60}")
    if len(bounds) != rows:
        raise InputError(
            f"{key}: has {len(bounds)} values; give one number, or {rows}: one per {row}"
        )
    return LimitSpec(coefficients, [float(each) for each in bounds], equal)


def _matrices(key: str, value: Any, order: PlayerOrder, dimension: int) -> list[Any]:
    if not isinstance(order.saved(value), dict):
        raise InputError(
            f"{key}: write {{ all = [[...], ...] }} for one matrix that all players share, or "
            "{ each = [...] } with a matrix for each player, or a table by id"
        )
    matrices: list[Any] = []
    for player, given in zip(order.ids, order.dealt(key, value), strict=True):
        try:
            matrix = np.array(given, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError(f"{key}: the rows of player {player} differ in length") from None
        rows = len(matrices[0] if matrices else matrix)
        if matrix.shape != (rows, dimension):
            raise InputError(
                f"{key}: that of player {player} is {' x '.join(map(str, matrix.shape))}, but must "
                f"be {rows} x {dimension}: a row for each bound, and a column for each coordinate "
                "of a strategy"
            )
        matrices.append(matrix.tolist())
    return matrices
