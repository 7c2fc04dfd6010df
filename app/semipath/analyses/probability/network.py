"""The part of a product that decides whether a route exists, with one source and one target.

Each arc belongs to an event, its relationship or its node, and all arcs of one event are open or closed together.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from semipath.analyses.probability.components import UNREACHED, between, hops_from
from semipath.arrays import Array, Indices, Mask
from semipath.graph.grouping import group_by
from semipath.graph.rows import among
from semipath.product.region import Region

SOURCE, TARGET = 0, 1


class Sides(NamedTuple):
    """The arcs as searches see them: side 0 goes forwards from SOURCE, side 1 backwards from TARGET.

    A vertex's slots on a side start at first[side * vertices + vertex]. Those nearest the far end come first.
    """

    vertices: int
    first: Array
    head: Array
    event: Array


@dataclass(frozen=True, eq=False)
class Network:
    """`event` numbers the arcs' events in `places`, their places among the edges, then nodes, that it was made of.

    An arc's step is twice that place, and 1 more against a relationship's direction.
    """

    vertex_count: int
    tail: Indices
    head: Indices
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
        count, tail, head = self.vertex_count, into[self.tail], into[self.head]
        arcs = np.flatnonzero((tail != head) & (tail != TARGET) & (head != SOURCE))
        tail, head = tail[arcs], head[arcs]
        useful = between(SOURCE, TARGET, count, tail, head)
        useful &= hops_from(SOURCE, count, tail, head) != UNREACHED
        useful &= hops_from(TARGET, count, head, tail) != UNREACHED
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

    @property
    def arc_count(self) -> int:
        return len(self.tail)

    @cached_property
    def hops(self) -> tuple[Indices, Indices]:
        """Each vertex's distance from SOURCE, and to TARGET."""
        count = self.vertex_count
        return hops_from(SOURCE, count, self.tail, self.head), hops_from(TARGET, count, self.head, self.tail)

    @cached_property
    def _slots(self) -> tuple[Array, Indices]:
        count = self.vertex_count
        _, nearest_first = group_by(np.concatenate([self.hops[1][self.head], self.hops[0][self.tail]]), count)
        first, order = group_by(np.concatenate([self.tail, self.head + count])[nearest_first], 2 * count)
        return first, nearest_first[order]

    @cached_property
    def slot_arcs(self) -> Indices:
        """The arc in each slot of `sides`."""
        return self._slots[1] % self.arc_count

    @cached_property
    def sides(self) -> Sides:
        first, order = self._slots
        arrays = first, np.concatenate([self.head, self.tail])[order], np.tile(self.event, 2)[order]
        # Unsigned, so that kernels index with them and skip the test for a negative index.
        return Sides(self.vertex_count, *(array.astype(np.uint32) for array in arrays))


def _renumbered(count: int, numbers: Indices) -> tuple[Mask, Indices]:
    used = np.zeros(count, np.bool_)
    used[numbers] = True
    return used, (np.cumsum(used, dtype=np.int32) - np.int32(1))[numbers]
