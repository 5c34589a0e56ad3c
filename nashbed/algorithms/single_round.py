"""A reconstruction of the baseline of Fang et al. (2022), whose exact rules we do not have."""

from nashbed.algorithms.fast import Fast


class SingleRound(Fast):
    """`fast` with S = 1, a diminishing step and optional heavy-ball momentum."""

    traits = Fast.traits._replace(
        summary="A baseline: fast with one round and a diminishing step (a reconstruction).",
        options=("step", "momentum"),
        papers_step={"scale": 8.0, "power": 0.65, "offset": 0.0},
        rounds=1,
        reconstruction=True,
    )
