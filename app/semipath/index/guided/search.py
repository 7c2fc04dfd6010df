"""Guided searches between two nodes, with the bounds that an index or one backward search gives."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

import numpy as np

from semipath.arrays import Floats, Indices
from semipath.index.guided.bounds import NO_BOUNDS, Bounds, by_vertex
from semipath.index.guided.costs import Costs
from semipath.index.guided.fitting import Fit
from semipath.index.guided.labels import (
    BYTES_A_WALK,
    DONE,
    ENDED,
    FULL,
    MADE,
    NONE,
    Errand,
    Marks,
    Rule,
    Walks,
    advance,
    new_marks,
    new_walks,
    trace,
    unmark,
)
from semipath.product.scratch import borrowed, room_for
from semipath.product.view import VISITED, View
from semipath.search.problem import Problem

_FIRST_ROOM = 1 << 14
_FIRST_TURNS = 1 << 11
_EVERY_TURN = 1 << 62
# A backward search goes this much further than the source, since the walks that are wanted are not all best.
_STRETCH = 1.5
_BYTES_A_VERTEX = 12
_UNGUIDED = (NO_BOUNDS, NO_BOUNDS)


class NoRoom(Exception):
    """The walks would pass the limit on memory, which a search that keeps only values may not."""


class _Run:
    """One search, which can pause."""

    def __init__(
        self, problem: Problem, view: View, rule: Rule, errand: Errand, bounds: tuple[Bounds, Bounds], marks: Marks
    ) -> None:  # fmt: skip
        self._control, self._given, self.marks = problem.control, (view, rule, errand, *bounds), marks
        self.walks = new_walks(_FIRST_ROOM + len(view.initial))

    def finishes(self, turns: int = _EVERY_TURN) -> bool:
        while True:
            outcome = advance(*self._given, self.walks, self.marks, turns, self._control.stop)
            self._control.check()
            if outcome != FULL:
                return outcome == DONE
            self.walks = self._grown()

    def _grown(self) -> Walks:
        room, made = 4 * len(self.walks.queue), self.marks.counts[MADE]
        if room * BYTES_A_WALK > self._control.limits.work_bytes or room >= 2**31:
            raise NoRoom
        grown = new_walks(room)
        for name in Walks._fields:
            getattr(grown, name)[:made] = getattr(self.walks, name)[:made]
        return grown

    @property
    def ends(self) -> Indices:
        return self.walks.ends[: self.marks.counts[ENDED]]

    def first_walk(self) -> Indices | None:
        if not len(self.ends):
            return None
        steps = np.empty(self.marks.counts[MADE], np.int32)
        return steps[: trace(self.walks.trail, self.ends.item(0), steps)][::-1].copy()


class PairSearch:
    """For one thread. It leaves the first best walk of its last search in `walk`."""

    def __init__(self, problem: Problem, costs: Costs, fit: Fit | None, source: int, target: int) -> None:
        self._problem, self._costs, self._fit, self._ends = problem, costs, fit, (source, target)
        self._limit = float(problem.bound) * (1 if costs.rule.keep else costs.coding.scale)
        self._views: dict[bool, View] = {}
        self.walk: Indices | None = None

    def best(self) -> Floats:
        """The costs of the walks that the rule keeps, cheapest first."""
        if self._fit is None:
            # Where the source leads to little, a search from the target could cost far more than it saves.
            with self._run(False, self._costs.rule, Errand(*self._ends), _UNGUIDED) as run:
                if run.finishes(_FIRST_TURNS):
                    return self._found(run)
        with self.bounds() as bounds:
            return self.guided(bounds)

    @contextmanager
    def bounds(self) -> Iterator[tuple[Bounds, Bounds]]:
        if self._fit is None:
            yield self._searched_back(0), NO_BOUNDS if self._costs.rule.keep else self._searched_back(1)
        else:
            with self._fit.bounds(self._ends[1]) as bounds:
                yield bounds, NO_BOUNDS

    def guided(self, bounds: tuple[Bounds, Bounds], closed: int = NONE) -> Floats:
        """Without the relationship in the row `closed`."""
        with self._run(False, self._costs.rule, Errand(*self._ends, closed), bounds) as run:
            turns = 2 * _FIRST_TURNS
            while not run.finishes(turns):
                if not len(run.ends) and self._is_cut_off(closed, turns // 16):
                    break
                turns *= 4
            return self._found(run)

    def _found(self, run: _Run) -> Floats:
        self.walk = run.first_walk() if self._costs.rule.keep == 1 else None
        return np.asarray(run.walks.costs[run.ends])

    def _is_cut_off(self, closed: int, turns: int) -> bool:
        """Bounds know nothing of what is closed, and would lead a search round the whole graph."""
        source, target = self._ends
        with self._run(True, Rule(), Errand(target, source, closed), _UNGUIDED) as run:
            return run.finishes(turns) and not len(run.ends)

    def _searched_back(self, lane: int) -> Bounds:
        source, target = self._ends
        with self._run(True, Rule(lane=lane), Errand(target, source, NONE, _STRETCH), _UNGUIDED) as run:
            run.finishes()
            return by_vertex(run.marks.last.copy(), run.marks.limit.item() if len(run.ends) else inf)

    @contextmanager
    def _run(
        self, backward: bool, rule: Rule, errand: Errand, bounds: tuple[Bounds, Bounds]
    ) -> Iterator[_Run]:
        weighted, control = self._problem.weighted, self._problem.control
        if backward not in self._views:
            view = weighted.view(backward, control, self._costs.table)
            self._views[backward] = view._replace(
                weights=view.weights.reshape(-1, 1 if self._costs.rule.keep else 2)
            )
        view, vertices = self._views[backward], room_for(weighted.product.vertex_count)
        if vertices * _BYTES_A_VERTEX > control.limits.work_bytes:
            raise NoRoom
        with borrowed((Marks, vertices), lambda: new_marks(vertices)) as marks:
            marks.limit[0] = self._limit
            run = _Run(self._problem, view, rule, errand, bounds, marks)
            yield run
            unmark(run.walks.trail, marks)
        weighted.count_visits(view)
        view.opening[VISITED] = 0
