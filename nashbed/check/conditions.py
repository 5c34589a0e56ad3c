"""What [conditions] does to the network's connectivity, and to the algorithm's answer."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from heapq import merge
from itertools import groupby, islice, pairwise

from nashbed.check.findings import Finding, Status
from nashbed.errors import counted
from nashbed.network.conditions import Conditions, Outage, Quality
from nashbed.network.graph import why_not_connected
from nashbed.network.ids import Link
from nashbed.plan import Plan

_MAX_WORK = 2_000_000  # changes x (links + players + outages)
_SUBJECT = "connected over time"


def condition_findings(plan: Plan, *, connected: bool) -> list[Finding]:
    if plan.conditions is None:
        return []
    over_time = Finding(_SUBJECT, "skipped", "needs a strongly connected network")
    if connected:
        over_time = _over_time(plan, plan.conditions)
    return [over_time, _bias(plan, plan.conditions)]


def _over_time(plan: Plan, conditions: Conditions) -> Finding:
    """Cut the run into windows, each ending once its working links together connect everyone."""
    honest, end = plan.network.honest, plan.iterations + 1
    links = list(filter(set(honest).issuperset, plan.network.links))
    flips: dict[int, dict[Link, bool]] = defaultdict(dict)
    for link, quality in zip(links, conditions.qualities(links), strict=True):
        for iteration, is_dead in _deaths(plan, quality):
            flips[iteration][link] = is_dead
    moments = merge([1], sorted(flips), *(_changes(each, end) for each in conditions.outages))
    most = max(_MAX_WORK // (len(links) + len(honest) + len(conditions.outages)), 2)
    starts = list(islice((at for at, _ in groupby(moments) if at < end), most))
    whole = len(starts) < most
    dead: dict[Link, bool] = {}
    worked: set[Link] = set()
    since, longest, why = 1, (0, 1), None
    for first, after in pairwise(starts + [end] * whole):
        dead |= flips.get(first, {})
        absent, out = conditions.absent_in(first), conditions.links_out_in(first)
        worked.update(
            link
            for link in links
            if not (dead.get(link) or link in out) and absent.isdisjoint(link)
        )
        why = why_not_connected([node for node in honest if node not in absent], worked)
        if why is None:
            longest = max(longest, (first - since, since))
            since, worked = after, set()
    wait, begun = longest
    last = end if whole else starts[-1]
    if why and last - since > wait:
        warning = (
            f"in iterations {since:,} to {last - 1:,}, the links that work leave the honest "
            "players apart; end the outage sooner, or add links"
        )
        return Finding(_SUBJECT, "fails", f"from iteration {since:,} on, {why}", warning)
    detail = "in every iteration, the links that work connect the honest players present"
    if wait:
        detail = (
            "the honest players are connected only by the links of several iterations together; "
            f"the longest wait for that is {counted(wait, 'iteration')}, from iteration {begun:,}"
        )
    if not whole:
        detail += f"; judged up to iteration {starts[-1]:,}"
    rounds = plan.settings.rounds_before(begun + wait) - plan.settings.rounds_before(begun)
    apart = (
        f"the honest players are apart for {rounds:,} rounds from iteration {begun:,}, which "
        f"reaches conditions.timeout = {plan.settings.timeout}, so the parts give each other up"
    )
    gives_up = plan.uses_trust and rounds >= plan.settings.timeout
    status: Status = "holds" if whole else "sampled"
    return Finding(_SUBJECT, status, detail, apart if gives_up else None)


def _deaths(plan: Plan, quality: Quality) -> Iterator[tuple[int, bool]]:
    """The iterations from which a link delivers nothing, and those from which it does again."""
    rounds, chances = quality.trace or ([1], [quality.loss])
    was_dead, iterations = False, range(1, plan.iterations + 2)
    for start, chance in zip(rounds, chances, strict=True):
        if (chance >= 1) != was_dead:
            was_dead = not was_dead
            # An iteration goes by its first round.
            yield 1 + bisect_left(iterations, start - 1, key=plan.settings.rounds_before), was_dead


def _changes(outage: Outage, end: int) -> Iterator[int]:
    for first in range(outage.first, end, outage.every or end):
        yield first
        if outage.until is not None:
            yield first + outage.until - outage.first


def _bias(plan: Plan, conditions: Conditions) -> Finding:
    subject, name = "exact answer", plan.settings.name
    qualities = conditions.qualities(plan.network.links)
    troubles = {
        "loss": any(each.loss or (each.trace and any(each.trace[1])) for each in qualities),
        "delay": conditions.longest_delay > 0,
        "sleep": conditions.awake < 1,
    }
    under = " and ".join(word for word, present in troubles.items() if present)
    if plan.settings.code is not None:
        return Finding(subject, "unknown", f"only a run shows how {name} copes; see the trial run")
    if not plan.traits.mixes:
        detail = f"{name} keeps no running sum, so a missed message slows it, but leaves no bias"
        return Finding(subject, "holds", detail)
    detail = f"{name} mixes estimates, so each message that is missed or late shifts their sum"
    if not under:
        return Finding(subject, "unknown", f"{detail}, unless a restart follows the outage")
    warning = (
        f"{name} is biased under {under}, like every algorithm that mixes estimates: more "
        'iterations will not reach the equilibrium; set algorithm.name = "relay"'
    )
    return Finding(subject, "fails", detail, warning)
