"""The nodes nearest to some others, by number of steps."""

import numpy as np

from semipath.arrays import Array
from semipath.control import Control
from semipath.graph.derived import Kind
from semipath.graph.grouping import group_by
from semipath.graph.overlay import rows_by_id
from semipath.graph.snapshot import MEMO_TYPE, Topology


class _Adjacency:
    def __init__(self, topology: Topology, undirected: bool) -> None:
        edges = users_edges(topology)
        tail, head = topology.tail[edges], topology.head[edges]
        if undirected:
            tail, head = np.concatenate([tail, head]), np.concatenate([head, tail])
        self.first, order = group_by(tail, topology.node_count)
        self.neighbours = head[order]
        self.nbytes = self.first.nbytes + self.neighbours.nbytes

    def of(self, nodes: Array) -> Array:
        counts = self.first[nodes + 1] - self.first[nodes]
        shifts = np.repeat(self.first[nodes] - (np.cumsum(counts) - counts), counts)
        found: Array = self.neighbours[shifts + np.arange(len(shifts))]
        return found


_NEIGHBOURS = Kind[_Adjacency]("neighbours")


def spread(topology: Topology, seeds: Array, most: int, undirected: bool, control: Control) -> Array:
    """The seeds, which are distinct, and then what they reach, nearest first, until there are `most` nodes."""
    adjacency = topology.derived.get(
        _NEIGHBOURS, undirected, (), lambda: _Adjacency(topology, undirected), control
    )
    seen = np.zeros(topology.node_count, np.bool_)
    rings, room = [seeds], most - len(seeds)
    while room > 0 and len(rings[-1]):
        control.check()
        seen[rings[-1]] = True
        reached = adjacency.of(rings[-1])
        rings.append(np.unique(reached[~seen[reached]])[:room])
        room -= len(rings[-1])
    return np.concatenate(rings)


def hub(topology: Topology) -> int:
    """The node that most relationships leave."""
    nodes = rows_by_id(topology.node_ids)
    degrees = np.bincount(topology.tail[users_edges(topology)], minlength=topology.node_count)
    return int(nodes[degrees[nodes].argmax()])


def users_edges(topology: Topology) -> Array:
    """The rows of all relationships but memos and deleted ones."""
    is_users = np.array([name != MEMO_TYPE for name in topology.type_names], bool)
    edges = rows_by_id(topology.edge_ids)
    kept: Array = edges[is_users[topology.edge_type[edges]]]
    return kept
