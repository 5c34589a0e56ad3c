"""[[attacker]], resolved into scripts and their schedules."""

from nashbed.attacks.script import AttackSpec
from nashbed.errors import InputError, about
from nashbed.network.graph import Network
from nashbed.scenario.catalogues import ATTACKS
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.schema.document import Document
from nashbed.scripts.declarations import draws_unseeded
from nashbed.scripts.loading import UserModule
from nashbed.scripts.mistakes import reporting

catalogue = ATTACKS.paths


def resolve_attacks(
    document: Document, network: Network, inputs: Inputs, warnings: list[str]
) -> tuple[AttackSpec, ...]:
    attacks = []
    for each in sorted(document.attacker, key=lambda each: network.seats[each.id]):
        keys = "attacker.script", "attacker.params"
        source, each.script = ATTACKS.resolve(each.script, each.params, inputs, keys)
        if each.plays and each.join_at > 1:
            raise InputError(
                f"attacker.join_at: {each.id} plays, and the game's players are there from the "
                "start; give turn_at, before which it plays by the rules"
            )
        schedule = each.join_at, each.turn_at
        attacks.append(
            AttackSpec(each.id, source, each.params, *schedule, each.plays, each.enrolled)
        )
        if draws_unseeded(source):
            warnings.append(
                f"the seed does not fix attacker {each.id}'s random numbers: use view.rng"
            )
        if max(schedule) > document.iterations:
            warnings.append(f"attacker {each.id} never attacks: the run ends before its turn")
        elif not network.out_neighbors[each.id]:
            warnings.append(f"attacker {each.id} never attacks: nobody hears it")
    return tuple(attacks)


def require_loadable(attacks: tuple[AttackSpec, ...]) -> None:
    """A script whose import fails is bad input, not a silent attack."""
    for source in dict.fromkeys(attack.source for attack in attacks):
        with about("attacker.script"), reporting(source):
            UserModule(source)
