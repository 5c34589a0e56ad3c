"""Collects the nodes and links that the reader of any network format finds."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from nashbed.errors import InputError, counted, some, suggest
from nashbed.network.ids import Link, NodeId, in_order
from nashbed.readers.cells import checked_id, comparable, loose_number, matches_any
from nashbed.readers.notes import Notes
from nashbed.readers.text import quoted

MAX_NODES = 200_000
MAX_LINKS = 2_000_000

_OFF = re.compile(r"no|off|open|down|inactive|disabled|out([-_ ]of[-_ ]service)?", re.IGNORECASE)
_LABEL = re.compile(r"|(.*_)?(id|key|name|label|index|n[or]\.?|number)|unnamed:_\d+")


@dataclass
class NetworkBuilder:
    """Collects one file's nodes and links. A `place` is like "line 3", and is for messages."""

    path: Path
    directed: bool | None
    """The user's option. It decides where the file states no direction."""
    notes: Notes
    leave_out: Mapping[str, object] | None
    """The user's option, for the links' attributes."""
    attributes: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """How often each unused attribute or column of the links has each value."""
    dropped: Counter[str] = field(default_factory=Counter)
    _listed: int = 0
    _ids: dict[str, NodeId] = field(default_factory=dict)
    _nodes: set[NodeId] = field(default_factory=set)
    _links: set[Link] = field(default_factory=set)

    def error(self, place: str, problem: str) -> InputError:
        return InputError(f"{self.path}, {place}: {problem}")

    def add_node(self, name: object, place: str) -> NodeId:
        if isinstance(name, float) and name.is_integer():
            name = int(name)
        if isinstance(name, bool) or not isinstance(name, int | float | str):
            found = "nothing" if name is None else quoted(str(name))
            raise self.error(place, f"expected a node's id, found {found}; give a number or a name")
        if (text := str(name)) not in self._ids:
            if len(self._nodes) >= MAX_NODES:
                raise self.error(place, f"more than {MAX_NODES:,} nodes; cut out a smaller part")
            self._ids[text] = checked_id(text, lambda _: f"{self.path}, {place}")
            self._nodes.add(self._ids[text])
        return self._ids[text]

    def declare_node(self, name: object, place: str) -> NodeId:
        """Add a node of a format that lists each once, so that two nodes never merge."""
        count = len(self._nodes)
        node = self.add_node(name, place)
        if len(self._nodes) == count:
            raise self.error(place, f"the id {node!r} is used twice; give each node its own")
        return node

    def declared_node(self, name: object, place: str) -> NodeId:
        """The end of a link, in a format that lists its nodes first."""
        count = len(self._nodes)
        node = self.add_node(name, place)
        if len(self._nodes) > count:
            raise self.error(place, f"{node!r} is not among the nodes; add it, or correct the id")
        return node

    def keeps(self, attributes: Mapping[str, object]) -> bool:
        """Whether a link with these attributes stays in."""
        kept = True
        for name, value in attributes.items():
            if isinstance(value, str | int | float):
                self.attributes[name][cell := str(value).strip()] += 1
                if self.leave_out and matches_any(cell, self.leave_out.get(name, [])):
                    kept = False
        self.dropped["left-out link"] += not kept
        return kept

    def add_link(self, sender: NodeId, receiver: NodeId, *, both_ways: bool) -> None:
        self._listed += 1
        if sender == receiver:
            self.dropped["self-loop"] += 1
            return
        self.dropped["repeated link"] += (sender, receiver) in self._links
        self._links.add((sender, receiver))
        if both_ways or self.directed is False:
            self._links.add((receiver, sender))
        self.require_room(len(self._links))

    def require_room(self, links: int) -> None:
        if links > MAX_LINKS:
            raise InputError(f"{self.path}: more than {MAX_LINKS:,} links; cut out a smaller part")

    def rename(self, names: dict[NodeId, NodeId]) -> None:
        """Give every node a new id, once all nodes and links are in."""
        self._nodes = {names[node] for node in self._nodes}
        self._links = {(names[sender], names[receiver]) for sender, receiver in self._links}

    def is_undirected(self, declared_directed: bool | None) -> bool:
        """Whether links go both ways, in a format where they do unless the file says otherwise."""
        if declared_directed is False and self.directed:
            raise InputError(
                f"{self.path} says that it is undirected, so its links have no sender; "
                "remove directed = true, or mark the graph as directed in the file"
            )
        return not (declared_directed or self.directed)

    def result(self) -> tuple[list[NodeId], list[Link]]:
        nodes = in_order(self._nodes)
        if not nodes:
            raise InputError(f"{self.path} holds no nodes; check the file, and the `format` option")
        self._note_reading()
        if self.leave_out is None:
            self._warn_of_idle_links()
        rank = {node: at for at, node in enumerate(nodes)}
        return nodes, sorted(self._links, key=lambda link: (rank[link[0]], rank[link[1]]))

    def _note_reading(self) -> None:
        facts, links = self.notes.facts, self._links
        one_way = sum((receiver, sender) not in links for sender, receiver in links)
        facts.append(
            f"{counted(len(self._nodes), 'node')}, {counted(len(links), 'link')} counting each "
            f"direction, {f'{one_way:,} of them one-way' if one_way else 'none one-way'}"
        )
        if dropped := [counted(count, what) for what, count in self.dropped.items() if count]:
            facts.append(f"dropped {some(dropped)}")
        if self.attributes and not self.notes.lists_columns:
            facts.append(f"ignored the links' {some(map(quoted, self.attributes), 8)}")
        spellings: dict[str, NodeId] = {}
        for node in in_order(node for node in self._nodes if isinstance(node, str)):
            if (other := spellings.setdefault(str(node).casefold(), node)) != node:
                self.notes.warnings.append(
                    f"{other!r} and {node!r} are read as two nodes; spell one node one way"
                )
                break
        for name, values in (self.leave_out or {}).items():
            if name not in self.attributes:
                advice = suggest(name, self.attributes)
                raise InputError(f"{self.path}: leave_out.{name}: no link has that; {advice}")
            if not any(matches_any(cell, values) for cell in self.attributes[name]):
                self.notes.warnings.append(f"leave_out.{name} matches no link; check its value")

    def _warn_of_idle_links(self) -> None:
        """A value such as 0 or false, on some links only, may say that they are not in use."""
        found = {}
        for name, cells in self.attributes.items():
            off = [cell for cell in cells if loose_number(cell) == 0 or _OFF.fullmatch(cell)]
            count = sum(cells[cell] for cell in off)
            if 0 < count < self._listed and not _LABEL.fullmatch(comparable(name)):
                where = f"column {name}" if name.isdecimal() else quoted(name)
                said = f"{where} is {' or '.join(off[:3])} on {counted(count, 'link')}"
                found[said] = _as_toml(name, off)
        if shown := list(found)[:4]:
            self.notes.warnings.append(
                f"{some(shown)}, and every listed link counts; to drop such links set "
                f"network.leave_out = {{ {some(map(found.get, shown))} }}, and to keep them all, "
                "network.leave_out = {}"
            )


def _as_toml(name: str, cells: list[str]) -> str:
    """The entry of `leave_out` that matches all these cells."""
    values = {
        json.dumps(False if cell.lower() == "false" else 0 if loose_number(cell) == 0 else cell)
        for cell in cells
    }
    value = values.pop() if len(values) == 1 else f"[{', '.join(sorted(values))}]"
    return f"{name if name.isascii() and name.isidentifier() else json.dumps(name)} = {value}"
