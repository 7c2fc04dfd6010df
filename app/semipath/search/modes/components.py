"""The strongly connected components of some arcs, by Tarjan's search."""

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import kernel
from semipath.graph.grouping import group_by


def components(size: int, tail: Array, head: Array) -> Indices:
    """A number for each vertex's component. No arc leads to a higher one."""
    first, order = group_by(tail, size)
    component = np.full(size, -1, np.int32)
    _search(first, head[order].astype(np.int32), component, first.copy(), np.zeros((4, size), np.int32))
    return component


@kernel
def _search(first: Array, head: Indices, component: Indices, next_arc: Array, scratch: Indices) -> None:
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
