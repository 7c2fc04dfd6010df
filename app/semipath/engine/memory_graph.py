"""A graph that is wholly in memory."""

from typing import Any

import numpy as np

from semipath.control import Control
from semipath.engine.source import Graph, Needs
from semipath.graph.snapshot import MEMO_TYPE, Snapshot


class MemoryGraph(Graph):
    def __init__(self, snapshot: Snapshot) -> None:
        self._whole = snapshot

    def _snapshot(self, needs: Needs, control: Control) -> Snapshot:
        return self._whole

    def describe(self) -> dict[str, Any]:
        snapshot, topology = self._whole, self._whole.topology
        counts = np.bincount(topology.edge_type, minlength=len(topology.type_names)).tolist()
        types = dict(sorted(zip(topology.type_names, counts, strict=True)))
        types.pop(MEMO_TYPE, None)
        return {
            "nodes": topology.node_count,
            "relationships": sum(types.values()),
            "types": types,
            "labels": {label: int(mask.sum()) for label, mask in sorted(snapshot.labels.items())},
            "node_properties": sorted(snapshot.node_properties),
            "relationship_properties": sorted(snapshot.edge_properties),
            "key": snapshot.key,
        }

    def __repr__(self) -> str:
        topology = self._whole.topology
        return f"<semipath graph: {topology.node_count:,} nodes, {topology.edge_count:,} relationships>"
