"""What the seeded tables share: a batch's summary, a cell in brief, and a grid on all cores."""

from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import nashbed

SEEDS = 200
Keys = dict[str, Any]


def summary(keys: Keys, runs: int = SEEDS, path: str | None = None) -> Keys:
    return nashbed.simulate(nashbed.load_scenario(path, keys), runs=runs, out=False).summary


def brief(batch: Keys) -> str:
    """The share converged, and the median iterations or else the median final squared error."""
    median, error = batch["median_converged_at"], batch["median_squared_error"]
    typical = f"error {error:.0e}" if median is None else f"{median:g}"
    inert = " †" if batch["inert_attackers"] else ""
    return f"{100 * batch['converged'] / batch['runs']:g}% / {typical}{inert}"


def print_grid(
    corner: str, rows: Mapping[str, Keys], columns: Mapping[str, Keys], cell: Callable[[Keys], str]
) -> None:
    print(f"| {corner} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    with ProcessPoolExecutor() as pool:
        cells = {
            name: pool.map(cell, [row | column for column in columns.values()])
            for name, row in rows.items()
        }
        for name, line in cells.items():
            print(f"| {name} | {' | '.join(line)} |", flush=True)
