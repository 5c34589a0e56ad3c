"""Decides on a request to inject an attacker. The request comes from the attacker itself."""

from collections.abc import Mapping
from typing import Any

from zmq.utils import z85

from nashbed.errors import some
from nashbed.network.ids import NodeId
from nashbed.scenario.schema import checked_id

from .peers import Injection, Peer

MAX_INJECTED = 64


def enrol(peers: Mapping[NodeId, Peer], key: Any, request: Any) -> Peer:
    """Return the new peer, or raise ValueError with the reason for the user."""
    injected = sum(peer.injection is not None for peer in peers.values())
    if injected >= MAX_INJECTED:
        raise ValueError(f"this run has had its {MAX_INJECTED} injected attackers; start another")
    match request:
        case {"id": name, "script": str(script), "to": list(to), "from": list(senders)} if to:
            pass
        case _:
            raise ValueError("the request is malformed")
    if not _is_key(key) or any(peer.key == key for peer in peers.values()):
        raise ValueError("the key is malformed or taken")
    free = (f"injected-{number}" for number in range(injected + 1, injected + len(peers) + 2))
    node = next(each for each in free if each not in peers) if name is None else checked_id(name)
    if node in peers:
        raise ValueError(f"--id {node}: that id is taken in this run; choose another")
    label = "".join(filter(str.isprintable, script[:80]))
    injection = Injection(label, _honest(peers, "--from", senders), _honest(peers, "--to", to))
    if not all(peers[sender].broadcasts for sender in injection.senders):
        raise ValueError(
            "--from: this algorithm writes to each neighbour alone, and its players do not know an "
            "injected attacker; leave --from out, or put the attacker into the scenario"
        )
    return Peer(node, key, honest=False, injection=injection)


def _is_key(key: Any) -> bool:
    return isinstance(key, str) and len(key) == 40 and set(key.encode()) <= set(z85.Z85CHARS)


def _honest(peers: Mapping[NodeId, Peer], option: str, names: list[Any]) -> list[NodeId]:
    nodes = dict.fromkeys(map(checked_id, names[: 2 * len(peers)]))
    honest = [peer.id for peer in peers.values() if peer.honest]
    if unknown := [node for node in nodes if node not in honest]:
        raise ValueError(
            f"{option} {unknown[0]}: no honest player has that id; choose from {some(honest)}"
        )
    return [node for node in honest if node in nodes]
