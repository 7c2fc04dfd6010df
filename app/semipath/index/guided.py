"""Guided search: A* for the least cost of a pair, its k least, or its trade-offs of two costs.

The lower bounds come from a stored index, or else from one search back from the target.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from semipath.arrays import Array, Floats, Indices
from semipath.control import Control, paced
from semipath.errors import LimitExceeded
from semipath.graph.derived import Kind
from semipath.index.bounds import Guide, guide_for
from semipath.index.reuse import stored_for
from semipath.product.costs import index_beats_search, is_small
from semipath.product.step_table import StepTable
from semipath.product.view import View
from semipath.product.weighted import Weighted
from semipath.search.dijkstra import Dijkstra
from semipath.search.labels import (
    EVERY_WALK,
    NO_POTENTIAL,
    NONE,
    LabelOptions,
    LabelSearch,
    LowerBounds,
    Potential,
    Pruning,
    label_search,
)
from semipath.search.mohri import Mohri
from semipath.search.planner import Algorithm, IsAcyclic
from semipath.search.problem import Endpoints, Problem, Rows, concatenate
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring
from semipath.semirings.numeric import CostCoding, Tropical, largest_finite
from semipath.semirings.scalar_forms import MinPlus
from semipath.semirings.values import EXACT_BELOW

FIRST_TURNS = 1 << 11
# A backward search goes this much further than the source, since the walks that are wanted are not all best.
_STRETCH = 1.5
_BYTES_A_VERTEX = 12
_COSTS = MinPlus()

_BothBounds = tuple[LowerBounds, Potential]
"""For the first cost, and for the second if there is one."""

_UNGUIDED = (NO_POTENTIAL, NO_POTENTIAL)
_MOST_PAIRS_A_SEARCH = 16
# For fewer walks than this, a search from the target costs more than its bounds save.
_LEAST_WALKS_FOR_A_SEARCH_BACK = 6


@dataclass(frozen=True)
class Costs:
    """A semiring's values as the plain costs that A* adds up. `table` has each step's one or two, in `coding`."""

    table: StepTable
    coding: CostCoding
    rule: Pruning

    def write(self, weighted: Weighted, ends: Floats, values: Array, row: int, control: Control) -> bool:
        """The value of walks with these costs. False if floats were too coarse for them."""
        if self.rule.keep:
            values.reshape(len(values), -1)[row, : len(ends)] = ends[:, 0]
            return True
        if len(ends):
            values[row] = weighted.semiring.parse(self.coding.numbers(ends).tolist())
        return self.coding.holds(ends, control.limits)


_TWO_COSTS = Kind[Costs | None]("two costs a step", is_lasting=True)
_COLUMN = Kind[CostCoding | None]("a weight as two costs", is_lasting=True)


def costs_of(weighted: Weighted, control: Control) -> Costs | None:
    """None where a step has a choice of costs, or one that floats do not hold."""
    semiring, coding, table = weighted.semiring, weighted.coding, weighted.table
    if semiring.added_costs == 2:
        return weighted.derived.get(_TWO_COSTS, None, (), lambda: _two_costs(weighted), control)
    if semiring.added_costs != 1 or not isinstance(coding, CostCoding) or table.base[:1].size != 1:
        return None
    keeping = semiring.keeping
    rule = Pruning() if keeping is None else Pruning(*keeping, float(coding.widest_tie))
    return Costs(table, coding, rule)


def _two_costs(weighted: Weighted) -> Costs | None:
    table = weighted.table
    base = weighted.values.statistics.derived.get(_COLUMN, None, (), lambda: _coded(table.base))
    patch = _coded(table.patch)
    if base is None or patch is None or (rows := base.adopt(patch)) is None:
        return None
    return Costs(StepTable(base.values, table.shift, table.steps, rows), base, Pruning(0))


def _coded(fronts: Array) -> CostCoding | None:
    points: list[Any] = []
    for front in paced(fronts.tolist()):
        if len(front) > 1:
            return None
        points.append(front[0] if front else (inf, inf))
    numbers = np.array(points, np.float64).reshape(-1, 2)
    return CostCoding(Tropical(), MinPlus(), numbers) if largest_finite(numbers) < EXACT_BELOW else None


class PairSearch:
    """For one thread. It leaves the first best walk that `best` found in `walk`.

    It raises `LimitExceeded` where its labels need too much memory. A search that keeps only values may still fit.
    """

    def __init__(self, problem: Problem, costs: Costs, guide: Guide | None, source: int, target: int) -> None:
        self._problem, self._costs, self._guide, self._ends = problem, costs, guide, (source, target)
        self._limit = float(problem.bound) * (1 if costs.rule.keep else costs.coding.scale)
        self._views: dict[bool, View] = {}
        self.walk: Indices | None = None

    def best(self) -> Floats:
        """The costs of the walks that the rule keeps, cheapest first."""
        if self._guide is None:
            # Where the source leads to little, a search from the target could cost far more than it saves.
            with self._search(False, self._costs.rule) as search:
                if search.run(FIRST_TURNS):
                    return self._found(search)
        with self.bounds() as bounds:
            return self.guided(bounds)

    @contextmanager
    def bounds(self) -> Iterator[_BothBounds]:
        if self._guide is None:
            yield self._searched_back(0), NO_POTENTIAL if self._costs.rule.keep else self._searched_back(1)
        else:
            with self._guide.bounds(self._ends[1]) as bounds:
                yield bounds, NO_POTENTIAL

    def guided(self, bounds: _BothBounds, closed: int = NONE) -> Floats:
        """As `best`, without the relationship in the row `closed`."""
        with self._search(False, self._costs.rule, bounds, closed) as search:
            turns = 2 * FIRST_TURNS
            while not search.run(turns):
                if not len(search.ends) and self._is_cut_off(closed, turns // 16):
                    break
                turns *= 4
            return self._found(search) if closed == NONE else search.values(search.ends)

    def _found(self, search: LabelSearch) -> Floats:
        ends = search.ends
        self.walk = (
            search.moves(ends.item(0))[:, 0].copy() if self._costs.rule.keep == 1 and len(ends) else None
        )
        return search.values(ends)

    def _is_cut_off(self, closed: int, turns: int) -> bool:
        """Whether a short search back shows that nothing leads from the source to the target.

        The bounds know nothing of what is closed, and would lead the search round the whole graph.
        """
        with self._search(True, Pruning(), closed=closed) as search:
            return search.run(turns) and not len(search.ends)

    def _searched_back(self, lane: int) -> Potential:
        with self._search(True, Pruning(), lane=lane) as search:
            search.run()
            if not len(search.ends):
                return search.potential(inf)
            search.limit = min(search.limit, _STRETCH * search.values(search.ends).item())
            search.run()
            return search.potential(search.limit)

    def _search(
        self, backward: bool, pruning: Pruning, bounds: _BothBounds = _UNGUIDED, closed: int = NONE, lane: int = 0
    ) -> AbstractContextManager[LabelSearch]:  # fmt: skip
        weighted, control = self._problem.weighted, self._problem.control
        if backward not in self._views:
            memory, what = (
                weighted.product.vertex_count * _BYTES_A_VERTEX,
                "The memory in bytes for the labels",
            )
            control.limits.check("work_bytes", memory, what, "Use another algorithm")
            self._views[backward] = weighted.view(backward, control, self._costs.table)
        start, goal = self._ends[:: -1 if backward else 1]
        options = LabelOptions(start, 1 if self._costs.rule.keep else 2, 1, lane, closed, nearest_first=True)
        wanted, view = {goal: pruning.keep or EVERY_WALK}, self._views[backward]
        return label_search(weighted, control, _COSTS, view, pruning, options, wanted, self._limit, *bounds)


def _unguided(problem: Problem) -> Solver:
    return Dijkstra(problem) if problem.weighted.semiring.laws.is_best_first else Mohri(problem)


def _guide(problem: Problem, costs: Costs) -> Guide | None:
    return guide_for(problem.weighted, costs.coding.scale, problem.control) if costs.rule.keep else None


def _pays(problem: Problem, guide: Guide | None) -> bool:
    return guide is not None and index_beats_search(guide.query_work, problem.weighted.product.arc_count)


class _Guided(Solver):
    """It falls back on a plain search for all nodes at once, and for costs that floats do not hold."""

    def __init__(self, problem: Problem, costs: Costs) -> None:
        super().__init__(problem)
        self._costs, self._guide = costs, _guide(problem, costs)
        self._last_walk: tuple[int, int, Indices | None] = (-1, -1, None)

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        return _unguided(self.problem).spread(tasks, backward)

    def prefers_pairs(self, searches: int, pairs: int) -> bool:
        return pairs <= _MOST_PAIRS_A_SEARCH * searches

    def few_pair_values(self, sources: Indices, targets: Indices) -> Array:
        values = self.form.zeros(len(sources))
        for row, (source, target) in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
            search = PairSearch(self.problem, self._costs, self._guide, source, target)
            with suppress(LimitExceeded):
                if self._costs.write(self.weighted, search.best(), values, row, self.control):
                    self._last_walk = source, target, search.walk
                    continue
            pair = Endpoints(sources[row : row + 1], targets[row : row + 1], True)
            alone = Problem(self.weighted, pair, self.control, self.problem.bound)
            values[row] = concatenate(list(_unguided(alone).rows())).values[0]
        return values

    def finds_walks(self, goals: int) -> bool:
        return goals <= _MOST_PAIRS_A_SEARCH

    def best_walk(self, source: int, target: int) -> Indices | None:
        if self._last_walk[:2] != (source, target):
            self.few_pair_values(np.array([source], np.int32), np.array([target], np.int32))
        # Another thread may have searched since.
        *ends, walk = self._last_walk
        return walk if ends == [source, target] else None


def values_without(problem: Problem, edges: Sequence[int], arcs_unguided: float) -> Array | None:
    """One pair's value without each of the relationships in turn, from one set of bounds.

    None where it cannot, or where the bounds would cost more than searches that open `arcs_unguided` in all.
    """
    weighted, (sources, targets, _) = problem.weighted, problem.endpoints
    costs = None if len(weighted.product.silent) else costs_of(weighted, problem.control)
    if sources is None or targets is None or costs is None:
        return None
    guide = _guide(problem, costs)
    if not _pays(problem, guide) and (arcs_unguided < weighted.product.arc_count or is_small(arcs_unguided)):
        return None
    search = PairSearch(problem, costs, guide, sources.item(), targets.item())
    values = weighted.coding.form.zeros(len(edges))
    with suppress(LimitExceeded), search.bounds() as bounds:
        are_exact = [
            costs.write(weighted, search.guided(bounds, edge), values, row, problem.control)
            for row, edge in enumerate(edges)
        ]
        return values if all(are_exact) and weighted.coding.holds(values, problem.control.limits) else None
    return None


def _start(problem: Problem) -> Solver:
    costs = costs_of(problem.weighted, problem.control)
    return _unguided(problem) if costs is None else _Guided(problem, costs)


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    return None if semiring.added_costs in (1, 2) else "it needs one cost or two that add up along a path"


def _has_few_pairs(endpoints: Endpoints) -> bool:
    sources, targets, _ = endpoints
    if sources is None or targets is None or not (pairs := endpoints.pair_count):
        return False
    return pairs == 1 or pairs <= _MOST_PAIRS_A_SEARCH * min(len(np.unique(sources)), len(np.unique(targets)))


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if problem is None or not semiring.added_costs:
        return None
    product, has_two = problem.weighted.product, semiring.added_costs == 2
    has_many = semiring.keeping is not None and semiring.keeping.most >= _LEAST_WALKS_FOR_A_SEARCH_BACK
    if not (has_two or has_many or stored_for(product)) or is_small(product.arc_count):
        return None
    if (
        not _has_few_pairs(problem.endpoints)
        or (costs := costs_of(problem.weighted, problem.control)) is None
    ):
        return None
    if has_two:
        return f"{semiring} has two costs, and a search from the target shows which way to go"
    if _pays(problem, _guide(problem, costs)):
        return "an index of the graph shows which way to go"
    if has_many and problem.endpoints.pair_count == 1:
        return f"{semiring} keeps many paths, and a search from the target shows which way to go"
    return None


GUIDED = Algorithm("guided", _lacks, _suits, _start)
