"""Attackers that the sensor sees badly or not at all. All figures are seeded."""

import statistics

import nashbed
from benchmarks import harness
from benchmarks.grids import SEEDS, Keys, brief, print_grid, summary
from nashbed.scenario.attacks import catalogue

DEFENCES: dict[str, Keys] = {
    "resilient": {"name": "resilient"},
    "hardened": {"name": "hardened"},
    "relay": {"name": "relay"},
    "signed relay": {"name": "relay", "signed": True},
}
BLIND: Keys = {"trust.malicious": [[0.25, 0.85], [0.4, 1.0]], "trust.allow_misleading": True}
"""Attackers draw their samples as honest players do."""


def _cell(keys: Keys) -> str:
    return brief(summary(keys))


def keyless() -> None:
    """signed `relay` with a blind sensor, against attackers without a key"""
    keys = {
        **BLIND,
        "algorithm": DEFENCES["signed relay"],
        "attacker.enrolled": False,
        "iterations": 150,
    }
    rows = {script: {**keys, "attacker.script": script} for script in catalogue()}
    print_grid("attack", rows, {"no loss": {}, "loss 20%": {"conditions.loss": 0.2}}, _cell)


def _caught(keys: Keys) -> str:
    batch = nashbed.simulate(nashbed.load_scenario(None, keys), runs=SEEDS, out=False)
    table = batch.table()
    return (
        f"{100 * (table['uncaught_links'] == 0).mean():g}% / {table['squared_error'].median():.0e}"
    )


def patient() -> None:
    """share of runs that end with both liars cut off / median final error, by share of lies"""
    keys = {"attacker.script": "patient", "attacker.samples": "when-lying", "iterations": 400}
    keys |= {"trust.legitimate": [[0.4, 1.0]], "trust.malicious": [[0.05, 0.65]]}  # even at 4/7
    rows = {
        f"{s:.0%}": {**keys, "attacker.params.share": s}
        for s in (0.01, 0.1, 0.5, 0.55, 0.6, 0.7, 1.0)
    }
    columns = {name: {"algorithm": each} for name, each in DEFENCES.items()}
    print_grid("lying rounds", rows, columns, _caught)


def worst() -> None:
    """the worst median final error found for each defence, on 200 fresh seeds"""
    algorithms = {**DEFENCES, "signed relay, no key": DEFENCES["signed relay"]}
    for loss in 0, 0.2:
        for name, algorithm in algorithms.items():
            found = nashbed.sweep(
                None,
                {"attacker.script": ["bias", "overstate"]},
                overrides={
                    **BLIND,
                    "algorithm": algorithm,
                    "conditions.loss": loss,
                    "attacker.enrolled": "no key" not in name,
                },
                search={"by": (-1000, 1000)},
                runs=SEEDS,
                budget=20,
                search_runs=5,
                out=False,
                jobs="auto",
            )
            cell = max(found.estimates("squared_error"), key=lambda each: each["squared_error"])
            attack = f"{cell['attacker.script']}, by = {cell['worst_by']:.0f}"
            print(f"  loss {loss:.0%}, {name}: {cell['squared_error']:.3g} ({attack})", flush=True)


def insider() -> None:
    """examples/insider.toml: medians of the insider's final gain, and of its gain over the run"""
    for name, algorithm in {"fast": {"name": "fast", "step": "auto"}, **DEFENCES}.items():
        scenario = nashbed.load_scenario("examples/insider.toml", {"algorithm": algorithm})
        runs = [nashbed.simulate(scenario, seed=seed, out=False).summary for seed in range(1, 21)]
        gain, others, total = (
            statistics.median(values)
            for values in zip(
                *(
                    (s["insider_gain"], s["excess_cost"], -s["costs"]["9"]["overpaid"])
                    for s in runs
                ),
                strict=True,
            )
        )
        print(
            f"  {name}: it gains {gain:.3g}, over the run {total:.3g}; the others lose {others:.3g}"
        )


if __name__ == "__main__":
    harness.main(keyless, patient, worst, insider)
