"""The resilient algorithm under attack: one run with its classifications, and 2,000 of them."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from nashbed.arrays import Floats
from nashbed.paper import published
from nashbed.paper.bench import (
    RESILIENT,
    Bench,
    Beside,
    Runs,
    Section,
    picture,
    save_figure,
    spread,
)
from nashbed.plotting.style import GREEN, GREY, INK, VERMILION, figure
from nashbed.scenario.loading import load_scenario
from nashbed.simulator.single import simulate_run
from nashbed.storage.batch_rows import Row
from nashbed.storage.run_reader import Run, load_run
from nashbed.sweeps import intervals, tables
from nashbed.sweeps.intervals import Estimate

NETWORKS, RUNS_PER_NETWORK = 20, 25
_TAKEN_FOR = {"distrust": "malicious", "trust": "legitimate"}
_PAPERS_LAST_CHANGE = published.CLASSIFICATION_CHANGES[-1][0]

Change = tuple[int, object, object, str]


def one_run(bench: Bench) -> Section:
    folder = bench.out / "resilient-run"
    load_scenario(None).save(folder)
    simulate_run(bench.plan, folder, lambda done: None)
    run = load_run(folder)
    assert isinstance(run, Run)
    changes: list[Change] = [
        (event["iteration"], event["player"], event["neighbor"], _TAKEN_FOR[event["event"]])
        for event in run.events
        if event["event"] in _TAKEN_FOR
    ]
    sources: dict[str, Sequence[Change]] = {
        "paper": published.CLASSIFICATION_CHANGES,
        "ours": changes,
    }
    tables.write_csv(
        bench.out / "classification.csv",
        ["source", "iteration", "player", "neighbor", "taken_for"],
        ([source, *change] for source, listed in sources.items() for change in listed),
    )
    _draw_run(bench, run, changes)
    columns = [
        [f"k = {k}: {i} takes {j} for {kind}" for k, i, j, kind in listed]
        for listed in sources.values()
    ]
    last = np.array([row.last_classification_change or 0 for row in bench.many.rows])
    early = tables.percent(float(np.mean(last <= _PAPERS_LAST_CHANGE)))
    blocks = [
        picture("resilient-run", "The squared error of one run under attack"),
        tables.markdown(
            ["paper", f"ours, seed {bench.plan.seed}"], zip_longest(*columns, fillvalue="")
        ),
        "Each is one draw of random trust samples, so the two lists cannot match. Ours is the "
        "scenario's first seed, not a chosen one. The paper also lists the opinions of node 8, an "
        f"attacker; ours have no sensor. In {early} of our {len(last):,} runs the last change came "
        f"by iteration {_PAPERS_LAST_CHANGE}, as in the paper's run. `resilient-run/` is a full "
        "run folder, which `nashbed report` opens.",
    ]
    # The paper's table has an attacker's opinions too, which would not compare with our count.
    attackers = bench.plan.network.attackers
    honest = [[each for each in listed if each[1] not in attackers] for listed in sources.values()]
    beside = [
        Beside(
            "One run under attack: honest players' changes of classification",
            *(f"{len(listed)}, the last in iteration {listed[-1][0]}" for listed in honest),
        )
    ]
    return Section("One run under attack", blocks, beside)


def many_runs(bench: Bench) -> Section:
    rows, errors = bench.many
    plans = [
        bench.attacked({"seed": 1 + index * RUNS_PER_NETWORK}, bench.random_links(index))
        for index in range(NETWORKS)
    ]
    others = [bench.run(plan, RUNS_PER_NETWORK) for plan in plans]
    curves = {"mean": errors.mean(axis=1), "median": np.median(errors, axis=1)}
    curves["p05"], curves["p95"], curves["max"] = np.quantile(errors, [0.05, 0.95, 1], axis=1)
    table = zip(range(len(errors)), *curves.values(), strict=True)
    tables.write_csv(bench.out / "mean-error.csv", ["iteration", *curves], table)
    tables.write_csv(bench.out / "mean-error-runs.csv", Row._fields, rows)
    measures = np.array([_measures(runs) for runs in others])
    tables.write_csv(
        bench.out / "mean-error-networks.csv",
        ["network_seed", "runs", "mean_squared_error", "converged_share", "median_converged_at"],
        ([index + 1, RUNS_PER_NETWORK, *row] for index, row in enumerate(measures)),
    )
    _draw_mean(bench, curves)
    converged = intervals.share_converged(rows)
    iterations = intervals.iterations_to_converge(rows)
    blocks = [
        picture("mean-error", "The squared error over 2,000 runs"),
        f"Of {len(rows):,} runs, {tables.with_interval(converged, tables.percent)} end within "
        f"1e-6, after a median of {tables.with_interval(iterations, tables.count)}"
        " iterations (95% intervals; a run that never converged counts as infinitely slow). The "
        "paper reports that the mean becomes small, and its text gives no number.",
    ]
    slowest = rows[int(errors[-1].argmax())]
    blocks.append(
        "The mean lies far above the median because the slowest runs set it, and every change "
        f"of classification restarts all players. The slowest, seed {slowest.seed}, had its last "
        f"change in iteration {slowest.last_classification_change}. On "
        f"{np.count_nonzero(measures[:, 1] == 0)} of {NETWORKS} random networks, no run of "
        f"{RUNS_PER_NETWORK} ends within 1e-6."
    )
    names = (
        f"mean squared error after {bench.plan.iterations} iterations",
        "share within 1e-6",
        "median iterations to 1e-6",
    )
    writers = tables.rounded, tables.percent, tables.count
    beside = [
        Beside(
            f"{len(rows):,} runs under attack: {name}",
            "plotted only" if name == names[0] else "not given",
            write(ours),
            tables.with_interval(Estimate(*spread(column)), write),
        )
        for name, write, ours, column in zip(
            names, writers, _measures(bench.many), measures.T, strict=True
        )
    ]
    return Section("2,000 runs under attack", blocks, beside)


def _measures(runs: Runs) -> tuple[float, float, float]:
    share = intervals.share_converged(runs.rows).value
    return float(runs.errors[-1].mean()), share, intervals.iterations_to_converge(runs.rows).value


def _draw_run(bench: Bench, run: Run, changes: Sequence[Change]) -> None:
    page = figure(7.2, 3.1)
    left, right = page.subplots(1, 2, width_ratios=(4, 3))
    left.semilogy(run.iterations, run.squared_error, **RESILIENT.curve())
    left.axhline(bench.plan.tolerance, color=GREY, linestyle=":", linewidth=1)
    left.annotate(
        "tolerance", (0, bench.plan.tolerance), (0, 3), textcoords="offset points", color=GREY
    )
    left.set(xlabel="iteration", ylabel="squared error")
    links = list(dict.fromkeys((player, neighbor) for _, player, neighbor, _ in changes))
    for kind, marker, color in ("malicious", "x", VERMILION), ("legitimate", "o", GREEN):
        points = [(k, links.index((i, j))) for k, i, j, taken in changes if taken == kind]
        x, y = np.reshape(points, (-1, 2)).T
        right.plot(x, y, marker, color=color, markersize=5, label=f"now taken for {kind}")
    attackers = bench.plan.network.attackers
    names = [f"{i} on {'attacker ' if j in attackers else ''}{j}" for i, j in links]
    right.set_yticks(range(len(links)), names)
    right.set(xlabel="iteration", ylabel="whose opinion, on whom", ylim=(len(links) - 0.4, -0.6))
    right.set_xlim(left=0)
    right.locator_params(axis="x", integer=True)
    page.legend(*right.get_legend_handles_labels(), loc="outside lower right", ncols=2)
    save_figure(page, bench.out / "resilient-run")


def _draw_mean(bench: Bench, curves: dict[str, Floats]) -> None:
    page = figure(7.2, 3.1)
    plot = page.subplots()
    k, band = range(len(curves["mean"])), "5th to 95th percentile"
    plot.semilogy(curves["mean"], color=INK, linewidth=0.8, label="mean, which the paper plots")
    plot.semilogy(curves["median"], label="median", **RESILIENT.curve())
    plot.fill_between(
        k, curves["p05"], curves["p95"], color=RESILIENT.color, alpha=0.13, linewidth=0, label=band
    )
    plot.set(xlabel="iteration", ylabel="squared error")
    plot.legend(loc="lower left")
    save_figure(page, bench.out / "mean-error")
