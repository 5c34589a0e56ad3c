"""Graphviz's DOT, parsed by pydot. networkx's converter would skip the links in subgraphs."""

import io
import re
import warnings
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import Any

from nashbed.errors import InputError
from nashbed.network.ids import NodeId
from nashbed.readers.network_builder import NetworkBuilder

MAX_DOT_BYTES = 512 * 2**10
MAX_DOT_TOKENS = 40_000
"""pydot parses a block twice, so a token counts double for each subgraph around it."""
MAX_DOT_DEPTH = 7

_STRING = r'"(?:\\.|[^"\\])*+"'
_TOKEN = re.compile(rf"{_STRING}|/\*.*?(?:\*/|\Z)|(?://|#)[^\n]*|->|--|[\w.]+|\S", re.DOTALL)
_NAME = re.compile(rf"{_STRING}|<.*>|[^:]*", re.DOTALL)


def read_dot(text: str, builder: NetworkBuilder) -> None:
    import pydot

    text = _respelled(_tokens(text, builder), text)
    # pydot prints its syntax errors, and its grammar uses calls that pyparsing has deprecated.
    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings(action="ignore"):
        try:
            graphs = pydot.graph_from_dot_data(text)
        except (TypeError, ValueError, KeyError, AttributeError, AssertionError) as error:
            print(error)
            graphs = None
    if not graphs:
        reason = printed.getvalue().strip().rpartition("\n")[2][-200:]
        raise InputError(f"{builder.path} is not valid DOT ({reason}); correct it")
    undirected = builder.is_undirected(graphs[0].get_type() == "digraph")
    _GraphWalker(builder, undirected).block(graphs[0].obj_dict, "forward")


def _tokens(text: str, builder: NetworkBuilder) -> list[re.Match[str]]:
    """Catch what pydot would pass over in silence, or take minutes to parse."""
    depth = work = markup = 0
    closed, arrow, tokens = False, "--", []
    for match in _TOKEN.finditer(text):
        token, problem = match[0], ""
        if token.startswith(("/*", "//", "#")) and not markup:
            continue
        if markup or token == "<":  # Within an HTML label, only its brackets count.
            markup += token.count("<") - token.count(">")
            continue
        tokens.append(match)
        depth += (token == "{") - (token == "}")
        work += 2 ** max(depth - 1, 0)
        if closed and token != ";":
            problem = "text follows the graph's closing brace; keep one graph, and match its braces"
        elif token in ("->", "--") and token != arrow:
            problem = f"{token} in the wrong kind of graph; use -> in a digraph, and -- in a graph"
        elif work > MAX_DOT_TOKENS or depth > MAX_DOT_DEPTH:
            problem = "too large or too deeply nested for DOT; export GraphML or an edge list"
        if problem:
            line = text.count("\n", 0, match.start()) + 1
            raise builder.error(f"line {line}", problem)
        if not depth:
            closed = closed or token == "}"
            arrow = "->" if token.lower() == "digraph" else arrow
    return tokens


def _respelled(tokens: list[re.Match[str]], text: str) -> str:
    """Respell what pydot lacks: `;` between attributes, and `a, b` as the nodes `{a b}`."""
    words, in_list = [token[0] for token in tokens], False
    for at, word in enumerate(words[:-1]):
        in_list = word == "[" or (in_list and word != "]")
        if word == ";" and in_list:
            words[at] = ","
        elif word == "," and not in_list:
            before = words[at - 1]
            words[at - 1] = before[:-1] if tokens[at - 2][0] == "," else "{" + before
            words[at : at + 2] = " ", words[at + 1] + "}"
    ends = [0, *(token.end() for token in tokens)]
    gaps = (text[end : token.start()] for end, token in zip(ends, tokens, strict=False))
    return "".join(gap + word for gap, word in zip(gaps, words, strict=True)) + text[ends[-1] :]


class _GraphWalker:
    """Adds the statements of pydot's tree in the file's order, which defaults depend on."""

    def __init__(self, builder: NetworkBuilder, undirected: bool) -> None:
        self.builder = builder
        self.undirected = undirected
        self.subgraphs: dict[str, set[NodeId]] = {}
        self.directions: dict[str, str] = {}

    def block(self, graph: Mapping[str, Any], direction: str) -> set[NodeId]:
        """Add a graph or subgraph, and return its nodes. A name reopens an earlier subgraph."""
        name = graph["name"].strip('"')
        members = self.subgraphs.setdefault(name, set()) if name else set()
        direction = self.directions.get(name, direction) if name else direction
        statements = [
            (kind, statement)
            for kind in ("nodes", "edges", "subgraphs")
            for group in graph[kind].values()
            for statement in group
        ]
        for kind, statement in sorted(statements, key=lambda pair: pair[1]["sequence"]):
            given = {key.strip('"'): value for key, value in statement["attributes"].items()}
            own = str(given.get("dir", direction)).strip('"')
            if kind == "subgraphs":
                members |= self.block(statement, direction)
            elif kind == "edges":
                tails, heads = (self.endpoint(end, direction) for end in statement["points"])
                members |= tails | heads
                self.connect(tails, heads, own)
            elif statement["name"].lower() == "edge":
                direction = own
                if "dir" in given:
                    self.directions[name] = own
            elif statement["name"].lower() not in ("node", "graph"):
                members |= self.endpoint(statement["name"], direction)
        return members

    def endpoint(self, end: str | Mapping[str, Any], direction: str) -> set[NodeId]:
        if not isinstance(end, str):
            return self.block(end, direction)
        match = _NAME.match(end)  # What follows a colon is a port.
        name = match[0] if match else end
        if name.startswith(('"', "<")):
            name = name[1:-1].replace('\\"', '"')
        return {self.builder.add_node(name, "node list")}

    def connect(self, tails: set[NodeId], heads: set[NodeId], direction: str) -> None:
        """Links follow the arrows as Graphviz draws them."""
        if direction == "back":
            tails, heads = heads, tails
        both_ways = self.undirected or direction in ("both", "none")
        for sender in tails:
            for receiver in heads:
                self.builder.add_link(sender, receiver, both_ways=both_ways)
