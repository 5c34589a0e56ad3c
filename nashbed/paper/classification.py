"""The time T_f from which every link is classified correctly, against the paper's bound on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nashbed.arrays import Floats, Indices
from nashbed.network.trust_samples import Channel, Distribution, Sensor
from nashbed.paper.scenarios import Scenarios
from nashbed.paper.section import HeadlineRow, Section, picture
from nashbed.plotting import paper as figures
from nashbed.sweeps import intervals
from nashbed.text import numbers, tables

_LINKS = (2, 20, 200, 2_000)
_ROUNDS = 2
_SHOWN_TIME = 16  # It is fixed, because picking the commonest time would overstate its share.
_SAMPLES = Distribution("bernoulli", 0.8)
_POOL, _MAX_TRIALS = 1_000_000, 10_000
_LINKS_PER_SEED, _SEEDS_AT_ONCE = 20, 100  # A block this small stays in the processor's cache.
_LEAST_COUNT = 5  # Among thirty values of k, a lone trial in the tail is no evidence.
# A link that is misclassified only after these 96 samples would go unnoticed. By Chernoff's bound,
# fewer than 1 in 10^8 are.
_ITERATIONS = 48


class ClassificationTimes(NamedTuple):
    sensors: str
    links: int
    margin: float
    """E_min: how far the weakest link's mean lies from 1/2."""
    times: Indices
    """T_f in each trial."""

    def paper_bound(self, k: Indices) -> Floats:
        """The paper's bound on P(T_f = k)."""
        bound: Floats = np.exp(-2 * self.margin**2 * _ROUNDS * (k - 1))
        return bound

    def table(self) -> Floats:
        """The rows k, P(T_f = k), the ends of its interval, the paper's bound and the union's."""
        counts = np.bincount(self.times)[1:].tolist()
        k = np.arange(1, len(counts) + 1)
        shares = np.array([intervals.share(count, len(self.times)) for count in counts]).T
        bound = self.paper_bound(k)
        return np.vstack([k, shares, bound, np.minimum(self.links * bound, 1.0)])

    def exceeded(self) -> list[str]:
        """For each of the two bounds, the stretches of k in which the trials break it."""
        k, share, low, _, *bounds = self.table()
        frequent = share >= _LEAST_COUNT / len(self.times)
        return [_stretches(k[frequent & (low > bound)].astype(int)) for bound in bounds]


def link_times(links: int, seeds: Sequence[int]) -> Indices:
    """(seed, link): the first iteration from which beta stays at or above 0 on an honest link."""
    channels = [Channel((sender, 0), [_SAMPLES]) for sender in range(1, links + 1)]
    parts = []
    for first in range(0, len(seeds), _SEEDS_AT_ONCE):
        some = seeds[first : first + _SEEDS_AT_ONCE]
        sensor, beta = Sensor(channels, list(some)), np.zeros((len(some), links))
        times = np.ones(beta.shape, dtype=int)
        for round in range(1, _ITERATIONS * _ROUNDS + 1):
            beta += sensor.evidence(round)
            if round % _ROUNDS == 0:  # The next iteration classifies by this beta.
                times[beta < 0] = round // _ROUNDS + 2
        parts.append(times)
    return np.concatenate(parts)


def classification_time(setup: Scenarios) -> Section:
    plan = setup.plan
    margin = min(abs(d.mean - 0.5) for channel in plan.channels.values() for d in channel.choices)
    last = np.array([row.last_classification_change or 1 for row in setup.batch_under_attack.runs])
    cases = [ClassificationTimes("the paper's", len(plan.channels), margin, last)]
    # Links are independent, so each run of consecutive links in one pool is a trial of its own.
    pool = link_times(_LINKS_PER_SEED, range(1, _POOL // _LINKS_PER_SEED + 1))
    for links in _LINKS:
        times = pool.reshape(-1, links)[:_MAX_TRIALS].max(axis=1)
        cases.append(ClassificationTimes("Bernoulli(0.8)", links, _SAMPLES.mean - 0.5, times))
    _write_table(setup, cases)
    drawn = figures.classification_time({case.links: case.table() for case in cases[1:]})
    header = ["sensors", "links", "trials", "median T_f"]
    header += ["k above the paper's bound", "k above the union bound"]
    rows = [
        [c.sensors, c.links, len(c.times), numbers.count(np.median(c.times)), *c.exceeded()]
        for c in cases
    ]
    blocks = [
        picture(
            drawn, setup.out / "classification-time", "The distribution of the classification time"
        ),
        "The paper bounds P(T_f = k) by exp(-2 E² S (k - 1)), whatever the number of links; E is "
        "the least distance of a link's mean from 1/2. Its proof leaves out a union over the "
        "links, any of which can be the last. With it, the bound is multiplied by their number. "
        "(Strictly, the beta in that proof holds k - 2 iterations of samples; we keep the paper's "
        "k - 1.)",
        tables.markdown(header, rows),
        f"The last two columns list the k, met in at least {_LEAST_COUNT} trials, at which the "
        "whole 95% interval of the measured share lies above the bound. S is 2, and the Bernoulli "
        "links are all honest. The first row is the 2,000 runs under attack.",
    ]
    largest = cases[-1]
    share = intervals.share(int(np.sum(largest.times == _SHOWN_TIME)), len(largest.times))
    headlines = HeadlineRow(
        f"P(T_f = {_SHOWN_TIME}), the time to classify {largest.links:,} Bernoulli(0.8) links",
        f"at most {numbers.rounded(largest.paper_bound(np.array([_SHOWN_TIME]))[0])}",
        f"{numbers.rounded(share.value)} (95% interval {share.low:.3f} to {share.high:.3f})",
    )
    return Section("The time to classify every link", blocks, [headlines])


def _stretches(above: Indices) -> str:
    stretches = np.split(above, np.flatnonzero(np.diff(above) > 1) + 1) if len(above) else []
    return ", ".join(f"{s[0]} to {s[-1]}" if len(s) > 1 else f"{s[0]}" for s in stretches) or "none"


def _write_table(setup: Scenarios, cases: Sequence[ClassificationTimes]) -> None:
    rows = (
        [case.sensors, case.links, len(case.times), int(k), *values]
        for case in cases
        for k, *values in case.table().T
    )
    header = ["sensors", "links", "trials", "k", "share", "share_low", "share_high"]
    tables.write_csv(
        setup.out / "classification-time.csv", [*header, "paper_bound", "union_bound"], rows
    )
