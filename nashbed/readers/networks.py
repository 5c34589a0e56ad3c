"""A network file, in any format."""

import re
from pathlib import Path
from typing import Any

from nashbed.errors import InputError, suggest
from nashbed.network.ids import Link, NodeId
from nashbed.readers.dot import MAX_DOT_BYTES, read_dot
from nashbed.readers.edge_lists import edge_table, has_edge_header, read_edges
from nashbed.readers.k7 import add_links, parse_k7
from nashbed.readers.matrices import (
    Orientation,
    is_matrix,
    is_matrix_market,
    read_matrix,
    read_matrix_market,
)
from nashbed.readers.network_builder import NetworkBuilder
from nashbed.readers.node_link import MAX_GML_BYTES, read_gml, read_graphml, read_json
from nashbed.readers.notes import Notes
from nashbed.readers.pajek import read_pajek
from nashbed.readers.text import decode

MAX_NETWORK_BYTES = 64 * 2**20

_READERS = {
    "graphml": ("GraphML", read_graphml),
    "gml": ("GML", read_gml),
    "json": ("node-link JSON", read_json),
    "pajek": ("Pajek", read_pajek),
    "dot": ("DOT", read_dot),
}
FORMATS = (*_READERS, "k7", "edges", "matrix")

_LIMITS_BYTES = {"dot": MAX_DOT_BYTES, "gml": MAX_GML_BYTES}
_EXTENSIONS = {
    ".graphml": "graphml",
    ".gml": "gml",
    ".k7": "k7",
    ".json": "json",
    ".net": "pajek",
    ".paj": "pajek",
    ".dot": "dot",
    ".gv": "dot",
    ".edges": "edges",
    ".edgelist": "edges",
}
_LEADING_COMMENTS = re.compile(r"(?:\s+|(?:#|%|//).*|/\*(?s:.*?)\*/)*+")
_OPENINGS = {
    "graphml": r"<[?!]|<\w+[\s>]",
    "k7": r"\{.*\}\s*\n[^{:\n]*\bpdr\b",
    "json": r'\{\s*["}]|\[\s*[\[{]',
    "pajek": r"\*(?:network|vertices)",
    "gml": r"(?:(?:creator|version)\s.*\s+)*graph\s*\[",
    "dot": r'(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[\w.]+)?\s*\{',
}


def read_network(
    path: Path,
    *,
    format: str | None = None,
    directed: bool | None = None,
    matrix: Orientation | None = None,
    encoding: str | None = None,
    notes: Notes | None = None,
    **options: Any,
) -> tuple[list[NodeId], list[Link]]:
    """All nodes, and the distinct (sender, receiver) links between them, both in id order."""
    if format is not None and format not in FORMATS:
        raise InputError(f"{path}: format {format!r} is unknown; {suggest(format, FORMATS)}")
    by_name = _EXTENSIONS.get(Path(path.name.lower().removesuffix(".gz")).suffix)
    limit_bytes = _LIMITS_BYTES.get(format or by_name or "", MAX_NETWORK_BYTES)
    text = decode(path, encoding=encoding, limit_bytes=limit_bytes)
    if not text.strip():
        raise InputError(f"{path} is empty; fill it in or export it again")
    format = format or _by_content(text) or by_name
    if len(text) > (limit := _LIMITS_BYTES.get(format or "", MAX_NETWORK_BYTES)):
        raise InputError(f"{path} is over the {limit:,} bytes allowed for {format}; use GraphML")
    if matrix and format not in (None, "matrix"):
        raise InputError(f'{path} is read as {format}; remove `matrix`, or set format = "matrix"')

    builder = NetworkBuilder(path, directed, notes or Notes(), options.get("leave_out"))
    if format in _READERS:
        kind, reader = _READERS[format]
        builder.notes.facts.append(kind)
        try:
            reader(text, builder)
        except RecursionError:
            raise InputError(f"{path} is nested too deeply; export a flat graph") from None
    elif format == "k7":
        add_links(parse_k7(path, text, notes=builder.notes, **options), builder)
        return builder.result()
    elif is_matrix_market(text):
        read_matrix_market(text, builder, matrix)
    else:
        table = edge_table(text, builder, **options)
        undecided = not (format or matrix or table.columns or has_edge_header(table))
        if matrix or format == "matrix" or (undecided and is_matrix(table)):
            read_matrix(table, builder, matrix)
        else:
            read_edges(table, builder, certain=format == "edges")
            return builder.result()
    if options.get("columns"):
        raise InputError(f"{path} is not read as an edge list; remove `columns`")
    return builder.result()


def _by_content(text: str) -> str | None:
    comments = _LEADING_COMMENTS.match(text)
    head = text[comments.end() if comments else 0 :][:20_000]
    return next((name for name, start in _OPENINGS.items() if re.match(start, head, re.I)), None)
