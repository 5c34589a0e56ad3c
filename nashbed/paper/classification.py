"""The time T_f from which every link is classified correctly, against the paper's bound on it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nashbed.arrays import Floats, Indices
from nashbed.network.trust_samples import Channel, Distribution, Sensor
from nashbed.paper.bench import Bench, Beside, Section, picture, save_figure
from nashbed.plotting.style import BLUE, GREY, INK, figure
from nashbed.sweeps import intervals, tables

_LINKS = (2, 20, 200, 2_000)
_ROUNDS = 2
_SHOWN_TIME = 16  # fixed, because picking the commonest time would overstate its share
_SAMPLES = Distribution("bernoulli", 0.8)
_POOL, _MAX_TRIALS = 1_000_000, 10_000
_LINKS_PER_SEED, _SEEDS_AT_ONCE = 20, 100  # a block of samples stays in the processor's cache
_LEAST_COUNT = 5  # among thirty values of k, a lone trial in the tail is no evidence
# A link that errs after these 96 samples is missed; by Chernoff, fewer than 1 in 10^8 do.
_ITERATIONS = 48


class Case(NamedTuple):
    sensors: str
    links: int
    margin: float
    """E_min: how far the weakest link's mean lies from 1/2."""
    times: Indices
    """T_f in each trial."""

    def paper_bound(self, k: Indices) -> Floats:
        """On P(T_f = k)."""
        bound: Floats = np.exp(-2 * self.margin**2 * _ROUNDS * (k - 1))
        return bound

    def union_bound(self, k: Indices) -> Floats:
        return np.minimum(self.links * self.paper_bound(k), 1.0)

    def measured(self) -> tuple[Indices, Floats]:
        """k, and P(T_f = k) with its interval as the rows (value, low, high)."""
        counts = np.bincount(self.times)[1:].tolist()
        shares = np.array([intervals.share(count, len(self.times)) for count in counts]).T
        return np.arange(1, len(counts) + 1), shares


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
            if round % _ROUNDS == 0:  # the next iteration classifies by this beta
                times[beta < 0] = round // _ROUNDS + 2
        parts.append(times)
    return np.concatenate(parts)


def classification_time(bench: Bench) -> Section:
    plan = bench.plan
    margin = min(abs(d.mean - 0.5) for channel in plan.channels.values() for d in channel.choices)
    last = np.array([row.last_classification_change or 1 for row in bench.many.rows])
    cases = [Case("the paper's", len(plan.channels), margin, last)]
    # Links are independent, so each run of consecutive links in one pool is a trial of its own.
    pool = link_times(_LINKS_PER_SEED, range(1, _POOL // _LINKS_PER_SEED + 1))
    for links in _LINKS:
        times = pool.reshape(-1, links)[:_MAX_TRIALS].max(axis=1)
        cases.append(Case("Bernoulli(0.8)", links, _SAMPLES.mean - 0.5, times))
    _write_table(bench, cases)
    _draw(bench, cases[1:])
    header = [
        "sensors",
        "links",
        "trials",
        "median T_f",
        "k above the paper's bound",
        "k above the union bound",
    ]
    rows = [
        [
            case.sensors,
            f"{case.links:,}",
            f"{len(case.times):,}",
            tables.count(float(np.median(case.times))),
            *(_exceeded(case, bound) for bound in (case.paper_bound, case.union_bound)),
        ]
        for case in cases
    ]
    blocks = [
        picture("classification-time", "The distribution of the classification time"),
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
    beside = Beside(
        f"P(T_f = {_SHOWN_TIME}), the time to classify {largest.links:,} Bernoulli(0.8) links",
        f"at most {tables.rounded(largest.paper_bound(np.array([_SHOWN_TIME]))[0])}",
        f"{tables.rounded(share.value)} (95% interval {share.low:.3f} to {share.high:.3f})",
    )
    return Section("The time to classify every link", blocks, [beside])


def _exceeded(case: Case, bound: Callable[[Indices], Floats]) -> str:
    k, (share, low, _) = case.measured()
    above = k[(low > bound(k)) & (share >= _LEAST_COUNT / len(case.times))]
    stretches = np.split(above, np.flatnonzero(np.diff(above) > 1) + 1) if len(above) else []
    return ", ".join(f"{s[0]} to {s[-1]}" if len(s) > 1 else f"{s[0]}" for s in stretches) or "none"


def _write_table(bench: Bench, cases: Sequence[Case]) -> None:
    rows = []
    for case in cases:
        k, shares = case.measured()
        columns = zip(k, *shares, case.paper_bound(k), case.union_bound(k), strict=True)
        rows += [[case.sensors, case.links, len(case.times), *row] for row in columns]
    header = ["sensors", "links", "trials", "k", "share", "share_low", "share_high"]
    tables.write_csv(
        bench.out / "classification-time.csv", [*header, "paper_bound", "union_bound"], rows
    )


def _draw(bench: Bench, cases: Sequence[Case]) -> None:
    page = figure(7.2, 3.0)
    plots = page.subplots(1, len(cases), sharex=True, sharey=True)
    every = np.arange(1, max(case.times.max() for case in cases) + 3)
    for plot, case in zip(plots, cases, strict=True):
        k, shares = case.measured()
        k, (share, low, high) = k[shares[0] > 0], shares[:, shares[0] > 0]
        plot.vlines(k, low, high, color=BLUE, linewidth=0.7, alpha=0.6)
        plot.semilogy(k, share, "o", color=BLUE, markersize=2.5, label="measured, 95% interval")
        plot.plot(every, case.paper_bound(every), color=INK, label="the paper's bound")
        plot.plot(
            every, case.union_bound(every), "--", color=GREY, label="with the union over links"
        )
        plot.set(title=f"{case.links:,} links", xlabel="iteration k", ylim=(1e-5, 2))
    plots[0].set_ylabel("P(classification settles at k)")
    page.legend(*plots[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save_figure(page, bench.out / "classification-time")
