"""Pajek's .net format.

networkx reads every section after the first as more of the first, and knows no list sections.
"""

import re

from nashbed.network.ids import NodeId, node_id
from nashbed.readers.cells import number
from nashbed.readers.delimiters import split_words
from nashbed.readers.network_builder import MAX_NODES, NetworkBuilder
from nashbed.readers.text import quoted

_Lines = list[tuple[str, list[str]]]
"""Each line's place and words."""

_LINK_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_VALUE_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(text: str, builder: NetworkBuilder) -> None:
    nodes: list[NodeId] | None = None
    previous = ""
    for (place, heading), *lines in _sections(text, builder):
        name = heading[0].lower()
        if name == "*vertices" and previous not in _VALUE_SECTIONS:
            if nodes is not None:
                raise builder.error(place, "a second network starts here; keep one in the file")
            nodes = _vertices(place, heading, lines, builder)
        elif name in _LINK_SECTIONS:
            if nodes is None:
                raise builder.error(place, "links come before the nodes; start with *Vertices N")
            if name == "*matrix":
                _matrix(place, lines, nodes, builder)
            else:
                _links(name, lines, nodes, builder)
        elif name not in ("*network", "*vertices", *_VALUE_SECTIONS):
            sections = ", ".join(_LINK_SECTIONS)
            raise builder.error(place, f"section {quoted(name)} is unknown; use {sections}")
        previous = name


def _sections(text: str, builder: NetworkBuilder) -> list[_Lines]:
    sections: list[_Lines] = []
    for at, line in enumerate(text.split("\n"), 1):
        words = split_words(line)
        if not words or words[0].startswith("%"):
            continue
        if words[0].startswith("*"):
            sections.append([])
        elif not sections:
            raise builder.error(
                f"line {at}", "a Pajek file starts with *Vertices N; add it, or set `format`"
            )
        sections[-1].append((f"line {at}", words))
    return sections


def _vertices(
    place: str, heading: list[str], lines: _Lines, builder: NetworkBuilder
) -> list[NodeId]:
    """Nodes go by label where each has its own, and otherwise by number."""
    count = _whole(heading[1] if heading[1:] else "", MAX_NODES, place, builder)
    labels = {
        _whole(words[0], count, at, builder): (words[1], at) for at, words in lines if words[1:]
    }
    if len({node_id(label) for label, _ in labels.values()} - {""}) < count:
        labels = {n: (str(n), place) for n in range(1, count + 1)}
    return [builder.declare_node(*labels[n]) for n in range(1, count + 1)]


def _links(section: str, lines: _Lines, nodes: list[NodeId], builder: NetworkBuilder) -> None:
    for place, words in lines:
        ends = words if section.endswith("list") else [*words, ""][:2]
        sender, *receivers = (nodes[_whole(end, len(nodes), place, builder) - 1] for end in ends)
        if not builder.keeps({"weight": words[2]} if len(words) > len(ends) else {}):
            continue
        for receiver in receivers:
            builder.add_link(sender, receiver, both_ways=section.startswith("*edges"))


def _matrix(place: str, lines: _Lines, nodes: list[NodeId], builder: NetworkBuilder) -> None:
    """Pajek defines the row as the sender."""
    if len(lines) != len(nodes) or any(len(words) != len(nodes) for _, words in lines):
        raise builder.error(place, f"give this matrix {len(nodes)} rows of {len(nodes)} numbers")
    for sender, (at, words) in zip(nodes, lines, strict=True):
        for receiver, word in zip(nodes, words, strict=True):
            if (value := number(word, ".")) is None:
                raise builder.error(at, f"{quoted(word)} is not a number; write 0 for no link")
            if value:
                builder.add_link(sender, receiver, both_ways=False)


def _whole(word: str, most: int, place: str, builder: NetworkBuilder) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", word) or not 1 <= int(word) <= most:
        raise builder.error(place, f"found {quoted(word)}; write a number from 1 to {most:,}")
    return int(word)
