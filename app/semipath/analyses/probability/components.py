"""Linear searches over plain arcs, for trimming."""

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.compiling import kernel
from semipath.graph.grouping import group_by

UNREACHED = -1


def hops_from(root: int, vertex_count: int, tail: Indices, head: Indices) -> Indices:
    first, order = group_by(tail, vertex_count)
    hops, queue = np.full((2, vertex_count), UNREACHED, np.int32)
    _count_hops(first, head[order], root, hops, queue)
    return hops


def between(one: int, other: int, vertex_count: int, tail: Indices, head: Indices) -> Mask:
    """The vertices on some simple path from `one` to `other`, directions aside: the block of an edge joining them."""
    first, order = group_by(np.concatenate([tail, head]), vertex_count)
    inside = np.zeros(vertex_count, np.bool_)
    scratch = np.full((4, vertex_count), UNREACHED, np.int32)
    _mark_block(first, np.concatenate([head, tail])[order], one, other, first.copy(), scratch, inside)
    return inside


def strong_components(vertex_count: int, tail: Indices, head: Indices) -> Indices:
    """For each vertex, one that stands for its component."""
    first, order = group_by(tail, vertex_count)
    leader = np.full(vertex_count, UNREACHED, np.int32)
    _find_leaders(first, head[order], first.copy(), np.full((4, vertex_count), UNREACHED, np.int32), leader)
    return leader


@kernel
def _count_hops(first: Array, head: Indices, root: int, hops: Indices, queue: Indices) -> None:
    hops[root], queue[0] = 0, root
    done, count = 0, 1
    while done < count:
        vertex = queue[done]
        done += 1
        for arc in range(first[vertex], first[vertex + 1]):
            if hops[head[arc]] == UNREACHED:
                hops[head[arc]], queue[count] = hops[vertex] + 1, head[arc]
                count += 1


@kernel
def _mark_block(
    first: Array, head: Indices, one: int, other: int, cursor: Array, scratch: Indices, inside: Mask
) -> None:
    """A depth-first search that goes from `one` to `other` first. `low` is the earliest that a subtree touches."""
    met, low, parent, in_order = scratch[0], scratch[1], scratch[2], scratch[3]
    met[one], met[other], low[other], parent[other] = 0, 1, 1, one
    vertex, count = other, 2
    while vertex != one:
        if cursor[vertex] == first[vertex + 1]:
            low[parent[vertex]] = min(low[parent[vertex]], low[vertex])
            vertex = parent[vertex]
            continue
        neighbour = head[cursor[vertex]]
        cursor[vertex] += 1
        if met[neighbour] == UNREACHED:
            met[neighbour], low[neighbour], parent[neighbour], in_order[count] = (
                count,
                count,
                vertex,
                neighbour,
            )
            vertex, count = neighbour, count + 1
        else:
            low[vertex] = min(low[vertex], met[neighbour])
    inside[one] = inside[other] = True
    for place in range(2, count):
        vertex = in_order[place]
        inside[vertex] = inside[parent[vertex]] and low[vertex] < met[parent[vertex]]


@kernel
def _find_leaders(first: Array, head: Indices, cursor: Array, scratch: Indices, leader: Indices) -> None:
    """Tarjan's algorithm. A vertex is on the stack while it has been met and has no leader."""
    met, low, parent, stack = scratch[0], scratch[1], scratch[2], scratch[3]
    count = height = 0
    for root in range(len(leader)):
        vertex = root if met[root] == UNREACHED else UNREACHED
        while vertex != UNREACHED:
            if met[vertex] == UNREACHED:
                met[vertex], low[vertex], stack[height] = count, count, vertex
                count, height = count + 1, height + 1
            if cursor[vertex] < first[vertex + 1]:
                neighbour = head[cursor[vertex]]
                if met[neighbour] == UNREACHED:
                    parent[neighbour] = vertex
                    vertex = neighbour
                    continue
                if leader[neighbour] == UNREACHED:
                    low[vertex] = min(low[vertex], low[neighbour])
                cursor[vertex] += 1
                continue
            while low[vertex] == met[vertex] and leader[vertex] == UNREACHED:
                height -= 1
                leader[stack[height]] = vertex
            vertex = parent[vertex]
