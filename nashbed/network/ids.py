"""Node ids: integers or names."""

import re
from collections.abc import Iterable

NodeId = int | str
Link = tuple[NodeId, NodeId]
"""(sender, receiver)"""

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?")


def node_id(name: NodeId) -> NodeId:
    """Give an id its one form, so that 3 in a scenario and "3" in a file are the same node."""
    text = str(name).strip()
    return int(text) if _INTEGER.fullmatch(text) else text


def all_numbers(ids: Iterable[NodeId]) -> bool:
    return all(_NUMBER.fullmatch(str(node)) for node in ids)


def in_order(ids: Iterable[NodeId]) -> list[NodeId]:
    """Sort ascending: by value if all ids are numbers, and otherwise as text."""
    nodes = sorted(ids, key=str)
    if all_numbers(nodes):
        nodes.sort(key=lambda node: node if isinstance(node, int) else float(node))
    return nodes
