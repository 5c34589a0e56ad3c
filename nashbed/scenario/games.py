"""[game], resolved into a GameSpec and tried once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nashbed.equilibrium.reference import pseudo_gradient
from nashbed.errors import InputError, some, suggest
from nashbed.games import GAMES, GameSpec
from nashbed.games.base import SHARED, Game
from nashbed.network.ids import NodeId
from nashbed.scenario.game_files import read_base_load, read_columns
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.parameters import (
    ONE_NUMBER,
    is_matrix,
    per_player,
    require_numbers,
)
from nashbed.scenario.schema import is_number
from nashbed.scenario.schema.game import GameTable
from nashbed.scenario.script_files import read_script
from nashbed.scripts import entries
from nashbed.scripts.declarations import declaration
from nashbed.scripts.source import Source, is_file

_MAX_ENTRIES = 10_000_000


def resolve_game(table: GameTable, ids: Sequence[NodeId], inputs: Inputs) -> GameSpec:
    """Also writes the defaults that were used back into the table."""
    kind, names, open_ended = _kind(table, inputs)
    built_in = GAMES[kind] if isinstance(kind, str) else Game
    given = table.model_extra
    assert given is not None
    for name in given:
        if name not in names and not open_ended:
            raise InputError(
                f"game.{name}: unknown key; {suggest(name, [*names, *type(table).model_fields])}"
            )
    values = {}
    if table.players is not None:
        values = read_columns(table.players, ids, names, open_ended, inputs)
    if twice := sorted(values.keys() & given.keys()):
        raise InputError(f"game.{twice[0]}: is also a column of game.players; keep one of the two")
    dimension = table.dimension = table.dimension or _dimension(given, values) or built_in.dimension
    if dimension * len(ids) > _MAX_ENTRIES:
        raise InputError(f"game.dimension: players x dimension is limited to {_MAX_ENTRIES:,}")
    for name, value in given.items():
        if name == "base_load" and isinstance(value, str | dict):
            value, given[name] = read_base_load(value, dimension, inputs)
        if name == "base_load" and isinstance(value, list) and all(map(is_number, value)):
            value = [value]
        values[name] = per_player(name, value, len(ids), dimension)
    for name, cycle in built_in.defaults.items():
        if name not in values:
            values[name] = [cycle[index % len(cycle)] for index in range(len(ids))]
            listed = values[name] if dimension == 1 else [[each] for each in values[name]]
            given[name] = cycle[0] if len(cycle) == 1 else listed
    if missing := [name for name in built_in.required if name not in values]:
        raise InputError(f"game.{missing[0]}: is missing; the {kind} game needs {some(missing)}")
    _check_values(values, dimension, built_in=isinstance(kind, str))
    players = [{name: each[i] for name, each in values.items()} for i in range(len(ids))]
    spec = GameSpec(kind, dimension, players)
    for name, value in given.items():
        if isinstance(kind, Source) and name not in SHARED and _also_fits_whole(spec, name, value):
            inputs.warnings.append(
                f"game.{name} was dealt out, a row to each player, but also fits as one matrix; "
                f"write {name} = {{ each = [...] }} to keep that, or {name} = {{ all = [...] }} "
                "to give every player the whole matrix"
            )
    return spec


def _also_fits_whole(spec: GameSpec, name: str, value: Any) -> bool:
    """Whether rows by player could be meant as a matrix that acts on x or sigma."""
    if not is_matrix(value):
        return False
    try:
        with np.errstate(all="ignore"):
            game = spec._replace(players=[{**spec.players[0], name: value}]).build()
            x = game.start()
            sigma = game.aggregate(x)
            game.cost(x, sigma)
    except InputError:
        return False
    # A matrix of the wrong shape raises ValueError, as a point outside the domain does.
    raised = "ValueError" in game.last_domain_error
    return len(value) in (x.shape[-1], sigma.shape[-1]) and not raised


def try_game(spec: GameSpec, ids: Sequence[NodeId]) -> tuple[int, list[str]]:
    """Evaluate the game at its start. Return the length of sigma, and any warnings."""
    with np.errstate(all="ignore"):
        game = spec.build()
        _check_set(game)
        for places, rule in game.objections():
            if places.any():
                player = ids[int(places.any(axis=-1).argmax())]
                raise InputError(f"game: {rule}; see player {player}")
        start = game.start()
        share = game.contribution(start)
        for name in ("sigma_min", "sigma_max"):
            require_numbers(name, [each.get(name, 0) for each in spec.players], share.shape[-1])
        finite = np.isfinite(np.hstack([start, share, pseudo_gradient(game, start)])).all(axis=-1)
        if not finite.all():
            player = ids[int(finite.argmin())]
            detail = game.last_domain_error or "a value is not finite"
            raise InputError(
                f"game: it cannot be evaluated at the start of player {player} "
                f"({detail}); set start, x_min or sigma_min inside the cost's domain"
            )
        doubts = game.doubts()
    return share.shape[-1], doubts


def _kind(table: GameTable, inputs: Inputs) -> tuple[str | Source, list[str], bool]:
    """The game, the names of its parameters, and whether it takes any others."""
    if table.kind in GAMES:
        game = GAMES[table.kind]
        shared = [name for name in SHARED if name not in game.sets_its_own]
        return table.kind, list(dict.fromkeys([*game.defaults, *game.required, *shared])), False
    if not is_file(table.kind):
        cure = suggest(table.kind, GAMES)
        raise InputError(f"game.kind: {table.kind!r} is no built-in game and no .py file; {cure}")
    source, table.kind = read_script("game.kind", table.kind, inputs, table.model_extra)
    given = table.model_extra or {}
    if declaration(source, entries.COST, given) is None:
        raise InputError(f"game.kind: {source.name} must define cost(x, sigma, **params)")
    found = [each for entry in entries.GAME if (each := declaration(source, entry, given))]
    for name, value in given.items():
        for objection in filter(None, (each.objection(name, value) for each in found)):
            raise InputError(f"game.{name}: {objection}")
    names = [*SHARED, *(name for each in found for name in each.binding.defaults)]
    return source, list(dict.fromkeys(names)), any(each.binding.takes_any for each in found)


def _dimension(given: dict[str, Any], columns: dict[str, list[Any]]) -> int | None:
    """The length of the first vector among the parameters that share the strategy's shape."""
    if isinstance(load := given.get("base_load"), list) and load and all(map(is_number, load)):
        return len(load)
    for name in ("start", "x_min", "x_max", "center", "base_load"):
        rows = columns.get(name, given.get(name))
        if isinstance(rows, dict):
            rows = rows.get("each", [rows.get("all")])
        for row in rows if isinstance(rows, list) else ():
            if isinstance(row, list) and len(row) > 1:
                return len(row)
    return None


def _check_values(values: dict[str, list[Any]], dimension: int, built_in: bool) -> None:
    for name, column in values.items():
        if name in ("sigma_min", "sigma_max"):
            require_numbers(name, column, dimension if built_in else None)
        elif built_in or name in SHARED:
            require_numbers(name, column, 1 if name in ONE_NUMBER else dimension)
        else:
            for value in column:
                if not isinstance(value, str | bool):
                    require_numbers(name, [np.ravel(np.array(value, dtype=object)).tolist()], None)


def _check_set(game: Game) -> None:
    box = game.has("x_min") and game.has("x_max")
    if game.projects:
        return
    if game.has("radius"):
        if any(map(game.has, ("x_min", "x_max", "x_sum"))):
            raise InputError("game.radius: a ball cannot be combined with x_min, x_max or x_sum")
    elif game.has("center"):
        raise InputError("game.center: needs a radius beside it")
    elif not box:
        raise InputError("game: strategies need a bounded set; give x_min and x_max, or a radius")
