"""Every algorithm at its default step, and at a step that is tuned in one way for all. Seeded."""

import math
from collections.abc import Mapping

import nashbed
from benchmarks import harness
from benchmarks.grids import SEEDS, Keys
from nashbed.results.sweep import Sweep

RELAY: Keys = {"name": "relay"}
ALGORITHMS: dict[str, Keys] = {
    "`relay`": RELAY,
    "sparse `relay`": {**RELAY, "sparse": True},
    "signed `relay`": {**RELAY, "signed": True},
}
CALM: Keys = {"attacker": [], "network.directed": False}
"""The paper's ten nodes, all honest and with links both ways, which `koshal` needs."""
STEPS, BUDGET, SEARCH_RUNS = (0.5, 60), 20, 10


def measure(keys: Keys, aim: str | None = None) -> Sweep:
    """One cell, at the step that is best for `aim`, or else at its own."""
    search: Keys = {"aim": aim, "budget": BUDGET, "search_runs": SEARCH_RUNS} if aim else {}
    tune = {"algorithm.step": STEPS} if aim else None
    vary = {"algorithm.guards": [True]}  # A sweep needs an axis, and this is the default.
    return nashbed.sweep(
        None, vary, overrides=keys, tune=tune, runs=SEEDS, out=False, jobs=1, **search
    )


def _interval(cell: Sweep, key: str, unit: float = 1) -> str:
    found = cell.estimates(key)[0]
    median, low, high = (found[name] / unit for name in (key, "low", "high"))
    texts = ["never" if math.isinf(each) else f"{each:.4g}" for each in (median, low, high)]
    return texts[0] if texts[1] == texts[2] else "{} ({} to {})".format(*texts)


def _words(cell: Sweep, rounds: int) -> str:
    """The share converged; and the iterations, rounds and kB until then, or the final error."""
    share = f"{100 * cell.estimates('converged')[0]['converged']:g}%"
    if math.isinf(cell.estimates("converged_at")[0]["converged_at"]):
        return f"{share}, error {cell.estimates('squared_error')[0]['squared_error']:.0e} | | "
    counts = [_interval(cell, "converged_at", unit) for unit in (1, 1 / rounds)]
    counts[0] += "" if share == "100%" else f", {share}"
    return " | ".join([*counts, _interval(cell, "bytes_to_converge", 1000)])


def _step(cell: Sweep) -> str:
    row = cell.summary[0]
    return f"{row['tuned_algorithm.step']:g}" + " (end of range)" * bool(row["tuned_at_an_end"])


def _table(scenario: Keys, *names: str) -> None:
    print(
        "| algorithm | default: iterations | rounds | kB | tuned: step | iterations | rounds | kB |"
    )
    print("|---" * 8 + "|")
    for name in names:
        keys = {**scenario, "algorithm": _algorithm(name)}
        default, tuned = measure(keys), measure(keys, "converged_at")
        rounds = nashbed.load_scenario(None, keys).plan.settings.rounds_in(1)
        cells = name, _words(default, rounds), _step(tuned), _words(tuned, rounds)
        print(f"| {' | '.join(cells)} |", flush=True)


def _algorithm(name: str) -> Mapping[str, object]:
    return ALGORITHMS.get(name, {"name": name.strip("`")})


def attacked() -> None:
    """the defences on the paper's attack scenario"""
    _table({"iterations": 200}, "`resilient`", "`hardened`", *ALGORITHMS)


def calm() -> None:
    """with no attacker, on a perfect network and on two bad ones"""
    names = "`relay`", "sparse `relay`", "`running-sums`", "`full-estimates`", "`koshal`", "`fast`"
    _table({**CALM, "iterations": 200}, *names, "`hardened`", "`single-round`", "`trimmed`")
    for conditions, iterations in ({"loss": 0.3}, 300), ({"loss": 0.3, "delay": [0, 5]}, 500):
        print(f"\n{conditions}")
        _table({**CALM, "conditions": conditions, "iterations": iterations}, *names)


def fewest_bytes() -> None:
    """kB to converge with no attacker on a perfect network, with the step tuned for that, by S"""
    print("| algorithm | S = 1 | S = 2 | S = 4 |\n" + "|---" * 4 + "|")
    for name in "`relay`", "sparse `relay`", "`running-sums`", "`koshal`":
        cells = [
            measure(
                {**CALM, "iterations": 120, "algorithm": {**_algorithm(name), "rounds": rounds}},
                "bytes_to_converge",
            )
            for rounds in (1, 2, 4)
        ]
        texts = [f"{_interval(cell, 'bytes_to_converge', 1000)} at {_step(cell)}" for cell in cells]
        print(f"| {name} | {' | '.join(texts)} |", flush=True)


if __name__ == "__main__":
    harness.main(attacked, calm, fewest_bytes)
