"""Sums of shares by iteration, for graphs on which elimination fills in."""

import threading
from typing import NamedTuple, cast

import numpy as np

from semipath.arrays import Array, Floats, Indices
from semipath.graph.grouping import group_by
from semipath.graph.rows import among
from semipath.index.index import Index
from semipath.index.series import MOST_SHARE, breadth_first, sum_series
from semipath.index.solver import node_elimination
from semipath.product.region import Region
from semipath.search.declaration import Algorithm, IsAcyclic
from semipath.search.problem import Problem, Rows, concatenate
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring
from semipath.semirings.numeric import NumberCoding

_LEAST_ARCS = 5000
_MOST_SEARCHES = 64
# Where separators are small, as on roads, the square of a search's widest front is about the number of arcs.
_WIDE = 16


class _Sweep(NamedTuple):
    """The region in the `order` that a search meets it, so that one sweep carries a share far."""

    order: Indices
    first: Array
    tail: Indices
    shares: Floats


def _met(region: Region, backward: bool) -> tuple[Indices, int]:
    first, head, order = region.first_arc, region.head, np.empty(len(region), np.int32)
    if backward:
        first, arcs = group_by(region.head, len(region))
        head = region.tail[arcs]
    is_start = region.is_target if backward else region.is_source
    return order, breadth_first(first, head, is_start.copy(), order)


class _Iteration(Solver):
    """What it cannot prove, a sum that diverges above all, it leaves to elimination."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._coding, self._region = cast(NumberCoding, self.weighted.coding), problem.region
        self._sweeps: dict[bool, _Sweep] = {}
        self._eliminated: Solver | None = None
        self._lock = threading.Lock()

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        parts = []
        for number, start in enumerate(tasks.starts.tolist()):
            rows = None if self._eliminated else self._summed(start, backward)
            if rows is None:
                parts.append(self._elimination().spread(tasks.part(number, len(tasks.starts)), backward))
                break
            goals = tasks.goals[tasks.first_goal[number] : tasks.last_goal[number]]
            parts.append(rows if tasks.everywhere else rows.take(among(rows.targets, goals)))
        return concatenate(parts)

    def _summed(self, start: int, backward: bool) -> Rows | None:
        region, (order, first, tail, shares) = self._region, self._sweep(backward)
        is_start, is_goal = (region.is_source, region.is_target)[:: -1 if backward else 1]
        nodes = region.vertices // self.weighted.product.automaton.states
        sums = (is_start & (nodes == start))[order].astype(np.float64)
        is_proved = shares.max(initial=0) <= MOST_SHARE and sum_series(
            first, tail, shares, sums, np.zeros(len(sums)), self.control.stop
        )
        self.control.check()
        if not is_proved:
            return None
        by_vertex = np.empty(len(sums))
        by_vertex[order] = sums
        found = np.flatnonzero(is_goal & (by_vertex > 0))
        runs = np.flatnonzero(np.diff(nodes[found], prepend=-1))
        values = self._coding.rows(np.add.reduceat(by_vertex[found], runs))
        return Rows(np.full(len(runs), start, np.int32), nodes[found[runs]], values)

    def _sweep(self, backward: bool) -> _Sweep:
        with self._lock:
            if backward not in self._sweeps:
                region = self._region
                order, place = _met(region, backward)[0], np.empty(len(region), np.int32)
                place[order] = np.arange(len(region), dtype=np.int32)
                near, far = (region.tail, region.head)[:: -1 if backward else 1]
                first, arcs = group_by(place[far], len(region))
                shares = self._coding.numbers(self.weighted.table.take(region.steps[arcs]))
                self._sweeps[backward] = _Sweep(order, first, place[near[arcs]], shares)
            return self._sweeps[backward]

    def _elimination(self) -> Solver:
        with self._lock:
            self._eliminated = self._eliminated or node_elimination(self.problem)
            return self._eliminated


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    return None if semiring.adds_shares else "it needs numbers of 0 or more, with the usual sum and product"


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if problem is None or not semiring.adds_shares or len(problem.region.steps) < _LEAST_ARCS:
        return None
    sources, targets = (np.inf if ends is None else len(np.unique(ends)) for ends in problem.endpoints[:2])
    if min(sources, targets) > _MOST_SEARCHES:
        return None
    if _met(problem.region, targets < sources)[1] ** 2 <= _WIDE * len(problem.region.steps):
        return None
    return "elimination would fill in, so it is kept for sums whose convergence cannot be proved"


def _prepare(problem: Problem) -> bool:
    Index.of(problem).has_rival = True
    return True


ITERATION = Algorithm("iteration", _lacks, _suits, _Iteration, prepare=_prepare)
