"""The matching walks as a graph in which each arc has an owner: the relationship or node whose removal closes it."""

from dataclasses import dataclass

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.graph.digraph import SOURCE, TARGET, Digraph
from semipath.graph.rows import among
from semipath.graph.snapshot import Topology
from semipath.product.base import SILENT
from semipath.search.modes.path_graph import PathGraph


@dataclass(frozen=True)
class RemovalGraph:
    """`owner` is a place in the list of what may be removed. The place after the last is for arcs that always stay.

    `steps` has the graph's step for each arc, or SILENT. Each source has one vertex in `is_source`.
    """

    arcs: Digraph
    owner: Indices
    steps: Indices
    is_source: Mask
    is_target: Mask

    def between_two(self, is_joining: Mask) -> tuple[Digraph | None, Mask]:
        """With all sources as one vertex and all targets as another, and which arcs that keeps. None if they meet.

        What is joined to an end by arcs in `is_joining` becomes a part of that end.
        """
        fixed, number = self.arcs.with_arcs(is_joining), np.arange(len(self.arcs), dtype=np.int32) + 2
        near, far = fixed.reached_from(self.is_source), fixed.reversed().reached_from(self.is_target)
        number[near], number[far] = SOURCE, TARGET
        tail, head = number[self.arcs.tail], number[self.arcs.head]
        kept = (tail != head) & (tail != TARGET) & (head != SOURCE)
        return None if (near & far).any() else Digraph(len(self.arcs) + 2, tail[kept], head[kept]), kept

    def sources_cut_off(self, is_removed: Mask) -> Mask:
        left = self.arcs.with_arcs(~is_removed[self.owner])
        return self.is_source & ~left.reversed().reached_from(self.is_target)


@dataclass(frozen=True)
class Removable:
    """The relationships, or the nodes, that a cut may take. `rows` are the snapshot's, ascending."""

    topology: Topology
    rows: Indices
    are_nodes: bool

    def __len__(self) -> int:
        return len(self.rows)

    def along(self, walks: PathGraph) -> RemovalGraph:
        is_source, is_target = np.zeros((2, len(walks)), np.bool_)
        is_source[walks.first_entrance : walks.first_exit] = is_target[walks.first_exit :] = True
        return self._owning(walks, walks.walked, is_source, is_target)

    def ignoring_the_pattern(self, walks: PathGraph) -> RemovalGraph:
        """The same steps between the graph's own nodes, where a walk may take them in any order."""
        steps = np.unique(walks.walked[walks.walked != SILENT])
        nodes, ends = np.unique(
            self.topology.arrivals(np.concatenate([steps ^ 1, steps])), return_inverse=True
        )
        arcs = Digraph(len(nodes), *ends.astype(np.int32).reshape(2, -1))
        return self._owning(arcs, steps, among(nodes, walks.starts), among(nodes, walks.goals))

    def _owning(self, arcs: Digraph, steps: Indices, is_source: Mask, is_target: Mask) -> RemovalGraph:
        owner, is_step = np.full(len(steps), len(self), np.int32), steps != SILENT
        if not self.are_nodes:
            owner[is_step] = self._places(steps[is_step] >> 1)
            return RemovalGraph(arcs, owner, steps, is_source, is_target)
        # Each vertex of such a node is split in two. All walks through it then take one arc, which the node owns.
        of_vertex = np.full(len(arcs), len(self), np.int32)
        of_vertex[arcs.head[is_step]] = self._places(self.topology.arrivals(steps[is_step]))
        split, way_out = np.flatnonzero(of_vertex < len(self)), np.arange(len(arcs), dtype=np.int32)
        way_out[split] = len(arcs) + np.arange(len(split))
        tail = np.concatenate([way_out[arcs.tail], split], dtype=np.int32)
        return RemovalGraph(
            Digraph(len(arcs) + len(split), tail, np.concatenate([arcs.head, way_out[split]])),
            np.concatenate([owner, of_vertex[split]]),
            np.pad(steps, (0, len(split)), constant_values=SILENT),
            np.pad(is_source, (0, len(split))),
            np.pad(is_target, (0, len(split))),
        )

    def _places(self, rows: Array) -> Array:
        return np.where(among(rows, self.rows), self.rows.searchsorted(rows), len(self))
