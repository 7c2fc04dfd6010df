"""Guided search as an algorithm: the least cost of a pair, its k least, or its trade-offs of two."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from semipath.arrays import Array, Indices
from semipath.errors import LimitExceeded
from semipath.index.guided.costs import Costs, costs_of
from semipath.index.guided.fitting import Fit, fit_for
from semipath.index.guided.search import PairSearch
from semipath.index.reuse import stored_for
from semipath.product.costs import index_beats_search, is_small
from semipath.search.declaration import Algorithm, IsAcyclic
from semipath.search.dijkstra import Dijkstra
from semipath.search.mohri import Mohri
from semipath.search.problem import Endpoints, Problem, Rows, concatenate
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring

_MOST_PAIRS_A_SEARCH = 16
# For fewer walks than this, a search from the target costs more than its bounds save.
_LEAST_WALKS_FOR_A_SEARCH_BACK = 6


def _unguided(problem: Problem) -> Solver:
    return Dijkstra(problem) if problem.weighted.semiring.laws.is_best_first else Mohri(problem)


def _fit(problem: Problem, costs: Costs) -> Fit | None:
    return fit_for(problem.weighted, costs.coding.scale, problem.control) if costs.rule.keep else None


def _pays(problem: Problem, fit: Fit | None) -> bool:
    return fit is not None and index_beats_search(fit.query_work, problem.weighted.product.arc_count)


class _Guided(Solver):
    """With no one target to be guided to, or costs that floats do not hold, it searches unguided."""

    def __init__(self, problem: Problem, costs: Costs) -> None:
        super().__init__(problem)
        self._costs, self._fit = costs, _fit(problem, costs)
        self._last_walk: tuple[int, int, Indices | None] = (-1, -1, None)

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        return _unguided(self.problem).spread(tasks, backward)

    def prefers_pairs(self, searches: int, pairs: int) -> bool:
        return pairs <= _MOST_PAIRS_A_SEARCH * searches

    def few_pair_values(self, sources: Indices, targets: Indices) -> Array:
        values = self.form.zeros(len(sources))
        for row, (source, target) in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
            search = PairSearch(self.problem, self._costs, self._fit, source, target)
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
    fit = _fit(problem, costs)
    if not _pays(problem, fit) and (arcs_unguided < weighted.product.arc_count or is_small(arcs_unguided)):
        return None
    search = PairSearch(problem, costs, fit, sources.item(), targets.item())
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
    return None if semiring.added_costs in (1, 2) else "it needs one cost or two that add up along a walk"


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
        return f"{semiring} has two costs, and a search from the target bounds what is left of each"
    if _pays(problem, _fit(problem, costs)):
        return "an index of the graph bounds the cost that is left"
    if has_many and problem.endpoints.pair_count == 1:
        return f"{semiring} keeps many walks, and a search from the target bounds the cost that is left"
    return None


GUIDED = Algorithm("guided", _lacks, _suits, _start)
