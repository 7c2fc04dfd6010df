"""Guided searches between two nodes, with the lower bounds that an index or one backward search gives."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from math import inf

from semipath.arrays import Floats, Indices
from semipath.index.guided.costs import Costs
from semipath.index.guided.fitting import Fit
from semipath.product.view import View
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
from semipath.search.problem import Problem
from semipath.semirings.scalar_forms import MinPlus

FIRST_TURNS = 1 << 11
# A backward search goes this much further than the source, since the walks that are wanted are not all best.
_STRETCH = 1.5
_BYTES_A_VERTEX = 12
_COSTS = MinPlus()

_BothBounds = tuple[LowerBounds, Potential]
"""For the first cost, and for the second if there is one."""

_UNGUIDED = (NO_POTENTIAL, NO_POTENTIAL)


class PairSearch:
    """For one thread. It leaves the first best walk that `best` found in `walk`.

    It raises `LimitExceeded` where its labels need too much memory. A search that keeps only values may still fit.
    """

    def __init__(self, problem: Problem, costs: Costs, fit: Fit | None, source: int, target: int) -> None:
        self._problem, self._costs, self._fit, self._ends = problem, costs, fit, (source, target)
        self._limit = float(problem.bound) * (1 if costs.rule.keep else costs.coding.scale)
        self._views: dict[bool, View] = {}
        self.walk: Indices | None = None

    def best(self) -> Floats:
        """The costs of the walks that the rule keeps, cheapest first."""
        if self._fit is None:
            # Where the source leads to little, a search from the target could cost far more than it saves.
            with self._search(False, self._costs.rule) as search:
                if search.run(FIRST_TURNS):
                    return self._found(search)
        with self.bounds() as bounds:
            return self.guided(bounds)

    @contextmanager
    def bounds(self) -> Iterator[_BothBounds]:
        if self._fit is None:
            yield self._searched_back(0), NO_POTENTIAL if self._costs.rule.keep else self._searched_back(1)
        else:
            with self._fit.bounds(self._ends[1]) as bounds:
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
