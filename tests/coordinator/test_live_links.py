"""A live run whose algorithm writes to each neighbour alone, while nodes come and go."""

import signal

import numpy as np

from support import FOREVER, events_of, until, write_scenario

FILES = {
    "mine.py": """
class Algorithm:
    def __init__(self, player):
        self.x = self.sigma = player.start
    def send(self, to):
        return {"to": to}
    def receive(self, inbox):
        self.sigma = sum(message.to for message in inbox.values())
    def update(self):
        pass
""",
    "spy.py": """
def attack(message, view):
    view.log["to"] = sum(each.to for each in view.inbox.values())
""",
}


async def test_a_player_rejoins_its_taps_and_an_eavesdropper_leaves_no_event(tmp_path, local):
    path = write_scenario(
        tmp_path,
        FILES,
        iterations=FOREVER,
        network={"generator": "ring", "players": 3, "directed": False},
        algorithm={"name": "mine.py"},
        attacker=[{"id": "eve", "script": "spy.py", "from": [[1, 2], [1, 3]]}],
        runtime={"pace": 0.02, "curve": True, "deadline": 30},
    )

    def hearing():
        run = local.load()
        return [run.attacker_variables["eve"]["to"][-1], *np.nan_to_num(run.sigma[-1])]

    await local.start(path)
    await until(lambda: hearing() == [5, 2, 4, 6])
    local.signal(1, signal.SIGTERM)
    await until(lambda: hearing() == [0, 0, 2, 3])
    await local.spawn("rejoin", local.folder, 1)
    await until(lambda: hearing() == [5, 2, 4, 6])
    guest = await local.spawn("inject", local.folder, "--script=bias", "--to=2", "--from=1")
    assert b"writes to each neighbour alone" in (await guest.communicate())[1]
    local.signal("eve", signal.SIGTERM)
    await until(lambda: "eavesdropper eve left, so its log ends early" in local.summary["warnings"])
    await local.iterations(5)
    assert [each["player"] for each in events_of(local.load(), "leave")] == [1]
