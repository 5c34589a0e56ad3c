"""Any number in a scenario can be set, however deep, and also where it is a default."""

import pytest

import nashbed


def resolved(**overrides):
    return nashbed.load_scenario(overrides=overrides).resolved


def test_one_number_of_a_default_changes_and_the_rest_stay():
    usual = resolved()
    changed = resolved(**{"trust.malicious.1.2": 0.6, "game.x_max.3": 12})
    assert changed["trust"]["malicious"] == [[0.15, 0.6], [0.05, 0.65]]
    plans = [nashbed.load_scenario(each).plan for each in (usual, changed)]
    before, after = ([player["x_max"] for player in plan.game.players] for plan in plans)
    assert after == [*before[:2], 12, *before[3:]] != before
    assert resolved() == usual


def test_a_star_sets_every_entry_and_a_number_wins_over_it():
    found = resolved(**{"trust.malicious.2.2": 0.5, "trust.malicious.*.2": 0.7})
    assert found["trust"]["malicious"] == [[0.15, 0.7], [0.05, 0.5]]


def test_a_value_for_all_players_can_be_changed_for_one():
    assert resolved(**{"game.a": 0.003, "game.a.2": 0.001})["game"]["a"] == [
        0.003,
        0.001,
        *[0.003] * 6,
    ]


def test_lists_within_an_attacker():
    found = resolved(**{"attacker.8.to": [1, 2], "attacker.8.to.2": 4})
    assert [each["to"] for each in found["attacker"]] == [[1, 4], []]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("trust.malicious.0.1", "malicious has no entry 0; its entries count from 1 to 2"),
        ("trust.malicious.3.1", "malicious has no entry 3"),
        ("trust.malicious.1.2.1", "is not a list"),
        ("algorithm.rounds.1", "rounds is not a list"),
        ("network.edges.first", "edges is not a table"),
        ("nothing.1", "nothing is not a list"),
    ],
)
def test_a_place_that_is_not_there(key, message):
    with pytest.raises(nashbed.InputError, match=message):
        resolved(**{key: 1})


@pytest.mark.parametrize(
    ("before", "change", "after"),
    [
        ({}, {"loss.rate": 0.2}, {"loss": 0.2}),
        ({"loss": 0.1}, {"loss.burst": 5}, {"loss": {"rate": 0.1, "burst": 5}}),
        ({}, {"loss.burst": 5, "loss.rate": 0.2}, {"loss": {"rate": 0.2, "burst": 5}}),
        (
            {"loss": {"rate": 0.1, "burst": 5}},
            {"loss.rate": 0.2},
            {"loss": {"rate": 0.2, "burst": 5}},
        ),
        ({}, {"delay.2": 4}, {"delay": [0, 4]}),
        (
            {"outage": [{"player": 2, "from": 5}]},
            {"outage.1.until": 9},
            {"outage": [{"links": [], "player": 2, "from": 5, "until": 9}]},
        ),
    ],
)
def test_the_numbers_of_conditions(before, change, after):
    changes = {f"conditions.{key}": value for key, value in change.items()}
    assert after.items() <= resolved(conditions=before, **changes)["conditions"].items()


def test_the_numbers_of_a_limit():
    found = resolved(**{"algorithm.name": "relay", "limit.1.at_most": 99, "limit.1.weights.2": 3})
    assert found["limit"] == [{"weights": [1, 3, *[1] * 6], "at_most": 99}]


def test_a_new_choice_drops_the_options_of_the_old():
    old = {"trust": {"rule": "window", "params": {"nonsense": 1}, "malicious": [[0, 0.1]]}}
    trust = resolved(**old, **{"trust.rule": "content", "trust.quality": 0.5})["trust"]
    assert (trust.get("params", {}), trust["malicious"]) == ({}, [[0, 0.5]])
