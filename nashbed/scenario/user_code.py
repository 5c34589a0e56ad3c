"""A user's algorithm and trust rule, read and tried once."""

import keyword
import sys
from contextlib import redirect_stdout
from dataclasses import replace

import numpy as np

from nashbed.algorithms import ALGORITHMS
from nashbed.algorithms.base import Setup
from nashbed.algorithms.settings import UserCode
from nashbed.algorithms.user import Instance, Player, numbers
from nashbed.errors import InputError, about
from nashbed.plan import Plan
from nashbed.scenario.algorithms import resolve_file
from nashbed.scenario.catalogues import RULES
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.schema.document import Document
from nashbed.scenario.schema.trust import TrustTable
from nashbed.scenario.slips import slips
from nashbed.scripts.loading import UserModule
from nashbed.scripts.mistakes import FAILURES, Mistake, reporting
from nashbed.scripts.spelling import is_near

MAX_FIELDS, MAX_NUMBERS = 100, 1_000_000
_RESERVED = ("round", "replace")


def with_user_code(plan: Plan, document: Document, inputs: Inputs, warnings: list[str]) -> Plan:
    with np.errstate(all="ignore"), redirect_stdout(sys.stderr):
        if document.algorithm.name not in ALGORITHMS:
            plan = _with_algorithm(plan, resolve_file(document.algorithm, inputs))
        plan = _with_rule(plan, document.trust, inputs, warnings)
        warnings += slips(plan, document)
    return plan


def _with_algorithm(plan: Plan, code: UserCode) -> Plan:
    with code.source.in_folder():
        code, name = _tried(code, plan), code.source.name
    return replace(plan, settings=plan.settings._replace(name=name, label=name, code=code))


def _with_rule(plan: Plan, trust: TrustTable, inputs: Inputs, warnings: list[str]) -> Plan:
    if trust.rule is None:
        if trust.params:
            raise InputError("trust.params: are for a rule; give trust.rule, or remove them")
        return plan
    keys, params = ("trust.rule", "trust.params"), trust.params or {}
    source, trust.rule = RULES.resolve(trust.rule, params, inputs, keys)
    with about("trust.rule"), reporting(source):
        UserModule(source)
    if not plan.uses_trust:  # This is no error, so that one sweep can hold both kinds of algorithm.
        warnings.append(f"trust.rule is not used, since {plan.settings.name} does not use trust")
        return plan
    return replace(plan, settings=plan.settings._replace(rule=UserCode(source, params)))


def _tried(code: UserCode, plan: Plan) -> UserCode:
    """The first player's first message fixes the fields, so that every node knows them at once."""
    network, node = plan.network, plan.network.honest[0]
    spec, out_links = plan.game_of([node]), plan.out_links_of(node)
    setup = Setup(plan.settings, spec, [node], network.nodes, plan.seed, [out_links])
    player = Player(spec.build(), plan.width, setup, 0, plan.seed)
    senders = tuple(
        each for each in network.in_neighbors[node] if plan.starts_at((each, node)) == 1
    )
    player.in_neighbors = player.trusted = senders
    player.out_neighbors = tuple(receiver for receiver, start in out_links if start == 1)
    instance, method = Instance(code, player), "__init__"
    try:
        instance.create()
        for name in ("send", "receive", "update"):
            if not callable(getattr(instance.object, name, None)):
                near = [each for each in dir(instance.object) if is_near(each, name)]
                raise InputError(
                    f"algorithm.name: {code.source.name}: Algorithm needs a method {name}()"
                    + (f"; it has {near[0]!r}" if near else "")
                )
        method = "send"
        fields = _fields(instance.object.send())
    except InputError:
        raise
    except FAILURES as error:
        raise InputError(f"algorithm.name: {instance.explain(method, error)}") from None
    return code._replace(
        fields=fields,
        uses_trust=bool(getattr(instance.object, "uses_trust", False)),
        has_multipliers=plan.settings.limited and hasattr(instance.object, "multipliers"),
    )


def _fields(message: object) -> list[tuple[str, tuple[int, ...]]]:
    if not isinstance(message, dict) or not 0 < len(message) <= MAX_FIELDS:
        raise Mistake(
            f"must return a dict of 1 to {MAX_FIELDS} named numbers or arrays, not {message!r:.60}"
        )
    fields = []
    for name, value in message.items():
        usable = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
        if not usable or name.startswith("_") or name in _RESERVED:
            raise Mistake(
                f"named a field {name!r}; a name becomes an attribute of the message, and cannot "
                f"start with _, or be {' or '.join(_RESERVED)}"
            )
        array = numbers(value, f"returned {name}")
        if not 0 < array.size <= MAX_NUMBERS:
            raise Mistake(f"returned {name} with {array.size:,} numbers; give 1 to {MAX_NUMBERS:,}")
        fields.append((name, array.shape))
    return fields
