"""Each node's relationships, outgoing and incoming, in runs of one type. Every pattern walks these."""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import kernel
from semipath.control import Control
from semipath.graph.derived import Kind
from semipath.graph.grouping import group_by
from semipath.graph.snapshot import Topology

OUT, IN = 0, 1

# Kernels find the arrays through a descriptor, which is a row of addresses. It has these words four times, for the
# merged layer and the overlay of each side, and then the deleted rows.
SLOTS, NODES, FIRST_RUN, RUN_TYPE, RUN_START, OTHER, EDGE, LAYER = range(8)
DELETED, DELETED_COUNT = 4 * LAYER, 4 * LAYER + 1


class _Layer(NamedTuple):
    """A slot is a node, or in an overlay a place in `nodes`. An arc is a relationship and its `other` end."""

    nodes: Indices
    first_run: Array
    run_type: Indices
    run_start: Array
    other: Indices
    edge: Indices
    first_arc: Array

    @property
    def described(self) -> list[int]:
        return [len(self.first_arc) - 1, *(array.ctypes.data for array in self[:-1])]


class Adjacency:
    """Compressed sparse rows for each side. An overlay shares its base's, and adds a layer for its own rows."""

    def __init__(self, topology: Topology, base: "Adjacency | None" = None) -> None:
        begin = 0 if base is None or topology.base is None else topology.base.edge_count
        ends, types = (topology.tail[begin:], topology.head[begin:]), topology.edge_type[begin:]
        by_type = group_by(types, len(topology.type_names))[1]
        node_count = topology.node_count if base is None else None
        own = [_layer(ends[side], ends[1 - side], types, by_type, begin, node_count) for side in (OUT, IN)]
        self.most_arcs: int = sum(int(np.diff(layer.first_arc).max(initial=0)) for layer in own)
        self.nbytes: int = sum(array.nbytes for layer in own for array in layer)
        self._merged: list[_Layer] = own if base is None else base._merged
        self._own, self._deleted = own, topology.deleted_edges
        described = [layer.described for layer in own]
        self._merged_described: list[list[int]] = described if base is None else base._merged_described
        if base is not None:
            self.most_arcs += base.most_arcs
        overlays = [[0] * LAYER] * 2 if base is None else described
        layers = [*self._merged_described[OUT], *overlays[OUT], *self._merged_described[IN], *overlays[IN]]
        self._descriptor = np.array([*layers, self._deleted.ctypes.data, len(self._deleted)], np.int64)
        self.address: int = self._descriptor.ctypes.data

    def first_arcs(self, side: int) -> Array:
        """For judging a node's degree: an overlay's arcs and nodes are left out."""
        return self._merged[side].first_arc


_ADJACENCY = Kind[Adjacency]("adjacency", is_lasting=True)


def adjacency_of(topology: Topology, control: Control) -> Adjacency:
    def build() -> Adjacency:
        return Adjacency(topology, None if topology.base is None else adjacency_of(topology.base, control))

    return topology.derived.get(_ADJACENCY, None, (), build, control)


def _layer(
    near: Indices, far: Indices, types: Indices, by_type: Indices, first_edge: int, node_count: int | None
) -> _Layer:
    nodes = np.zeros(0, np.int32)
    if node_count is None:
        nodes, slots = np.unique(near, return_inverse=True)
        near, node_count = slots.astype(np.int32), len(nodes)
    first_arc = np.zeros(node_count + 1, np.uint32)
    first_arc[1:] = np.cumsum(np.bincount(near, minlength=node_count))
    other, edge, arc_type = (np.empty(len(near), np.int32) for _ in range(3))
    _place_arcs(by_type, near, far, types, first_arc.copy(), other, edge, arc_type)
    edge += first_edge
    begins_run = np.ones(len(near) + 1, np.bool_)
    begins_run[1:-1] = arc_type[1:] != arc_type[:-1]
    begins_run[first_arc] = True
    run_start = np.flatnonzero(begins_run).astype(np.uint32)
    first_run = (np.cumsum(begins_run, dtype=np.uint32) - np.uint32(1))[first_arc]
    return _Layer(nodes, first_run, arc_type[run_start[:-1]], run_start, other, edge, first_arc)


@kernel
def _place_arcs(
    order: Indices, near: Indices, far: Indices, types: Indices, next_free: Array, other: Indices, edge: Indices,
    arc_type: Indices,
) -> None:  # fmt: skip
    for row in order:
        arc = next_free[near[row]]
        next_free[near[row]] += 1
        other[arc], edge[arc], arc_type[arc] = far[row], row, types[row]
