"""A cheap set of relationships that meets every walk, and a lower bound on the cost of any such set.

A cut of nodes is found in the same way, on a graph whose arcs belong to nodes.

A minimum cut of the product gives a cut of the graph, which is a minimum one unless a relationship has several arcs.
So each cut found drops what it does not need, and the bound comes from walks that share each relationship's cost.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

from semipath.arrays import Array, Floats, Indices, Mask
from semipath.control import Control, checkpoint, paced
from semipath.graph.digraph import SOURCE, TARGET, Digraph
from semipath.graph.grouping import group_by

# SciPy adds an arc's capacity to that of its opposite, in 32 bits.
_BITS = 29


def maximum_flow(arcs: Digraph, capacity: Array, most: int, control: Control) -> Array:
    """Each arc's part of a maximum flow, which is known to be at most `most`.

    SciPy works in 32 bits, so the high bits of the capacities go first, and then what they left over.
    """
    # SciPy is imported here, since it takes a while to load and little else needs it.
    from scipy.sparse import csgraph, csr_array

    count, flow = len(capacity), np.zeros(len(capacity), np.int64)
    # A vertex in the middle of each arc keeps it apart from those beside it.
    middle, size = np.arange(count, dtype=np.int32) + len(arcs), len(arcs) + count
    ends = (
        np.concatenate([arcs.tail, middle, middle, arcs.head]),
        np.concatenate([middle, arcs.head, arcs.tail, middle]),
    )
    while count:
        shift = max(0, most.bit_length() - _BITS)
        room = np.concatenate([capacity - flow, capacity - flow, flow, flow]) >> shift
        matrix = csr_array((np.minimum(room, 1 << _BITS).astype(np.int32), ends), (size, size))
        matrix.eliminate_zeros()
        found = csgraph.maximum_flow(matrix, SOURCE, TARGET).flow
        control.check()
        flow += np.asarray(found[arcs.tail, middle], np.int64) << shift
        if not shift:
            break
        most = count << shift
    return flow


def minimum_cuts(arcs: Digraph, capacity: Array, flow: Array) -> list[Mask]:
    """The arcs of the one nearest to SOURCE, and of the one nearest to TARGET."""
    has_room, is_used = flow < capacity, flow > 0
    tail = np.concatenate([arcs.tail[has_room], arcs.head[is_used]])
    residual = Digraph(len(arcs), tail, np.concatenate([arcs.head[has_room], arcs.tail[is_used]]))
    sides = residual.reached_from(SOURCE), ~residual.reversed().reached_from(TARGET)
    return [side[arcs.tail] & ~side[arcs.head] for side in sides]


_MOST_ITERATIONS = 20_000
_ROUNDING = 1e-9


def _relaxed(arcs: Digraph, owner: Indices, cost: Array, endless: int) -> tuple[Floats, int] | None:
    """The minimum cut if a relationship could be cut in part, as a linear program. None if the solver gives up.

    It returns each relationship's share of that cut, and its cost, which no true cut goes below.
    Each vertex gets a depth, from 0 at SOURCE to 1 at TARGET, and no arc goes deeper by more than its share.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    count, is_payable = len(owner), cost < endless
    unit = max(1, int(cost[is_payable].max(initial=1)))
    prices = np.append(np.zeros(len(arcs)), np.where(is_payable, cost / unit, 0))
    cells = np.tile(np.arange(count), 3), np.concatenate([arcs.head, arcs.tail, len(arcs) + owner])
    matrix = csr_array((np.repeat([1.0, -1.0, -1.0], count), cells), (count, len(prices)))
    low, high = np.zeros(len(prices)), np.append(np.ones(len(arcs)), is_payable)
    high[SOURCE], low[TARGET] = 0, 1
    ranges, options = np.column_stack([low, high]), {"maxiter": _MOST_ITERATIONS}
    found = linprog(prices, matrix, np.zeros(count), bounds=ranges, method="highs-ds", options=options)
    if not found.success:
        return None
    # Any multipliers of the right sign prove this bound, so the solver's tolerances cannot make it wrong.
    reduced = prices - matrix.T @ np.minimum(found.ineqlin.marginals, 0)
    least = float(np.where(reduced > 0, low, high) @ reduced)
    return found.x[len(arcs) :], ceil((least - _ROUNDING * (1 + least)) * unit)


# Past this many arcs searched, a cut keeps what it has not yet tried to do without.
_MOST_ARCS_TRIED = 100_000_000
_MOST_PACKINGS = 8
_MOST_ARCS_RELAXED = 5000


@dataclass(frozen=True)
class CutSearch:
    """Arc i walks `steps[i]`, and belongs to `owner[i]`. A whole `cost` of `endless` or more cannot be paid."""

    arcs: Digraph
    owner: Indices
    steps: Indices
    cost: Array
    endless: int
    control: Control

    def leaves_a_walk(self, removed: Mask) -> bool:
        self.control.check()
        return bool(self.arcs.with_arcs(~removed[self.owner]).reached_from(SOURCE)[TARGET])

    def solve(self, of_graph: "CutSearch | None") -> tuple[Mask, int]:
        """The best cut found, and the lower bound. `of_graph` is the same search on the graph, not the product."""
        best, bound = self.cost < self.endless, 0
        for cuts, least in self._attempts(of_graph):
            bound = max(bound, least)
            for cut in cuts:
                best = min(self.needed(cut), best, key=self._price)
                if self._price(best) <= bound:
                    return best, bound
        return best, bound

    def bound_by(self, is_allowed: Callable[[Indices], bool]) -> int:
        """A lower bound for a cut of just those walks whose steps are allowed."""
        walks = self._walks(self._flow(self.cost))
        allowed = ((amount, self.owner[walk]) for amount, walk in walks if is_allowed(self.steps[walk]))
        return self._pack(allowed, self.cost.copy())

    def _attempts(self, of_graph: "CutSearch | None") -> Iterator[tuple[Iterable[Mask], int]]:
        """Each gives cuts and a bound, and is made only if those before it left a gap."""
        flow = self._flow(self.cost)
        yield self._cuts(flow), self._bound(self.cost.copy(), flow)
        if of_graph is not None and not of_graph.leaves_a_walk(self.cost < self.endless):
            flow, left = of_graph._flow(self.cost), self.cost.copy()
            walks = [(amount, of_graph.owner[walk]) for amount, walk in of_graph._walks(flow)]
            packed = self._pack(self._matching(walks), left)
            yield of_graph._cuts(flow), packed + self._bound(left, self._flow(left))
        if len(self.owner) <= _MOST_ARCS_RELAXED and (
            found := _relaxed(self.arcs, self.owner, self.cost, self.endless)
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
        return maximum_flow(self.arcs, np.where(is_payable, capacity, most + 1), most, self.control)

    def _cuts(self, flow: Array) -> Iterator[Mask]:
        capacity = self.cost[self.owner]
        for arcs in minimum_cuts(self.arcs, np.where(capacity < self.endless, capacity, flow + 1), flow):
            cut = np.zeros(len(self.cost), np.bool_)
            cut[self.owner[arcs]] = True
            yield cut

    def needed(self, cut: Mask) -> Mask:
        """The cut without the relationships that it can do without. The most costly are tried first."""
        arcs, cut, left = self.arcs, cut.copy(), self.arcs.with_arcs(~cut[self.owner])
        is_doubtful = cut.copy()
        opens_a_walk = left.reached_from(SOURCE)[arcs.tail] & left.reversed().reached_from(TARGET)[arcs.head]
        is_doubtful[self.owner[opens_a_walk]] = False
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
        """A lower bound: the total of some walks that together take no more than is `left` of any cost."""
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
        first, order = group_by(self.arcs.tail[used], len(self.arcs))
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
