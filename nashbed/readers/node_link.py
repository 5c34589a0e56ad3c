"""Formats that list nodes, and then edges between their ids: GraphML, GML and node-link JSON.

networkx's graph builders refuse files in common use (repeated edges, mixed directions, a bad
attribute that we never read) and skip nested graphs. So only the parsing is borrowed here.
"""

import json
import re
from typing import Any
from xml.parsers import expat

from nashbed.errors import InputError
from nashbed.network.ids import node_id
from nashbed.readers.network_builder import MAX_LINKS, NetworkBuilder
from nashbed.readers.text import NAME_THE_ENCODING, UNKNOWN, quoted

MAX_GML_BYTES = 8 * 2**20

_NOT_FINITE = re.compile(r'("[^"]*")|(?<=\s)[-+]?(?:nan|inf(?:inity)?)(?=\s*]|\s+[a-z])', re.I)
_FLAGS = {
    "true": True,
    "1": True,
    "directed": True,
    "false": False,
    "0": False,
    "undirected": False,
}


def read_graphml(text: str, builder: NetworkBuilder) -> None:
    parser = expat.ParserCreate(namespace_separator=" ")
    # Each open element's tag, and whether edges inside it go both ways.
    stack: list[tuple[str, bool]] = []
    graphs: list[str] = []
    edges: list[tuple[object, object, bool, str, dict[str, str]]] = []
    names: dict[str, str] = {}
    reading = ""  # The text that comes next belongs to this attribute of the last edge.

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal reading
        reading = ""
        tag, place = name.rpartition(" ")[2], f"line {parser.CurrentLineNumber}"
        parent, both_ways = stack[-1] if stack else ("", True)
        if not parent and tag != "graphml":
            raise builder.error(place, f"<{tag}> is not GraphML; export the network as GraphML")
        if parent == "data":
            tag = "data"  # Whatever an editor keeps in here is not the graph.
        elif tag == "key":
            names[attributes.get("id", "")] = attributes.get("attr.name", "")
        elif tag == "data" and parent == "edge":
            reading = names.get(attributes.get("key", ""), "")
        elif tag == "graph":
            graphs.extend([place] if parent == "graphml" else [])
            declared = _flag(attributes.get("edgedefault"), builder, place)
            if declared is not None or parent == "graphml":
                both_ways = builder.is_undirected(declared)
        elif tag == "node":
            # yEd draws a group as a node, but it is only a frame around other nodes.
            if "yfiles.foldertype" not in attributes:
                builder.declare_node(attributes.get("id"), place)
            else:
                builder.dropped["group"] += 1
        elif tag == "edge":
            own = _flag(attributes.get("directed"), builder, place)
            ends = attributes.get("source"), attributes.get("target")
            edges.append((*ends, both_ways if own is None else not own, place, {}))
        if tag == "hyperedge" or len(graphs) > 1:
            raise builder.error(place, "a second graph or a hyperedge; keep one graph of edges")
        if len(stack) > 100 or len(edges) > MAX_LINKS:
            raise builder.error(place, "too deeply nested or too many edges; export less")
        stack.append((tag, both_ways))

    def characters(data: str) -> None:
        if reading and stack[-1][0] == "data":
            edges[-1][-1][reading] = edges[-1][-1].get(reading, "") + data

    def refuse_entity(*_: object) -> None:
        place = f"line {parser.CurrentLineNumber}"
        raise builder.error(place, "XML entities can expand without bound; remove the DOCTYPE")

    parser.StartElementHandler = start
    parser.CharacterDataHandler = characters
    parser.EndElementHandler = lambda _: stack.pop()
    parser.EntityDeclHandler = refuse_entity
    # Nothing may precede an XML declaration; moving it up keeps the line numbers.
    text = re.sub(r"\A(\s+)(<\?xml[^>]*>)", r"\2\1", text)
    try:
        parser.Parse(text, True)
    except (expat.ExpatError, UnicodeError) as error:
        raise InputError(f"{builder.path} is not valid XML ({error}); export it again") from None
    for source, target, both_ways, place, values in edges:
        sender, receiver = (builder.declared_node(end, place) for end in (source, target))
        if builder.keeps(values):
            builder.add_link(sender, receiver, both_ways=both_ways)


def read_gml(text: str, builder: NetworkBuilder) -> None:
    import networkx as nx

    # networkx takes a quote in a comment for the start of a string, and skips the lines after it.
    text = re.sub(r'("[^"]*")|#.*', lambda match: _on_one_line(match[1] or ""), text)
    text = _NOT_FINITE.sub(lambda match: match[1] or f'"{match[0]}"', text)
    try:
        # Wrapped as an attribute of an empty graph, the file is parsed without being validated.
        parsed = nx.parse_gml(f"graph [ file [ {text} ] ]").graph
    except (nx.NetworkXError, ValueError, IndexError, TypeError, AttributeError) as error:
        reason = re.sub(r"\((\d+), \d+\)$", r"line \1", str(error))[-200:]
        raise InputError(f"{builder.path} is not valid GML ({reason}); correct it") from None
    file = parsed.get("file")
    graph = file.get("graph") if isinstance(file, dict) and len(parsed) == 1 else None
    if not isinstance(graph, dict) or "node" in file or "edge" in file:
        raise InputError(f"{builder.path}: put all nodes and edges inside a single `graph [ ]`")
    nodes, edges = (graph.get(name, []) for name in ("node", "edge"))
    nodes, edges = (each if isinstance(each, list) else [each] for each in (nodes, edges))
    builder.dropped["group"] += sum(map(_is_group, nodes))
    nodes = [node for node in nodes if not _is_group(node)]
    _add_records(builder, nodes, edges, graph.get("directed"))
    # networkx counts ids from 0 and keeps the nodes' own numbers as labels. Going by id would
    # give node 3's role and values to another.
    labels = [node_id(str(node.get("label"))) for node in nodes]
    if all(isinstance(label, int) for label in labels) and len(set(labels)) == len(labels):
        ids = (builder.declared_node(node["id"], "node list") for node in nodes)
        builder.rename(dict(zip(ids, labels, strict=True)))
        builder.notes.facts.append("nodes go by their labels")


def _is_group(node: object) -> bool:
    return isinstance(node, dict) and node.get("isGroup") == 1


def _on_one_line(string: str) -> str:
    return string.replace("\n", " ") + "\n" * string.count("\n")


def read_json(text: str, builder: NetworkBuilder) -> None:
    try:
        graph = json.loads(text, object_pairs_hook=_without_repeats)
    except ValueError as error:
        # In East Asian code pages, half of a letter can be a backslash.
        advice = NAME_THE_ENCODING if UNKNOWN in text else "correct it"
        raise InputError(f"{builder.path} is not valid JSON ({error}); {advice}") from None
    keys = [name for name in ("links", "edges") if isinstance(graph, dict) and name in graph]
    if len(keys) != 1 or not all(isinstance(graph.get(name), list) for name in ("nodes", *keys)):
        raise InputError(
            f'{builder.path} is not node-link JSON; give an object with a list "nodes", '
            'and one list "links" or "edges"'
        )
    nodes = [node if isinstance(node, dict) else {"id": node} for node in graph["nodes"]]
    edges = [
        {"source": edge[0], "target": edge[1]} if isinstance(edge, list) and edge[1:] else edge
        for edge in graph[keys[0]]
    ]
    if not any("id" in node for node in nodes):
        # D3 leaves ids out, and its links give the nodes' names or their positions.
        named = any(
            isinstance(edge, dict) and isinstance(edge.get("source"), str) for edge in edges
        )
        nodes = [{"id": node.get("name") if named else at} for at, node in enumerate(nodes)]
    _add_records(builder, nodes, edges, graph.get("directed"))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """json keeps only the last of two equal keys, which would lose nodes or links."""
    record = dict(pairs)
    if len(record) < len(pairs):
        for name in ("nodes", "links", "edges", "directed", "id", "source", "target"):
            if len({repr(value) for other, value in pairs if other == name}) > 1:
                raise ValueError(f"an object has the key {name!r} twice")
    return record


def _add_records(
    builder: NetworkBuilder, nodes: list[Any], edges: list[Any], directed: object
) -> None:
    both_ways = builder.is_undirected(_flag(directed, builder, "key `directed`"))
    for at, node in enumerate(nodes, 1):
        builder.declare_node(node.get("id") if isinstance(node, dict) else None, f"node {at}")
    for at, edge in enumerate(edges, 1):
        sender, receiver = (
            builder.declared_node(
                edge.get(end) if isinstance(edge, dict) else None, f"edge {at}, key `{end}`"
            )
            for end in ("source", "target")
        )
        if builder.keeps({name: edge[name] for name in edge if name not in ("source", "target")}):
            builder.add_link(sender, receiver, both_ways=both_ways)


def _flag(value: object, builder: NetworkBuilder, place: str) -> bool | None:
    if value is None:
        return None
    if (word := str(value).strip().lower()) not in _FLAGS:
        raise builder.error(
            place, f"{quoted(word)} is no direction; use one of {', '.join(_FLAGS)}"
        )
    return _FLAGS[word]
