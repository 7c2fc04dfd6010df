"""A few relationships and their ends, as a snapshot of their own."""

from dataclasses import replace

import numpy as np

from semipath.arrays import Indices
from semipath.graph.snapshot import ElementIds, Snapshot, Topology


def around(snapshot: Snapshot, edges: Indices) -> Snapshot:
    whole = snapshot.topology
    nodes, ends = np.unique(np.concatenate([whole.tail[edges], whole.head[edges]]), return_inverse=True)
    tail, head = ends.astype(np.int32).reshape(2, -1)
    ids = _taken(whole.node_ids, nodes), _taken(whole.edge_ids, edges)
    return replace(
        snapshot,
        topology=Topology(*ids, tail, head, whole.edge_type[edges], whole.type_names),
        edge_properties={name: column.take(edges) for name, column in snapshot.edge_properties.items()},
        node_properties={name: column.take(nodes) for name, column in snapshot.node_properties.items()},
        labels={name: mask[nodes] for name, mask in snapshot.labels.items()},
    )


def _taken(ids: ElementIds, rows: Indices) -> ElementIds:
    return ElementIds(ids.prefix, ids.numbers[rows], None if ids.texts is None else ids.take(rows))
