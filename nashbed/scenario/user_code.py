"""A user's algorithm and trust rule, read and tried once."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace

import numpy as np

from nashbed.algorithms import ALGORITHMS
from nashbed.algorithms.settings import UserCode
from nashbed.errors import InputError, about
from nashbed.plan import Plan
from nashbed.scenario.algorithm_trial import try_algorithm
from nashbed.scenario.algorithms import resolve_file
from nashbed.scenario.batched_trial import try_batched
from nashbed.scenario.catalogues import RULES
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.schema.document import Document
from nashbed.scenario.schema.trust import TrustTable
from nashbed.scripts.loading import UserModule
from nashbed.scripts.mistakes import reporting


def with_user_code(plan: Plan, document: Document, inputs: Inputs, warnings: list[str]) -> Plan:
    with np.errstate(all="ignore"), redirect_stdout(sys.stderr):
        if document.algorithm.name not in ALGORITHMS:
            plan = _with_algorithm(plan, resolve_file(document.algorithm, inputs), warnings)
        plan = _with_rule(plan, document.trust, inputs, warnings)
    return plan


def _with_algorithm(plan: Plan, code: UserCode, warnings: list[str]) -> Plan:
    with code.source.in_folder():
        trial = try_batched if code.batched else try_algorithm
        code, name = trial(code, plan, warnings), code.source.name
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
