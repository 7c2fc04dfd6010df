"""Which labels a graph has, and which types of relationship lead from one to another."""

from typing import Any

import numpy as np

from semipath.graph.snapshot import Snapshot
from semipath.service.explorer.names import Names
from semipath.service.explorer.spreading import users_edges

_MOST_LINKS = 60


def schema_of(snapshot: Snapshot, names: Names) -> dict[str, Any]:
    """A node counts under its rarest label. `busiest` selects the node from which the most of a link's kind lead."""
    topology, width = snapshot.topology, len(names.labels)
    edges = users_edges(topology)
    tails, heads = topology.tail[edges], topology.head[edges]
    kinds = (topology.edge_type[edges].astype(np.int64) * width + names.label_of[tails]) * width
    kinds += names.label_of[heads]
    found, counts = np.unique(kinds, return_counts=True)
    links = []
    for place in np.argsort(-counts, kind="stable")[:_MOST_LINKS]:
        kind = int(found[place])
        links.append(
            {
                "type": topology.type_names[kind // width // width],
                "tail": kind // width % width,
                "head": kind % width,
                "count": int(counts[place]),
                "busiest": names.selector(snapshot, int(np.bincount(tails[kinds == kind]).argmax())),
            }
        )
    sizes = np.bincount(names.label_of[topology.nodes()], minlength=width).tolist()
    return {
        "labels": [{"name": name, "count": count} for name, count in zip(names.labels, sizes, strict=True)],
        "links": links,
        "links_left_out": len(found) - len(links),
    }
