"""Attackers and honest players come and go during a run."""

import asyncio
import signal

import numpy as np
import pytest

from support import FOREVER, SURE, events_of, until, write_scenario

EVERYONE = [1, 2, 3, 4]


def live(tmp_path, name="resilient", **document):
    runtime = {"pace": 0.015, "deadline": 1.0}
    keys = {"iterations": FOREVER, "trust": SURE, "runtime": runtime, **document}
    return write_scenario(tmp_path, algorithm={"name": name}, **keys)


def equilibrium(players):
    """The vehicles' first-order conditions are linear."""
    at = np.array(players) - 1
    kappa, x_max = np.array([4.6, 4.6, 3.7, 3.7])[at], np.array([27.5, 27.5, 34.2, 34.2])[at]
    fuel = 2 * 5.6 * kappa / x_max
    return np.linalg.solve(np.diag(0.004 + fuel / x_max) + 0.004, fuel - 0.1)


async def assert_settles(local, players, after):
    summary = await local.settled(players, after["iteration"])
    np.testing.assert_allclose(
        list(summary["strategies"].values()), equilibrium(players), atol=1e-3
    )


@pytest.mark.parametrize("name", ["resilient", "hardened"])
async def test_the_rest_go_on_when_a_player_is_killed_or_paused_and_it_rejoins(
    tmp_path, local, name
):
    await local.start(live(tmp_path, name))
    local.signal(4, signal.SIGKILL)
    await assert_settles(local, [1, 2, 3], await local.event("leave", player=4))
    await local.spawn("rejoin", local.folder, 4)
    await assert_settles(local, EVERYONE, await local.event("join", player=4))
    local.signal(2, signal.SIGSTOP)
    try:
        await assert_settles(local, [1, 3, 4], await local.event("leave", player=2))
    finally:
        local.signal(2, signal.SIGCONT)
    await assert_settles(local, EVERYONE, await local.event("join", player=2))
    run = local.load()
    assert events_of(run, "fault", neighbor=4)[0]["reason"] == "disconnected"
    assert events_of(run, "fault", neighbor=2)[0]["reason"] == "missed deadline"
    assert np.isnan(run.x).any(axis=0).tolist() == [False, True, False, True]


STOPS_IN_ITS_STEP = """
import os, signal, sys

def cost(x, sigma, fate):
    if x > 2 and fate and "--lifeline" in sys.argv:  # in a player's process only
        os.kill(os.getpid(), int(fate))
    return (x - 5) ** 2
"""


async def test_a_player_lost_after_its_last_message_is_blamed_for_the_true_reason(tmp_path, local):
    """Its neighbours have heard every round, so the barrier is the first to miss it."""
    game = {"kind": "g.py", "x_min": 0, "x_max": 9, "fate": [0, 0, signal.SIGSTOP, signal.SIGKILL]}
    await local.start(live(tmp_path, files={"g.py": STOPS_IN_ITS_STEP}, game=game))
    await local.event("leave", player=3)
    try:
        reasons = [(await local.event("fault", neighbor=node))["reason"] for node in (3, 4)]
    finally:
        local.signal(3, signal.SIGKILL)
    assert reasons == ["missed deadline", "disconnected"]


async def test_a_player_replaced_between_two_iterations_restarts_everyone(tmp_path, local):
    """No neighbour sees a fault here, so only the newcomer's own word can mend the sum."""
    await local.start(live(tmp_path, runtime={"pace": 0.01, "deadline": 30}))
    await local.settled(EVERYONE)
    await local.spawn("rejoin", local.folder, 4)
    await assert_settles(local, EVERYONE, await local.event("join", player=4))


async def test_the_summary_says_when_the_rest_are_not_connected(tmp_path, local):
    ring = {"generator": "ring", "players": 3}
    await local.start(live(tmp_path, network=ring, iterations=60, runtime={"pace": 0.05}))
    local.signal(2, signal.SIGTERM)
    output, _ = await local.launcher.communicate()
    assert local.launcher.returncode == 0
    assert local.summary["verdict"] == "not_converged"
    assert b"not strongly connected: 1 cannot reach 3" in output


async def test_injected_attackers_come_and_go(tmp_path, local):
    own = tmp_path / "own.py"
    own.write_text(
        "def attack(message, view, by):\n"
        "    if view.inbox and not view.memory:\n"
        "        view.memory['said'] = print('hears', list(view.inbox), view.unit.sum())\n"
        "    return message.replace(sigma=by)\n"
    )
    await local.start(live(tmp_path))
    first, second, wrong = await asyncio.gather(
        local.spawn(
            "inject", local.folder, "--script", own, "--to", 3, "--from", 2, "--param", "by=9"
        ),
        local.spawn(
            "inject", local.folder, "--script", "noise", "--to", 3, "--to", 1, "--id", "eve"
        ),
        local.spawn("inject", local.folder, "--script", "noise", "--to", 77),
    )
    assert b"--to 77: no honest player has that id" in (await wrong.communicate())[1]
    assert wrong.returncode == 2
    await until(lambda: len(events_of(local.load(), "distrust")) == 3)
    await assert_settles(local, EVERYONE, await local.event("distrust"))
    (name,) = {e["player"] for e in events_of(local.load(), "join")} - {"eve"}
    first.send_signal(signal.SIGINT)
    await assert_settles(local, EVERYONE, await local.event("leave", player=name))
    assert await first.wait() == 0
    assert "hears [2] 0.0" in (local.folder / "logs" / f"{name}.log").read_text()
    assert not events_of(local.load(), "fault")
    assert [2, name] in local.load().network["links"]
    local.launcher.terminate()
    assert await second.wait() == 0
    await local.launcher.wait()
    late = await local.spawn("inject", local.folder, "--script", "noise", "--to", 1)
    assert b"this run has ended" in (await late.communicate())[1]


async def test_under_hardened_an_injected_attacker_stays_on_probation(tmp_path, local):
    await local.start(live(tmp_path, "hardened"))
    before = await local.settled(EVERYONE)
    await local.spawn("inject", local.folder, "--script", "constant", "--to", 3, "--from", 2)
    joined = await local.event("join")
    after = await local.settled(EVERYONE, joined["iteration"] + 20)
    assert after["converged_at"] == before["converged_at"]
    assert local.load().beta["injected-1", 3][-1] < -5
