"""From a scenario's tables to a Plan."""

from collections.abc import Mapping
from typing import Any

from nashbed.errors import InputError
from nashbed.plan import Plan, Runtime
from nashbed.scenario.algorithms import resolve_settings
from nashbed.scenario.attacks import draws_unseeded, resolve_script
from nashbed.scenario.games import resolve_game, try_game
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.limits import with_limits
from nashbed.scenario.networks import resolve_network
from nashbed.scenario.schema.document import Document
from nashbed.scenario.schema.trust import distribution
from nashbed.scenario.sensors import resolve_channels
from nashbed.scenario.validation import validate
from nashbed.wire.scripts import AttackSpec

_MAX_ROUNDS_AHEAD = 500  # what a PUB socket surely queues for a listener that lags


def resolve(data: Mapping[str, Any], name: str, inputs: Inputs) -> tuple[Plan, dict[str, Any]]:
    """The plan, and the scenario with its defaults filled in."""
    document = validate(Document, data)
    network = resolve_network(document.network, document.attacker, inputs)
    settings = resolve_settings(document.algorithm, document.game.kind)
    game = resolve_game(document.game, network.honest, inputs)
    width, warnings = try_game(game, network.honest)
    game = with_limits(game, document.limit, network.honest)
    attacks = []
    for each in sorted(document.attacker, key=lambda each: network.seats[each.id]):
        keys = "attacker.script", "attacker.params"
        source, each.script = resolve_script(each.script, each.params, inputs, keys)
        attacks.append(AttackSpec(each.id, source, each.params, each.join_at, each.turn_at))
        if draws_unseeded(source):
            warnings.append(
                f"the seed does not fix attacker {each.id}'s random numbers: use view.rng"
            )
        if max(each.join_at, each.turn_at) > document.iterations:
            warnings.append(f"attacker {each.id} never attacks: the run ends before its turn")
        elif not network.out_neighbors[each.id]:
            warnings.append(f"attacker {each.id} never attacks: nobody hears it")
    runtime = document.runtime
    if (
        runtime.barrier_every > 1
        and runtime.barrier_every * max(settings.rounds) > _MAX_ROUNDS_AHEAD
    ):
        raise InputError(
            f"runtime.barrier_every: give at most {_MAX_ROUNDS_AHEAD} rounds to a barrier"
        )
    plan = Plan(
        name=name,
        seed=document.seed,
        iterations=document.iterations,
        given_tolerance=document.tolerance,
        network=network,
        game=game,
        width=width,
        settings=settings,
        channels=resolve_channels(document, network, settings, inputs),
        malicious=tuple(map(distribution, document.trust.malicious)),
        attacks=tuple(attacks),
        runtime=Runtime(
            pace_seconds=runtime.pace,
            deadline_seconds=runtime.deadline,
            patience_seconds=runtime.patience,
            barrier_every=runtime.barrier_every,
            log_every=runtime.log_every,
            curve=runtime.curve,
        ),
        warnings=(*inputs.warnings, *warnings),
        readings=tuple(inputs.readings),
    )
    return plan, document.model_dump(by_alias=True, exclude_none=True)
