"""[network] and the attackers' links, resolved into a Network."""

from collections import Counter
from functools import partial

from nashbed.errors import InputError, some, suggest
from nashbed.network import generators
from nashbed.network.graph import Network, why_not_connected
from nashbed.network.ids import Link, NodeId, in_order
from nashbed.scenario.inputs import Inputs
from nashbed.scenario.schema import MAX_LINKS, MAX_NODES, checked_id
from nashbed.scenario.schema.attacker import AttackerTable
from nashbed.scenario.schema.files import FileOptions
from nashbed.scenario.schema.network import NetworkTable

KEYS_OF_SOURCE = {
    "edges": ("edges",),
    "file": ("file", "format", "matrix", *FileOptions.model_fields),
    "ring": ("generator", "players"),
    "ring-with-chords": ("generator", "players", "chords", "seed"),
    "random": ("generator", "players", "links", "seed"),
    "geometric": ("generator", "players", "radius", "seed"),
}
SOURCE_KEYS = sorted({key for keys in KEYS_OF_SOURCE.values() for key in keys})


def resolve_network(
    table: NetworkTable,
    attackers: list[AttackerTable],
    inputs: Inputs,
    measured: tuple[list[NodeId], list[Link]] | None = None,
) -> Network:
    """`measured` are the nodes and links of a radio trace, for a table that gives none."""
    nodes, links = _read(table, inputs, measured)
    if table.directed is False:
        links += [(receiver, sender) for sender, receiver in links]
    attackers = _without_eavesdroppers(attackers, set(nodes))
    malicious = _attach(attackers, nodes, links)
    links = [link for link in dict.fromkeys(links) if link[0] != link[1]]
    honest = in_order(set(nodes) - malicious)
    if not honest:
        raise InputError("network: it has no honest player; add nodes that are not attackers")
    if table.largest_component:
        everyone, honest = honest, _largest_component(honest, links)
        if len(honest) == 1 < len(everyone):
            raise InputError(
                "network.largest_component: no two honest players reach each other, so only one "
                f"would be left. {_cures(everyone, links)}"
            )
        kept = malicious.union(honest)
        if gone := [
            node for each in attackers for node in each.to + each.hears if node not in kept
        ]:
            raise InputError(
                f"attacker: {some(gone)} is outside the largest component; pick another"
            )
        listed, links = len(links), [link for link in links if kept.issuperset(link)]
        outside = [node for node in everyone if node not in kept]
        dropped = f"{some(outside, 8)}, with {listed - len(links):,} of {listed:,} links"
        inputs.readings.append(
            f"network.largest_component: kept {len(honest):,} of {len(everyone):,} honest players; "
            f"dropped {dropped if outside else 'nothing'}"
        )
    if len(honest) + len(malicious) > MAX_NODES or len(links) > MAX_LINKS:
        raise InputError(
            f"network: {len(honest) + len(malicious):,} nodes and {len(links):,} links are past "
            f"the limits of {MAX_NODES:,} and {MAX_LINKS:,}; use a part of it"
        )
    if not table.allow_disconnected and (why := why_not_connected(honest, links)):
        raise InputError(
            f"network: the honest players are not strongly connected: {why}. "
            f"{_cures(honest, links)}, or set "
            "network.largest_component = true to keep the largest strongly connected part, or "
            "network.allow_disconnected = true to study it as it is"
        )
    return Network(tuple(honest), tuple(in_order(malicious)), tuple(links))


def _cures(honest: list[NodeId], links: list[Link]) -> str:
    if why_not_connected(honest, links + [(receiver, sender) for sender, receiver in links]):
        return "Add links"
    return "If every link works both ways, set network.directed = false. Otherwise add links"


def _read(
    table: NetworkTable, inputs: Inputs, measured: tuple[list[NodeId], list[Link]] | None
) -> tuple[list[NodeId], list[Link]]:
    given = [key for key in ("edges", "file", "generator") if getattr(table, key) is not None]
    if measured and not given:
        _refuse_other_keys(table, (), "a trace")
        return list(measured[0]), list(measured[1])
    if len(given) != 1:
        raise InputError("network: give exactly one of edges, file and generator")
    source = table.generator or given[0]
    _refuse_other_keys(table, KEYS_OF_SOURCE[source], source)
    if table.edges is not None:
        links = [(sender, receiver) for sender, receiver in table.edges]
        return [node for link in links for node in link], links
    if table.file is None:
        if table.players is None:
            raise InputError("network.players: is missing; say how many nodes to generate")
        return list(range(1, table.players + 1)), _generate(table, table.players)
    from nashbed.readers.networks import read_network

    options = table.model_dump(include={"directed", *KEYS_OF_SOURCE["file"]} - {"file"})
    (nodes, links), table.file = inputs.read_data(
        "network.file", table.file, partial(read_network, **options)
    )
    try:
        return [checked_id(node) for node in nodes], links
    except ValueError as error:
        raise InputError(f"network.file: {error}") from None


def _refuse_other_keys(table: NetworkTable, allowed: tuple[str, ...], source: str) -> None:
    for key in SOURCE_KEYS:
        if getattr(table, key) is not None and key not in allowed:
            raise InputError(f"network.{key}: has no meaning with {source}; remove it")


def _generate(table: NetworkTable, players: int) -> list[Link]:
    """Generate the links, and write the defaults that were used back into the table."""
    if table.generator == "ring":
        return generators.ring(players)
    table.seed = 1 if table.seed is None else table.seed
    if table.generator == "geometric":
        if table.radius is None or table.radius[0] > table.radius[1]:
            raise InputError("network.radius: give the range of radio ranges, such as [0.3, 0.6]")
        if players**2 * min(sum(table.radius) / 2, 1) ** 2 > 2 * MAX_LINKS:
            raise InputError(f"network.radius: gives more than {MAX_LINKS:,} links; shorten it")
        return generators.geometric(players, (table.radius[0], table.radius[1]), table.seed)
    most = players * (players - 1)
    if table.generator == "random":
        table.links = min(3 * players, most) if table.links is None else table.links
        if not players <= table.links <= most:
            raise InputError(f"network.links: {players} players need {players} to {most} links")
        return generators.random(players, table.links, table.seed)
    table.chords = min(players // 2, most - players) if table.chords is None else table.chords
    if table.chords > most - players:
        raise InputError(f"network.chords: a ring of {players} has room for {most - players}")
    return generators.ring_with_chords(players, table.chords, table.seed)


def _without_eavesdroppers(tables: list[AttackerTable], known: set[NodeId]) -> list[AttackerTable]:
    ids = Counter(each.id for each in tables)
    if twice := [node for node, count in ids.items() if count > 1]:
        raise InputError(f"attacker.id: {twice[0]} is listed twice; give each its own id")
    attackers = [each for each in tables if each.id in known or each.to or not each.hears]
    for attacker in attackers:
        if any(isinstance(each, list) for each in attacker.hears):
            raise InputError(
                f"attacker.from: {attacker.id} is a node, so it lists senders; only an "
                "eavesdropper, which has a new id and no `to`, can tap the links of others"
            )
    return attackers


def _attach(attackers: list[AttackerTable], nodes: list[NodeId], links: list[Link]) -> set[NodeId]:
    """Add the links of `to` and `from`, and return the attackers' ids."""
    malicious: set[NodeId] = set()
    known = set(nodes)
    for attacker in attackers:
        if attacker.id not in known and not attacker.to:
            raise InputError(
                f"attacker.id: {attacker.id} is not a node of the network; attach it with "
                f"`to` and `from`, or {_nearest(attacker.id, known)}"
            )
        malicious.add(attacker.id)
    for attacker in attackers:
        for key, ends in ("to", attacker.to), ("from", attacker.hears):
            for node in ends:
                if node not in known and node not in malicious:
                    cure = _nearest(node, known)
                    raise InputError(f"attacker.{key}: {node} is not a node of the network; {cure}")
                links.append((attacker.id, node) if key == "to" else (node, attacker.id))
    return malicious


def _nearest(node: NodeId, known: set[NodeId]) -> str:
    if isinstance(node, int):
        return f"choose from {some(in_order(known))}"
    return suggest(node, map(str, in_order(known)))


def _largest_component(honest: list[NodeId], links: list[Link]) -> list[NodeId]:
    import networkx

    place = {node: index for index, node in enumerate(honest)}
    graph = networkx.DiGraph(link for link in links if link[0] in place and link[1] in place)
    graph.add_nodes_from(honest)
    parts = networkx.strongly_connected_components(graph)
    return in_order(max(parts, key=lambda part: (len(part), -min(map(place.__getitem__, part)))))
