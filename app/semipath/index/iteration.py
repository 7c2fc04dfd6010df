"""Sums of shares by Gauss-Seidel iteration, for graphs on which elimination makes too many shortcuts."""

import threading
from math import inf
from typing import NamedTuple, cast

import numpy as np

from semipath.arrays import Array, Floats, Indices, Mask, StopFlag
from semipath.compiling import kernel, natural, routine, stopped
from semipath.graph.grouping import group_by
from semipath.graph.rows import among
from semipath.index.index import IndexState
from semipath.index.solver import node_elimination
from semipath.product.costs import is_small
from semipath.product.region import Region
from semipath.search.planner import Algorithm, IsAcyclic
from semipath.search.problem import Problem, Rows, concatenate
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring
from semipath.semirings.numeric import NumberCoding

_MOST_SEARCHES = 64
# Where separators are small, as on roads, the square of a search's widest front is about the number of arcs.
_WIDE = 16
# Far inside a tie, so that no comparison hangs on where the series was cut.
_MOST_ERROR = 1e-15
_MOST_SWEEPS = 4000
# A series that shrinks more slowly is too near to a tie with one that diverges.
_SLOWEST_RATE = 1 - 1e-4
_NEGLIGIBLE = 1e-40
# Between these, no product of a sum and a share leaves the range of floats.
_LEAST_SUM, _MOST_SUM = 1e-230, 1e230
_MOST_SHARE = 1e30


class _OrderedRegion(NamedTuple):
    """The region's strong components, each behind those that lead to it. `ends` has where each one stops.

    Inside one, vertices have the `order` in which a search meets them, so that one sweep carries a share far. The arcs
    into vertex v begin at first[2v] for those from earlier components, and at first[2v + 1] for those from its own.
    """

    order: Indices
    ends: Array
    first: Array
    tail: Indices
    shares: Floats


def _met(region: Region, backward: bool) -> tuple[Indices, int]:
    first, head, order = region.first_arc, region.head, np.empty(len(region), np.int32)
    if backward:
        first, arcs = group_by(region.head, len(region))
        head = region.tail[arcs]
    is_start = region.is_target if backward else region.is_source
    return order, _breadth_first(first, head, is_start.copy(), order)


class _Iteration(Solver):
    """It leaves to elimination the sums that it cannot prove accurate, such as those that diverge."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._coding, self._region = cast(NumberCoding, self.weighted.coding), problem.region
        self._sweeps: dict[bool, _OrderedRegion] = {}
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
        region, ordered = self._region, self._sweep(backward)
        is_start, is_goal = (region.is_source, region.is_target)[:: -1 if backward else 1]
        nodes = region.vertices // self.weighted.product.automaton.states
        sums = (is_start & (nodes == start))[ordered.order].astype(np.float64)
        is_proved = ordered.shares.max(initial=0) <= _MOST_SHARE and _sum_components(
            ordered, sums, np.zeros(len(sums)), self.control.stop
        )
        self.control.check()
        if not is_proved:
            return None
        by_vertex = np.empty(len(sums))
        by_vertex[ordered.order] = sums
        found = np.flatnonzero(is_goal & (by_vertex > 0))
        runs = np.flatnonzero(np.diff(nodes[found], prepend=-1))
        values = self._coding.rows(np.add.reduceat(by_vertex[found], runs))
        return Rows(np.full(len(runs), start, np.int32), nodes[found[runs]], values)

    def _sweep(self, backward: bool) -> _OrderedRegion:
        with self._lock:
            if backward not in self._sweeps:
                region, met = self._region, _met(self._region, backward)[0]
                component = region.strong_components()
                count = int(component.max(initial=0)) + 1
                ends, places = group_by(component[met] if backward else count - 1 - component[met], count)
                order, place = met[places], np.empty(len(region), np.int32)
                place[order] = np.arange(len(region), dtype=np.int32)
                near, far = (region.tail, region.head)[:: -1 if backward else 1]
                first, arcs = group_by(2 * place[far] + (component[near] == component[far]), 2 * len(region))
                shares = self._coding.numbers(self.weighted.table.take(region.steps[arcs]))
                self._sweeps[backward] = _OrderedRegion(order, ends[1:], first, place[near[arcs]], shares)
            return self._sweeps[backward]

    def _elimination(self) -> Solver:
        with self._lock:
            self._eliminated = self._eliminated or node_elimination(self.problem)
            return self._eliminated


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    return None if semiring.adds_shares else "it needs numbers of 0 or more, with the usual sum and product"


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if problem is None or not semiring.adds_shares or is_small(len(problem.region.steps)):
        return None
    sources, targets = (np.inf if ends is None else len(np.unique(ends)) for ends in problem.endpoints[:2])
    if min(sources, targets) > _MOST_SEARCHES:
        return None
    if _met(problem.region, targets < sources)[1] ** 2 <= _WIDE * len(problem.region.steps):
        return None
    return "the cycles are too interwoven to solve directly, and repeated passes settle on the sum"


def _prepare(problem: Problem) -> bool:
    IndexState.of(problem).can_iterate = True
    return True


ITERATION = Algorithm("iteration", _lacks, _suits, _Iteration, prepare=_prepare)


@kernel
def _sum_components(region: _OrderedRegion, sums: Floats, term: Floats, stop: StopFlag) -> bool:
    """`sums` comes with the seeds, and `term` zero. Returns whether all the sums are proved."""
    first, tail, shares, begin = region.first, region.tail, region.shares, 0
    for end in region.ends:
        for vertex in range(begin, end):
            for arc in range(first[2 * vertex], first[2 * vertex + 1]):
                sums[vertex] += shares[natural(arc)] * sums[natural(tail[natural(arc)])]
        has_cycle = end > begin and first[2 * begin + 1] < first[2 * begin + 2]
        if has_cycle and not _sum_series(region, begin, end, sums, term, stop):
            return False
        begin = end
    for vertex in range(len(sums)):
        if not sums[vertex] < _MOST_SUM:
            return False
        for arc in range(first[2 * vertex], first[2 * vertex + 2] if sums[vertex] < _LEAST_SUM else 0):
            if sums[tail[arc]] > 0.0:
                return False
    return True


@routine
def _sum_series(
    region: _OrderedRegion, begin: int, end: int, sums: Floats, term: Floats, stop: StopFlag
) -> bool:
    """For the vertices of one component, whose `sums` come with all that enters it.

    Each sweep's term is the last one times a matrix G with no negative entry. After k sweeps, let no vertex's
    term be above e times its sum. Two bounds on the rest follow, each for every vertex by itself:
    the terms weighted by their numbers are a z with z - zG >= (1 - ke) sums, so the rest is below ke / (1 - ke) sums;
    and if every term shrank by a rate between `low` and `high`, so will all later ones.
    Returns whether either proved the sums. That also proves that they converge.
    """
    first, tail, shares = region.first, region.tail, region.shares
    for sweep in range(_MOST_SWEEPS):
        low, high, newest = inf, 0.0, 0.0
        for vertex in range(natural(begin), end):
            own = 0.0
            if sweep == 0:
                own, sums[vertex] = sums[vertex], 0.0
            for arc in range(first[2 * vertex + 1], first[2 * vertex + 2]):
                own += shares[natural(arc)] * term[natural(tail[natural(arc)])]
            before, total = term[vertex], sums[vertex] + own
            if not total < _MOST_SUM:
                return False
            own = own if own > _NEGLIGIBLE * total else 0.0
            term[vertex], sums[vertex] = own, total
            if own > 0.0 or before > 0.0:
                rate = own / before
                low, high, newest = min(low, rate), max(high, rate), max(newest, own / total)
        if newest * (sweep + 2) <= _MOST_ERROR:
            break
        if high <= _SLOWEST_RATE and (high / (1 - high) - low / (1 - low)) * newest <= _MOST_ERROR:
            for vertex in range(natural(begin), end):
                sums[vertex] += term[vertex] * low / (1 - low)
            break
        if (sweep and low >= 1 and high < inf) or sweep + 1 == _MOST_SWEEPS or stopped(stop):
            return False
    return True


@kernel
def _breadth_first(first: Array, head: Indices, is_met: Mask, order: Indices) -> int:
    """Lists the vertices by their distance from those that are met already. Returns the most at one distance."""
    count = done = widest = 0
    for vertex in range(len(is_met)):
        if is_met[vertex]:
            order[count] = vertex
            count += 1
    while done < count:
        level = order[done:count]
        done, widest = count, max(widest, count - done)
        for vertex in level:
            for arc in range(first[vertex], first[vertex + 1]):
                if not is_met[head[arc]]:
                    is_met[head[arc]], order[count] = True, head[arc]
                    count += 1
    return widest
