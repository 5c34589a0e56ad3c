"""The equilibrium of the eight vehicles, and the misprint in the paper's table of parameters."""

import numpy as np

from nashbed.equilibrium.reference import solve
from nashbed.paper import published
from nashbed.paper.scenarios import Scenarios
from nashbed.paper.section import HeadlineRow, Section
from nashbed.text import tables


def equilibrium(setup: Scenarios) -> Section:
    ours = setup.target.reference
    as_printed = solve(
        setup.attack_free({"game.x_max": published.X_MAX_AS_PRINTED}).plan.game.build()
    )
    assert ours.x is not None and as_printed.x is not None
    rows = list(
        zip(range(1, 9), published.EQUILIBRIUM, ours.x[:, 0], as_printed.x[:, 0], strict=True)
    )
    header = ["vehicle", "paper", "ours", "ours_with_printed_table"]
    tables.write_csv(setup.out / "equilibrium.csv", header, rows)
    gap = np.abs(ours.x[:, 0] - published.EQUILIBRIUM).max()
    blocks = [
        tables.markdown(
            ["vehicle", "paper", "ours", "ours, with the table as printed"],
            ([vehicle, *(f"{x:.4f}" for x in values)] for vehicle, *values in rows),
        ),
        f"Ours is within {gap:.5f} of the paper's in every entry, once vehicle 4's `x_max` is "
        "34.2, like that of the other vehicle of its type. The paper's table prints 40.6, which "
        "gives the last column, so we take it for a misprint.",
    ]
    paper, found = (
        ", ".join(f"{x:.4f}" for x in values) for values in (published.EQUILIBRIUM, ours.x[:, 0])
    )
    return Section(
        "The equilibrium", blocks, [HeadlineRow("Equilibrium", paper, found, "the same")]
    )
