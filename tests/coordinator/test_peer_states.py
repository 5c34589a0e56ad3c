"""What the coordinator's table of states promises, over every path through it."""

from typing import get_args

from nashbed_coordinator.peers import Change, Peer


def reachable(state, honest):
    """The states after one change or more."""
    found, frontier = set(), {state}
    while frontier:
        peer, start = Peer(1, "", honest), frontier.pop()
        for change in get_args(Change):
            peer.state = start
            if peer.change_state(change) and peer.state not in found:
                found.add(peer.state)
                frontier.add(peer.state)
    return found


def test_an_honest_player_can_always_return():
    states = reachable("away", honest=True)
    assert states == {"away", "briefed", "waiting", "present", "late"}
    assert all("present" in reachable(state, honest=True) for state in states)


def test_an_attacker_arrives_once():
    states = reachable("away", honest=False)
    assert states == {"briefed", "waiting", "present", "gone"}
    assert all(state not in reachable(state, honest=False) for state in states)
