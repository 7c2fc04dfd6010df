"""Small graphs, written out in a test."""

from dataclasses import replace

import numpy as np

from semipath.graph.column import Column
from semipath.graph.snapshot import ElementIds, Snapshot, Topology
from semipath.graph.source import MemoryGraph

LARGEST_ID = 2**63 - 1


def graph_of(edges, nodes=()):
    """`edges` are (source, type, target, properties); a bare value stands for {"w": value}.

    `nodes` lists keys, or maps them to properties, with the labels under "labels".
    """
    nodes = dict(nodes) if isinstance(nodes, dict) else {key: {} for key in nodes}
    for source, _, target, _ in edges:
        nodes.setdefault(source, {})
        nodes.setdefault(target, {})
    keys, types = list(nodes), sorted({edge[1] for edge in edges})
    number = {key: place for place, key in enumerate(keys)}
    node_columns = _columns(nodes.values())
    node_columns.pop("labels", None)
    labels = {label for properties in nodes.values() for label in properties.get("labels", ())}
    return MemoryGraph(
        Snapshot.build(
            Column.from_values(keys),
            [number[edge[0]] for edge in edges],
            [number[edge[2]] for edge in edges],
            [types.index(edge[1]) for edge in edges],
            types,
            _columns([edge[3] if isinstance(edge[3], dict) else {"w": edge[3]} for edge in edges]),
            node_columns,
            {
                label: np.array([label in node.get("labels", ()) for node in nodes.values()])
                for label in labels
            },
        )
    )


def with_ids(graph, node_ids, edge_ids, **fields):
    """The same graph, with these numbers in its element ids and with other `fields` of its snapshot."""
    snapshot, old = graph._whole, graph._whole.topology
    ids = ElementIds("n", np.array(node_ids, np.int64)), ElementIds("r", np.array(edge_ids, np.int64))
    topology = Topology(*ids, old.tail, old.head, old.edge_type, old.type_names)
    return MemoryGraph(replace(snapshot, topology=topology, **fields))


def _columns(records):
    names = {name for record in records for name in record}
    return {name: Column.from_values([record.get(name) for record in records]) for name in names}


def grid_edges(side, value):
    """Both ways between neighbours; `value()` gives each edge's."""
    cells = [(x, y) for x in range(side) for y in range(side)]
    return [
        (x * side + y, "R", (x + dx) * side + y + dy, value())
        for x, y in cells
        for dx, dy in ((0, 1), (1, 0), (0, -1), (-1, 0))
        if 0 <= x + dx < side and 0 <= y + dy < side
    ]


def values_by_pair(answer):
    return {(row["source"]["id"], row["target"]["id"]): row["value"] for row in answer.results}
