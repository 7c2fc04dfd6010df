"""A directed graph as a plain list of arcs, and the searches on it that take linear time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.compiling import kernel
from semipath.graph.grouping import group_by

UNREACHED = -1
SOURCE, TARGET = 0, 1
"""The two ends, in a digraph that has one of each."""


@dataclass(eq=False)
class Digraph:
    """Arc i leads from `tail[i]` to `head[i]`. Vertices are numbered from 0, and the arrays never change."""

    vertex_count: int
    tail: Indices
    head: Indices

    def __len__(self) -> int:
        return self.vertex_count

    @property
    def arc_count(self) -> int:
        return len(self.tail)

    @cached_property
    def first_arc(self) -> Array:
        """Where each vertex's arcs begin, and last where they all end. The arcs must be sorted by `tail`."""
        return np.searchsorted(self.tail, np.arange(len(self) + 1, dtype=np.int32))

    @cached_property
    def incoming(self) -> tuple[Array, Indices]:
        """The arcs grouped by `head`, as `group_by` gives them."""
        return group_by(self.head, len(self))

    def reversed(self) -> "Digraph":
        return Digraph(len(self), self.head, self.tail)

    def with_arcs(self, arcs: Array) -> "Digraph":
        return Digraph(len(self), self.tail[arcs], self.head[arcs])

    def hops_from(self, seeds: int | Mask) -> Indices:
        """The fewest arcs that lead to each vertex, or UNREACHED."""
        hops, queue = np.full((2, len(self)), UNREACHED, np.int32)
        hops[seeds] = 0
        if hops.any():
            _breadth_first(*self._successors(), hops, queue)
        return hops

    def reached_from(self, seeds: int | Mask) -> Mask:
        return np.asarray(self.hops_from(seeds) != UNREACHED)

    def strong_components(self) -> Indices:
        """A number for each vertex's component. No arc leads to a higher one.

        They are numbered as a depth-first search finishes them, which starts from the vertices in order.
        """
        (first, head), component = self._successors(), np.full(len(self), -1, np.int32)
        _tarjan(first, head, component, first.copy(), np.zeros((4, len(self)), np.int32))
        return component

    def _successors(self) -> tuple[Array, Indices]:
        first, order = group_by(self.tail, len(self))
        return first, self.head[order].astype(np.int32, copy=False)


@kernel
def _breadth_first(first: Array, head: Indices, hops: Indices, queue: Indices) -> None:
    done = count = 0
    for vertex in range(len(hops)):
        if hops[vertex] == 0:
            queue[count] = vertex
            count += 1
    while done < count:
        vertex = queue[done]
        done += 1
        for arc in range(first[vertex], first[vertex + 1]):
            if hops[head[arc]] == UNREACHED:
                hops[head[arc]], queue[count] = hops[vertex] + 1, head[arc]
                count += 1


@kernel
def _tarjan(first: Array, head: Indices, component: Indices, next_arc: Array, scratch: Indices) -> None:
    number, lowest, path, unplaced = scratch[0], scratch[1], scratch[2], scratch[3]
    met = found = waiting = 0
    for root in range(len(component)):
        depth, path[0] = int(not number[root]), root
        while depth:
            vertex = path[depth - 1]
            if not number[vertex]:
                met += 1
                number[vertex], lowest[vertex], unplaced[waiting] = met, met, vertex
                waiting += 1
            if next_arc[vertex] < first[vertex + 1]:
                other = head[next_arc[vertex]]
                if not number[other]:
                    path[depth] = other
                    depth += 1
                    continue
                if component[other] < 0:
                    lowest[vertex] = min(lowest[vertex], lowest[other])
                next_arc[vertex] += 1
                continue
            depth -= 1
            if lowest[vertex] == number[vertex]:
                while component[vertex] < 0:
                    waiting -= 1
                    component[unplaced[waiting]] = found
                found += 1
