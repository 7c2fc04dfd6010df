"""The part of a product that decides whether a route exists, with one source and one target.

Each arc belongs to an event, its relationship or its node, and all arcs of one event are open or closed together.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.compiling import kernel
from semipath.graph.digraph import SOURCE, TARGET, UNREACHED, Digraph
from semipath.graph.grouping import group_by
from semipath.graph.rows import among
from semipath.product.region import Region


class Sides(NamedTuple):
    """The arcs as searches see them: side 0 goes forwards from SOURCE, side 1 backwards from TARGET.

    A vertex's slots on a side start at first[side * vertices + vertex]. Those nearest the far end come first.
    """

    vertices: int
    first: Array
    head: Array
    event: Array


@dataclass(eq=False)
class Network(Digraph):
    """Each arc has an `event`. `places` says where each event is among the `edges`, then the `nodes`, given to `of`.

    An arc's step is twice that place, and 1 more against a relationship's direction.
    """

    event: Indices
    steps: Indices
    places: Indices
    first_node_event: int

    @classmethod
    def of(cls, region: Region, edges: Indices, nodes: Indices) -> Self:
        """`edges` include the region's, and `nodes` are those that may fail, both ascending.

        Each vertex of such a node is split into an arc from where walks arrive to where they leave. Only such a
        vertex may be both a source and a target.
        """
        split = np.flatnonzero(among(region.nodes, nodes)).astype(np.int32)
        count, leaving = len(region) + len(split), np.arange(len(region), dtype=np.int32)
        leaving[split] = np.arange(len(region), count)
        merged = np.arange(2, count + 2, dtype=np.int32)
        merged[np.flatnonzero(region.is_source)], merged[leaving[region.is_target]] = SOURCE, TARGET
        steps = np.append(
            2 * np.searchsorted(edges, region.steps >> 1) + (region.steps & 1),
            2 * (len(edges) + np.searchsorted(nodes, region.nodes[split])),
        ).astype(np.int32)
        ends = np.append(leaving[region.tail], split), np.append(region.head, leaving[split])
        places = np.arange(len(edges) + len(nodes), dtype=np.int32)
        trimmed = cls(count + 2, *ends, steps >> 1, steps, places, len(edges)).merged(merged)
        used, event = _renumbered(len(places), trimmed.event)
        return replace(
            trimmed, event=event, places=places[used], first_node_event=int(used[: len(edges)].sum())
        )

    def merged(self, into: Indices) -> Self:
        """With each vertex renamed, and only the arcs that a simple path could then need. Events keep their numbers."""
        tail, head = into[self.tail], into[self.head]
        arcs = np.flatnonzero((tail != head) & (tail != TARGET) & (head != SOURCE))
        tail, head = tail[arcs], head[arcs]
        left = Digraph(len(self), tail, head)
        useful = _block(left) & left.reached_from(SOURCE) & left.reversed().reached_from(TARGET)
        kept = useful[tail] & useful[head]
        useful[:2] = True
        number, arcs = np.cumsum(useful, dtype=np.int32) - np.int32(1), arcs[kept]
        return replace(
            self,
            vertex_count=int(number[-1]) + 1,
            tail=number[tail[kept]],
            head=number[head[kept]],
            event=self.event[arcs],
            steps=self.steps[arcs],
        )

    @cached_property
    def hops(self) -> tuple[Indices, Indices]:
        """Each vertex's distance from SOURCE, and to TARGET."""
        return self.hops_from(SOURCE), self.reversed().hops_from(TARGET)

    @cached_property
    def sides(self) -> Sides:
        count = len(self)
        _, nearest_first = group_by(np.concatenate([self.hops[1][self.head], self.hops[0][self.tail]]), count)
        first, order = group_by(np.concatenate([self.tail, self.head + count])[nearest_first], 2 * count)
        order = nearest_first[order]
        arrays = first, np.concatenate([self.head, self.tail])[order], np.tile(self.event, 2)[order]
        # Unsigned, so that kernels index with them and skip the test for a negative index.
        return Sides(self.vertex_count, *(array.astype(np.uint32) for array in arrays))


def _renumbered(count: int, numbers: Indices) -> tuple[Mask, Indices]:
    used = np.zeros(count, np.bool_)
    used[numbers] = True
    return used, (np.cumsum(used, dtype=np.int32) - np.int32(1))[numbers]


def _block(graph: Digraph) -> Mask:
    """The vertices on some simple path from SOURCE to TARGET, directions aside.

    They are the block, or biconnected component, that an edge between those two would lie in.
    """
    first, order = group_by(np.concatenate([graph.tail, graph.head]), len(graph))
    inside, scratch = np.zeros(len(graph), np.bool_), np.full((4, len(graph)), UNREACHED, np.int32)
    _mark_block(first, np.concatenate([graph.head, graph.tail])[order], first.copy(), scratch, inside)
    return inside


@kernel
def _mark_block(first: Array, head: Indices, cursor: Array, scratch: Indices, inside: Mask) -> None:
    """A depth-first search that goes from SOURCE to TARGET first. `low` is the earliest that a subtree touches."""
    met, low, parent, in_order = scratch[0], scratch[1], scratch[2], scratch[3]
    met[SOURCE], met[TARGET], low[TARGET], parent[TARGET] = 0, 1, 1, SOURCE
    vertex, count = TARGET, 2
    while vertex != SOURCE:
        if cursor[vertex] == first[vertex + 1]:
            low[parent[vertex]] = min(low[parent[vertex]], low[vertex])
            vertex = parent[vertex]
            continue
        neighbour = head[cursor[vertex]]
        cursor[vertex] += 1
        if met[neighbour] == UNREACHED:
            met[neighbour] = low[neighbour] = count
            parent[neighbour], in_order[count] = vertex, neighbour
            vertex, count = neighbour, count + 1
        else:
            low[vertex] = min(low[vertex], met[neighbour])
    inside[SOURCE] = inside[TARGET] = True
    for place in range(2, count):
        vertex = in_order[place]
        inside[vertex] = inside[parent[vertex]] and low[vertex] < met[parent[vertex]]
