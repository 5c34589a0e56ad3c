"""What was sent by iteration and until convergence, and the mean squared error."""

from pathlib import Path

import numpy as np
import pytest

import nashbed

UNITS = ("messages", "bytes", "bits")


def scenario(**keys):
    return nashbed.load_scenario(overrides={"iterations": 131, "algorithm.rounds": [3, 2], **keys})


def test_a_runs_totals_by_iteration_and_until_it_converged():
    run = nashbed.simulate(scenario(), out=False)
    at, sent = run.summary["converged_at"], run.sent
    links = sum(sender in run.players for sender, _ in run.network["links"])
    assert (sent["messages"] == links * sent["rounds"]).all()
    assert (sent["rounds"][0], sent["rounds"][1]) == (0, 3)
    shorter = nashbed.simulate(scenario(iterations=at), out=False).summary
    for unit in UNITS:
        assert run.summary[f"{unit}_to_converge"] == sent[unit][at] == shorter[unit]
        assert run.summary[unit] == sent[unit][-1] > sent[unit][at]
    assert run.summary["mean_squared_error"] == pytest.approx(run.squared_error[66:].mean())
    thinned = nashbed.simulate(scenario(**{"runtime.log_every": 50}), out=False)
    assert thinned.sent["bytes"].tolist() == sent["bytes"][[0, 50, 100, 131]].tolist()


def test_a_run_that_did_not_converge_never_sent_enough():
    run = nashbed.simulate(scenario(iterations=5), out=False)
    assert [run.summary[f"{unit}_to_converge"] for unit in UNITS] == [None] * 3
    assert run.measure("bits_to_converge") == np.inf


def test_a_batch_has_the_means_and_the_deviation_of_its_runs():
    loaded = scenario(iterations=20, conditions={"awake": 0.7})
    batch = nashbed.simulate(loaded, runs=3, out=False)
    runs = [nashbed.simulate(loaded, seed=row.seed, out=False) for row in batch.runs]
    assert len({run.summary["messages"] for run in runs}) == 3
    for key in ("rounds", *UNITS):
        assert batch.sent[key] == pytest.approx(np.mean([run.sent[key] for run in runs], axis=0))
    deviation = np.std([run.squared_error for run in runs], axis=0, ddof=1)
    assert batch.errors["sd"] == pytest.approx(deviation, abs=1e-9)
    assert list(batch.measure("mean_squared_error")) == [
        run.summary["mean_squared_error"] for run in runs
    ]


def test_a_missing_row_is_refused():
    nashbed.simulate(scenario(iterations=3), out="out")
    path = Path("out/sent.csv")
    path.write_text("".join(path.read_text().splitlines(True)[:-1]))
    with pytest.raises(nashbed.InputError, match=r"sent\.csv: it needs one row"):
        _ = nashbed.load_run("out").sent
