"""A cheap set of relationships that meets every walk, and a bound that no such set goes below.

A least cut of the product is a cut of the graph, and the least unless a relationship has several arcs. So what a
cut does not need is dropped, and the bound comes from walks that share out each relationship's cost.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from semipath.analyses.cut.flow import SOURCE, TARGET, Arcs, greatest_flow, least_cuts
from semipath.analyses.cut.relaxation import relaxed
from semipath.arrays import Array, Indices, Mask
from semipath.control import Control, checkpoint, paced
from semipath.graph.grouping import group_by

# Past this many arcs searched, a cut keeps what it has not yet tried to do without.
_MOST_ARCS_TRIED = 100_000_000
_MOST_PACKINGS = 8
_MOST_ARCS_RELAXED = 5000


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
        best, bound = self.cost < self.endless, 0
        for cuts, least in self._attempts(of_graph):
            bound = max(bound, least)
            for cut in cuts:
                best = min(self._needed(cut), best, key=self._price)
                if self._price(best) <= bound:
                    return best, bound
        return best, bound

    def _attempts(self, of_graph: "Search | None") -> Iterator[tuple[Iterable[Mask], int]]:
        """Each gives cuts and a bound, and is made only if those before it left a gap."""
        flow = self._flow(self.cost)
        yield self._cuts(flow), self._bound(self.cost.copy(), flow)
        if of_graph is not None and not of_graph.leaves_a_walk(self.cost < self.endless):
            flow, left = of_graph._flow(self.cost), self.cost.copy()
            walks = [(amount, of_graph.owner[walk]) for amount, walk in of_graph._walks(flow)]
            packed = self._pack(self._matching(walks), left)
            yield of_graph._cuts(flow), packed + self._bound(left, self._flow(left))
        if len(self.owner) <= _MOST_ARCS_RELAXED and (
            found := relaxed(self.arcs, self.owner, self.cost, self.endless)
        ):
            shares, least = found
            cuts = (shares > share for share in (0.49, 0.3, 1e-6))
            yield (cut for cut in cuts if not self.leaves_a_walk(cut)), least

    def _matching(self, walks: Iterable[tuple[int, Indices]]) -> Iterator[tuple[int, Indices]]:
        """Those walks of the graph, each by its relationships, that the product has too."""
        first, order = group_by(self.owner, len(self.cost))
        tail, head = self.arcs.tail[order], self.arcs.head[order]
        for amount, owners in paced(walks):
            reached = {SOURCE}
            for arcs in map(slice, first[owners], first[owners + 1]):
                reached = {
                    to
                    for at, to in zip(tail[arcs].tolist(), head[arcs].tolist(), strict=True)
                    if at in reached
                }
            if TARGET in reached:
                yield amount, owners

    def _pack(self, walks: Iterable[tuple[int, Indices]], left: Array) -> int:
        """Lets each walk take its amount from what is `left` of its relationships' costs, as far as that goes."""
        packed = 0
        for wanted, owners in paced(sorted(walks, key=lambda each: len(each[1]))):
            payable = np.unique(owners[left[owners] < self.endless])
            amount = int(left[payable].min(initial=wanted))
            left[payable] -= amount
            packed += amount
        return packed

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

    def _bound(self, left: Array, flow: Array) -> int:
        bound = 0
        for _ in range(_MOST_PACKINGS):
            carried = np.zeros(len(left), np.int64)
            np.add.at(carried, self.owner, np.where(left[self.owner] < self.endless, flow, 0))
            if (carried <= left).all():
                return bound + int(flow[self.arcs.tail == SOURCE].sum())
            bound += self._pack(((amount, self.owner[walk]) for amount, walk in self._walks(flow)), left)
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
