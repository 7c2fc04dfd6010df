"""A cheap set of relationships that meets every walk, and a bound that no such set goes below.

A least cut of the product is a cut of the graph, and the least unless a relationship has several arcs. So what a
cut does not need is dropped, and the bound comes from walks that share out each relationship's cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.control import Control, checkpoint
from semipath.engine.cut.flow import SOURCE, TARGET, Arcs, greatest_flow, least_cuts
from semipath.graph.grouping import group_by

# Past this many arcs searched, a cut keeps what it has not yet tried to do without.
_MOST_ARCS_TRIED = 100_000_000
_MOST_PACKINGS = 8


@dataclass(frozen=True)
class Search:
    """Arc i belongs to the relationship `owner[i]`. A whole `cost` of `endless` or more cannot be paid."""

    arcs: Arcs
    owner: Indices
    cost: Array
    endless: int
    control: Control

    def leaves_a_walk(self, removed: Mask) -> bool:
        self.control.check()
        return bool(self.arcs.only(~removed[self.owner]).reached()[TARGET])

    def solve(self, of_graph: "Search | None") -> tuple[Mask, int]:
        """`of_graph` has the same relationships between the graph's nodes, where one is seldom cut twice."""
        flow = self._flow(self.cost)
        bound, best = self._bound(flow), None
        for cut in self._candidates(flow, of_graph):
            cut = self._needed(cut)
            best = cut if best is None or self._price(cut) < self._price(best) else best
            if self._price(best) <= bound:
                break
        assert best is not None
        return best, bound

    def _price(self, cut: Mask) -> int:
        return int(self.cost[cut].sum())

    def _flow(self, cost: Array) -> Array:
        """Each arc of a relationship may carry all its cost, so that no flow is above the sum of those."""
        capacity = cost[self.owner]
        is_payable = capacity < self.endless
        most = int(capacity[is_payable].sum())
        return greatest_flow(self.arcs, np.where(is_payable, capacity, most + 1), most, self.control)

    def _cuts(self, flow: Array) -> Iterator[Mask]:
        capacity = self.cost[self.owner]
        for arcs in least_cuts(self.arcs, np.where(capacity < self.endless, capacity, flow + 1), flow):
            cut = np.zeros(len(self.cost), np.bool_)
            cut[self.owner[arcs]] = True
            yield cut

    def _candidates(self, flow: Array, of_graph: "Search | None") -> Iterator[Mask]:
        yield from self._cuts(flow)
        if of_graph is not None and not of_graph.leaves_a_walk(self.cost < self.endless):
            yield from of_graph._cuts(of_graph._flow(self.cost))

    def _needed(self, cut: Mask) -> Mask:
        """Puts back whatever opens no walk, the dearest first."""
        arcs, cut, left = self.arcs, cut.copy(), self.arcs.only(~cut[self.owner])
        is_doubtful = cut.copy()
        is_doubtful[self.owner[left.reached()[arcs.tail] & left.reached(backward=True)[arcs.head]]] = False
        doubtful = np.flatnonzero(is_doubtful)
        waiting = [doubtful[np.argsort(-self.cost[doubtful], kind="stable")]] if len(doubtful) else []
        for _ in range(1 + _MOST_ARCS_TRIED // max(1, len(self.owner))):
            if not waiting:
                break
            some = waiting.pop()
            cut[some] = False
            if self.leaves_a_walk(cut):
                cut[some] = True
                waiting += np.array_split(some, 2)[::-1] if len(some) > 1 else []
        return cut

    def _bound(self, flow: Array) -> int:
        left, bound = self.cost.copy(), 0
        for _ in range(_MOST_PACKINGS):
            carried = np.zeros(len(left), np.int64)
            np.add.at(carried, self.owner, np.where(left[self.owner] < self.endless, flow, 0))
            if (carried <= left).all():
                return bound + int(flow[self.arcs.tail == SOURCE].sum())
            for amount, walk in sorted(self._walks(flow), key=lambda each: len(each[1])):
                checkpoint()
                owners = np.unique(self.owner[walk])
                owners = owners[left[owners] < self.endless]
                amount = int(left[owners].min(initial=amount))
                left[owners] -= amount
                bound += amount
            flow = self._flow(left)
        return bound

    def _walks(self, flow: Array) -> Iterator[tuple[int, list[int]]]:
        """The flow as walks from SOURCE to TARGET, each with its amount. What goes round a cycle is dropped."""
        used = np.flatnonzero(flow)
        first, order = group_by(self.arcs.tail[used], self.arcs.vertices)
        used = used[order]
        heads, amounts, places = self.arcs.head[used].tolist(), flow[used].tolist(), first.tolist()
        walk: list[int] = []
        depth, vertex = {SOURCE: 0}, SOURCE
        while True:
            checkpoint()
            while places[vertex] < first[vertex + 1] and not amounts[places[vertex]]:
                places[vertex] += 1
            if places[vertex] == first[vertex + 1]:
                return
            walk.append(places[vertex])
            vertex = heads[walk[-1]]
            if vertex != TARGET and vertex not in depth:
                depth[vertex] = len(walk)
                continue
            closed, walk = walk[depth.get(vertex, 0) :], walk[: depth.get(vertex, 0)]
            amount = min(amounts[arc] for arc in closed)
            for arc in closed:
                amounts[arc] -= amount
            for arc in closed[:-1]:
                del depth[heads[arc]]
            if vertex == TARGET:
                yield amount, used[closed].tolist()
                vertex = SOURCE
