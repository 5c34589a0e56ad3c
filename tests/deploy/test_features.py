"""Every kind of scenario gives the simulator's trajectory in containers.

All have the same four nodes, so one `up` serves them: the containers are only started again.
"""

import shutil

import numpy as np
import pytest

import nashbed
from nashbed.launch.compose import write_compose
from studies import STUDIES, write_files
from support import FOREVER, ROOT, events_of, until, write_scenario

pytestmark = [pytest.mark.containers, pytest.mark.timeout(600), pytest.mark.xdist_group("docker")]

EVE = {"id": 9, "script": "bias", "to": [1], "from": [2]}
COMMON = {
    "iterations": 30,
    "network": {"edges": [[1, 2], [2, 3], [3, 1]], "directed": False},
    "attacker": [EVE],
    "runtime": {"deadline": 30},
}
RULE = """
def trusts(view, margin):
    return [sender for sender in view.in_neighbors if view.beta[sender] >= -margin]
"""
LOGGING = {
    "logging_rule.py": """
import my_algorithm

class Algorithm(my_algorithm.Algorithm):
    def update(self):
        before = self.x
        super().update()
        self.log = {"move": self.x - before}
""",
    "travel.py": "def measure(run):\n    return abs(run.variables['move'][1:]).sum()",
}
CASES = {
    **{
        name: {"algorithm": {"name": name}, "attacker": [{**EVE, "turn_at": 20}]}
        for name in ("koshal", "running-sums", "full-estimates")
    },
    "a user's algorithm, trust rule, and game with a helper and data": {
        "algorithm": {"name": "my_algorithm.py"},
        "trust": {"rule": "rule.py", "params": {"margin": 0.5}},
        "game": {"kind": "game.py", "x_min": 0, "x_max": 100, "target": [50, 55, 60]},
    },
    "logged variables and a measure of them": {
        "algorithm": {"name": "logging_rule.py"},
        "measure": [{"name": "travel", "script": "travel.py"}],
    },
    "relay under all conditions, with an insider": {
        "algorithm": {"name": "relay"},
        "attacker": [{**EVE, "script": "inflate", "plays": True, "turn_at": 10}],
        "conditions": {
            "loss": {"rate": 0.2, "burst": 3},
            "delay": [0, 3],
            "awake": 0.8,
            "timeout": 10,
            "link": [{"sender": 1, "receiver": 2, "loss": 0.5}],
            "outage": [
                {"links": [[2, 3]], "from": 3, "until": 10, "every": 15},
                {"player": 3, "from": 12, "until": 16},
            ],
        },
    },
}
FORGER = """
def attack(message, view):
    sigma = message.sigma.copy()
    sigma[:2] += 20  # the records of players 1 and 2
    return message.replace(sigma=sigma, stamp=view.round)
"""
BLIND = {
    # Player 3 hears of player 1 only through 2, so a forgery is the newer record.
    "network": {"edges": [[1, 2], [2, 3], [3, 1]]},
    "trust": {"legitimate": [[0.8, 1.0]], "malicious": [[0.9, 1.0]], "allow_misleading": True},
    "attacker": [{**EVE, "script": "forger.py", "to": [3]}],
}


def trust_changes(run):
    return events_of(run, "trust") + events_of(run, "distrust")


async def start(stack, keys):
    scenario = nashbed.load_scenario(write_scenario(stack.folder, **{**COMMON, **keys}))
    write_compose(scenario, stack.folder / "docker-compose.yml", demo=False, swarm=False)
    return scenario, await (stack.again() if stack.runs() else stack.up())


async def test_containers_agree_with_the_simulator(stack, tmp_path):
    write_files(tmp_path, {**STUDIES["package"].files, "rule.py": RULE, "forger.py": FORGER})
    write_files(tmp_path, LOGGING)
    shutil.copy(ROOT / "nashbed" / "starter" / "my_algorithm.py", tmp_path)
    for number, (name, keys) in enumerate(CASES.items()):
        scenario, watched = await start(stack, keys)
        await until(lambda: watched.summary["ended"])  # noqa: B023
        run, simulated = watched.load(), nashbed.simulate(scenario, out=f"simulated-{number}")
        assert np.nanmax(run.x) > 1, name
        np.testing.assert_allclose(run.x, simulated.x, rtol=0, atol=1e-9, err_msg=name)
        np.testing.assert_allclose(run.sigma, simulated.sigma, rtol=0, atol=1e-9, err_msg=name)
        assert trust_changes(run) == trust_changes(simulated), name
        if "measure" in keys:
            assert run.summary["travel"] == pytest.approx(abs(np.diff(simulated.x, axis=0)).sum())
    await assert_signed_records_withstand_an_injected_forger(stack)


async def assert_signed_records_withstand_an_injected_forger(stack):
    """The sensors are blind, so only the signatures stand between the forgers and the players."""
    signed = {**BLIND, "algorithm": {"name": "relay", "signed": True}}
    signed["attacker"] = [{**BLIND["attacker"][0], "enrolled": False}]
    runtime = {"deadline": 30, "pace": 0.05}
    _, watched = await start(stack, {**signed, "iterations": FOREVER, "runtime": runtime})
    await stack.spawn("run", "attacker", "--script", "forger.py", "--to", "3", "--from", "2")
    await watched.event("fault", player=3, neighbor="injected-1", reason="bad signature")
    await watched.settled([1, 2, 3], watched.summary["iterations"] + 20)
    stack.docker("stop", *stack.containers("coordinator"))
    run = watched.load()
    assert run.beta["injected-1", 3][-1] > 2  # past its probation

    def simulate(keys, out):
        document = {**COMMON, **keys, "iterations": run.summary["iterations"]}
        return nashbed.simulate(write_scenario(stack.folder, **document), out=out).x

    np.testing.assert_allclose(run.x, simulate(signed, "uninjected"), rtol=0, atol=1e-9)
    unsigned = simulate({**BLIND, "algorithm": {"name": "relay"}}, "unsigned")
    assert abs(unsigned[-1] - run.x[-1]).max() > 0.1
