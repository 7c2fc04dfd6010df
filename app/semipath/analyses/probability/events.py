"""What may fail on the matching walks: relationships, and after them nodes, in one numbering."""

import hashlib
from dataclasses import dataclass
from typing import Self

import numpy as np

from semipath.analyses.probability.reading import Formulas, read_node_chances, read_worlds
from semipath.analyses.probability.worlds import Times, Worlds
from semipath.arrays import Array, Floats, Indices
from semipath.control import Control
from semipath.graph.grouping import distinct
from semipath.graph.snapshot import ElementIds, Snapshot
from semipath.product.region import Region
from semipath.product.what_if import Changes
from semipath.query.query import ProbabilityQuery

# A node and a relationship may have the same number, and must not fall alike.
_OF_A_NODE = np.uint64(0xA0761D6478BD642F)


@dataclass(frozen=True)
class Events:
    """`edges` and `nodes` are ascending rows. `chance` and `times` have an entry for each of both."""

    snapshot: Snapshot
    edges: Indices
    nodes: Indices
    chance: Floats
    times: Times

    @classmethod
    def on(
        cls,
        region: Region,
        snapshot: Snapshot,
        query: ProbabilityQuery,
        formulas: Formulas,
        changes: Changes,
        control: Control,
    ) -> Self:
        edges = distinct(region.steps >> 1, snapshot.topology.edge_count)
        chance, times = read_worlds(snapshot, edges, query, formulas, changes.among(edges), control)
        nodes, own = read_node_chances(snapshot, region, query, changes)
        if not query.importance:
            nodes, own = nodes[own < 1], own[own < 1]
        return cls(snapshot, edges, nodes, np.append(chance, own), times.padded(len(nodes)))

    def worlds(self, places: Indices, seed: int) -> Worlds:
        """Of the events at these ascending places."""
        topology, is_edge = self.snapshot.topology, places < len(self.edges)
        of_edges = _identities(topology.edge_ids, self.edges[places[is_edge]])
        of_nodes = _identities(topology.node_ids, self.nodes[places[~is_edge] - len(self.edges)])
        identities = np.append(of_edges, of_nodes ^ _OF_A_NODE)
        return Worlds.seeded(seed, identities, self.chance[places], self.times.take(places))


def _identities(ids: ElementIds, rows: Indices) -> Array:
    """From element ids, since a row depends on what else was pulled, and the draws must not."""
    if ids.texts is None:
        return ids.numbers[rows].astype(np.uint64)
    digests = (hashlib.blake2b(text.encode(), digest_size=8).digest() for text in ids.take(rows).to_pylist())
    return np.frombuffer(b"".join(digests), "<u8")
