"""The removals within a budget that cut off the most sources, and a number that no such choice can pass.

Taking the best removal first misses two that only work together. So this puts a price on each unit of cost, and finds
the least cut that weighs that price against the sources. Its flow proves a bound, and rules out most removals. An
integer program then chooses among those that are left.
"""

from dataclasses import dataclass
from math import floor

import numpy as np

from semipath.analyses.cut.contraction import Contracted
from semipath.analyses.cut.removals import RemovalGraph
from semipath.analyses.cut.search import maximum_flow, minimum_cuts
from semipath.arrays import Array, Floats, Indices, Mask
from semipath.control import Control
from semipath.graph.digraph import SOURCE, TARGET, Digraph

_MOST_PRICES = 8
_MOST_CANDIDATES = 256
_MOST_ARCS_IN_A_PROGRAM = 1500
_MOST_BRANCHES = 200
_MOST_SECONDS_A_PROGRAM = 5.0
# A flow of this size takes SciPy one pass.
_MOST_FLOW = 1 << 28
_ROUNDING = 1e-6


def best_removals(graph: RemovalGraph, cost: Array, budget: int, control: Control) -> tuple[Mask, int]:
    """Which owners to remove, and the bound. Costs are whole numbers."""
    is_free, is_affordable = cost == 0, (cost > 0) & (cost <= budget)
    unit = int(np.gcd.reduce(cost[is_affordable])) or 1
    cost, budget = np.where(is_affordable, cost // unit, budget // unit + 1), budget // unit
    search = _BudgetSearch(cost, budget, control, np.zeros(len(cost), np.bool_))
    bound = search.solve(Contracted.of(graph, is_free).keeping(is_affordable))
    return search.best | is_free, bound + int(graph.sources_cut_off(is_free).sum())


@dataclass
class _BudgetSearch:
    """`best` is the best choice so far, and cuts off `gain` sources."""

    cost: Array
    budget: int
    control: Control
    best: Mask
    gain: int = 0

    def solve(self, graph: Contracted) -> int:
        """Returns the bound."""
        cost, budget = self.cost, self.budget
        graph = self._shrunk(graph)
        bound = int(graph.sources.sum())
        # As if each source sent an equal part along each of its arcs, and no further.
        parts = graph.sources[graph.arcs.tail] / np.bincount(graph.arcs.tail, minlength=1)[graph.arcs.tail]
        self._choose_among(graph, self._ranked(graph, np.bincount(graph.owner, parts, len(cost))), bound)
        price, tried = max(1, self.gain) / max(1, budget), set[float]()
        over, under = None, (0, 0)
        while bound > self.gain and graph.arcs.arc_count > _MOST_ARCS_IN_A_PROGRAM:
            if price in tried or len(tried) == _MOST_PRICES:
                return bound
            tried.add(price)
            is_cut, carried, unsent = self._priced_cut(graph, price)
            most, most_with = self._bounds(graph, carried, unsent)
            bound = min(bound, most)
            ranked = self._ranked(graph, carried)
            self._choose_among(graph, ranked[np.argsort(~is_cut[ranked], kind="stable")], bound)
            # The next price is the one at which the last cuts over and under the budget are worth the same.
            found = graph.cut_off(is_cut), int(cost[is_cut].sum())
            over, under = (found, under) if found[1] > budget else (over, found)
            price = price / 2 if over is None else max(1, over[0] - under[0]) / (over[1] - under[1])
            graph = self._shrunk(graph.keeping(most_with > self.gain))
            bound = min(bound, int(graph.sources.sum()))
        return max(self.gain, min(bound, self._program(graph)) if bound > self.gain else 0)

    def _shrunk(self, graph: Contracted) -> Contracted:
        graph = graph.shrunk(self.cost, self.control)
        return graph.without_the_safe(self.cost, self.budget, self.control).shrunk(self.cost, self.control)

    def _ranked(self, graph: Contracted, worth: Array) -> Indices:
        """The removable owners, those with the most worth for their cost first."""
        owners = graph.removable
        return owners[np.argsort(-worth[owners] / self.cost[owners], kind="stable")]

    def _offer(self, graph: Contracted, owners: Indices) -> None:
        """Takes as many of the first as the budget allows, and keeps those if they are the best so far."""
        is_removed = np.zeros(len(self.cost), np.bool_)
        is_removed[owners[np.cumsum(self.cost[owners]) <= self.budget]] = True
        if (gain := graph.cut_off(is_removed)) > self.gain:
            self.best, self.gain = is_removed, gain

    def _priced_cut(self, graph: Contracted, price: float) -> tuple[Mask, Array, float]:
        """The cut that gains most if a unit of cost is worth `price` sources.

        With it come the sources' worth of flow that each owner carries, and that which finds no way.
        """
        starts, total = np.flatnonzero(graph.sources).astype(np.int32), int(graph.sources.sum())
        scale = max(1, _MOST_FLOW // total)
        room = np.where(
            graph.owner == graph.fixed, total + 1, np.minimum(price * self.cost[graph.owner], total + 1)
        )
        capacity = np.concatenate([(room * scale).astype(np.int64), graph.sources[starts] * scale])
        tail = np.pad(graph.arcs.tail, (0, len(starts)), constant_values=SOURCE)
        arcs = Digraph(len(graph.arcs), tail, np.concatenate([graph.arcs.head, starts]))
        flow = maximum_flow(arcs, capacity, total * scale, self.control)
        is_cut = np.zeros(len(self.cost), np.bool_)
        is_cut[graph.owner[minimum_cuts(arcs, capacity, flow)[0][: len(room)]]] = True
        carried = np.bincount(graph.owner, flow[: len(room)] / scale, len(self.cost))
        return is_cut, carried, total - int(flow[len(room) :].sum()) / scale

    def _bounds(self, graph: Contracted, carried: Floats, unsent: float) -> tuple[int, Floats]:
        """The most sources that any choice cuts off; and by owner, the most that a choice with that owner does.

        All the flow of a source that is cut off passes a removal. So the removals cut off no more than they carry,
        plus what was not sent.
        """
        ranked = self._ranked(graph, carried)
        past_budget = ranked[np.cumsum(self.cost[ranked]) >= self.budget][:1]
        rate = float((carried[past_budget] / self.cost[past_budget]).sum())
        surplus = carried - rate * self.cost
        most = unsent + rate * self.budget + np.maximum(surplus[ranked], 0).sum() + _ROUNDING
        return floor(most), np.floor(most + np.minimum(surplus, 0))

    def _choose_among(self, graph: Contracted, ranked: Indices, bound: int) -> None:
        """Finds the best choice among the best so far and as many of the first as a program can take."""
        self._offer(graph, ranked)
        count = _MOST_CANDIDATES
        while count and self.gain < bound and graph.arcs.arc_count > _MOST_ARCS_IN_A_PROGRAM:
            is_candidate = self.best.copy()
            is_candidate[ranked[:count]] = True
            smaller = self._shrunk(graph.keeping(is_candidate))
            if smaller.arcs.arc_count <= _MOST_ARCS_IN_A_PROGRAM:
                self._program(smaller)
                return
            count //= 4

    def _program(self, graph: Contracted) -> int:
        """Solves it as an integer program, and returns the bound that this proves.

        A vertex counts as cut off only if each of its arcs is removed, or leads to a vertex that is cut off.
        """
        # SciPy is imported here, since it takes a while to load and little else needs it.
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        arcs, owners, total = graph.arcs, graph.removable, int(graph.sources.sum())
        if total <= self.gain or not len(owners):
            return self.gain
        columns = np.concatenate([arcs.tail, arcs.head, len(arcs) + owners.searchsorted(graph.owner)])
        cells = np.tile(np.arange(arcs.arc_count), 3), columns
        # The last column is for the fixed arcs, and like that of TARGET it is held at 0.
        size = len(arcs) + len(owners) + 1
        matrix = csr_array((np.repeat([1.0, -1.0, -1.0], arcs.arc_count), cells), (arcs.arc_count, size))
        gains, costs, most = np.zeros(size), np.zeros(size), np.ones(size)
        gains[: len(arcs)], costs[len(arcs) : -1], most[[TARGET, -1]] = graph.sources, self.cost[owners], 0
        remaining = self.control.remaining()
        seconds = (
            _MOST_SECONDS_A_PROGRAM if remaining is None else min(_MOST_SECONDS_A_PROGRAM, remaining / 4)
        )
        found = milp(
            -gains, integrality=np.ones(size), bounds=Bounds(0, most),
            constraints=[LinearConstraint(matrix, ub=0), LinearConstraint(costs / self.budget, ub=1)],
            options={"mip_rel_gap": 0, "node_limit": _MOST_BRANCHES, "time_limit": seconds},
        )  # fmt: skip
        self.control.check()
        if found.x is None:
            return total
        self._offer(graph, owners[found.x[len(arcs) : -1] > 0.5])
        return floor(min(total, _ROUNDING * (1 + total) - found.mip_dual_bound))
