"""The algorithm that tries the best walks first: where a longer walk is never better, most are paths already."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from semipath.arrays import Array, Indices
from semipath.product.weighted import Weighted
from semipath.search.modes.deviations import Deviations, first_paths_suffice
from semipath.search.modes.listing import Listed
from semipath.search.modes.mode import (
    RESTRICTIVE,
    has_few_pairs,
    loops_never_help,
    mode_of,
    needs_own_algorithm,
)
from semipath.search.mohri import MOHRI
from semipath.search.planner import Algorithm, IsAcyclic, lacks_zero_closure, ordered, plan, written_out
from semipath.search.problem import Endpoints, Problem, Rows, concatenate
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.search.witnesses import Witnesses
from semipath.search.work import StepBudget
from semipath.semirings.base import Semiring
from semipath.semirings.rowwise import nonzero


class Checked(Solver):
    """`algorithms` are those from which the one for walks is chosen."""

    def __init__(self, algorithms: Sequence[Algorithm], problem: Problem) -> None:
        super().__init__(problem)
        self._mode, self._walks = mode_of(problem), _walk_solver(replace(problem, mode=None), algorithms)
        self._budget = StepBudget.of(problem)
        self._last_walk: tuple[tuple[int, int], Indices | None] | None = None
        self.searches_backwards = self._walks.searches_backwards
        self.pairs_at_first = self._walks.pairs_at_first

    def prefers_pairs(self, searches: int, pairs: int) -> bool:
        return self._walks.prefers_pairs(searches, pairs)

    def finds_walks(self, goals: int) -> bool:
        return self._walks.finds_walks(goals)

    def best_walk(self, source: int, target: int) -> Indices | None:
        last = self._last_walk
        if last is None or last[0] != (source, target):
            last = self._last_walk = (source, target), self._walks.best_walk(source, target)
        return last[1]

    def few_pair_values(self, sources: Indices, targets: Indices) -> Array:
        values = self._walks.few_pair_values(sources, targets)
        if len(sources) == 1 and self._has_allowed_best_walk(sources.item(), targets.item()):
            return values
        return self._corrected(Rows(sources, targets, values))

    def _has_allowed_best_walk(self, source: int, target: int) -> bool:
        """The search that gave the value has that walk at hand."""
        if not self.weighted.semiring.laws.selective or not self.finds_walks(1):
            return False
        if (steps := self.best_walk(source, target)) is None:
            return False
        steps = self.weighted.product.graph_steps(steps)
        return self._mode.allows(source, steps[steps >= 0])

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        starts, goals, values = self._walks.spread(tasks, backward)
        values = self._corrected(Rows(goals, starts, values) if backward else Rows(starts, goals, values))
        return Rows(starts, goals, values).take(nonzero(self.form, values))

    def _corrected(self, rows: Rows) -> Array:
        """The values of the allowed paths, from those of all walks."""
        semiring, only_returns = self.weighted.semiring, loops_never_help(self.problem)
        is_doubtful = nonzero(self.form, rows.values)
        doubtful = np.flatnonzero(
            is_doubtful & (rows.sources == rows.targets) if only_returns else is_doubtful
        )
        if semiring.has_walks and not only_returns:
            doubtful = doubtful[self._lack_a_path(rows.take(doubtful))]
        if not len(doubtful):
            return rows.values
        values, doubted = rows.values.copy(), rows.take(doubtful)
        if only_returns and self._mode.name == "acyclic" and not self.weighted.product.automaton.accepting[0]:
            values[doubtful] = self.form.zeros(1)
            return values
        ends = Endpoints(doubted.sources, doubted.targets, paired=True)
        start = Deviations if first_paths_suffice(semiring) else Listed
        solver = start(replace(self.problem, endpoints=ends, known_region=None), self._budget)
        values[doubtful] = concatenate(list(solver.rows())).values
        return values

    def _lack_a_path(self, rows: Rows) -> list[int]:
        values = self.weighted.coding.decode(rows.values)
        behind = Witnesses(self.weighted, self.control, self._walks).behind(rows, values)
        return [
            row
            for row, (source, walks) in enumerate(zip(rows.sources.tolist(), behind, strict=True))
            if not walks or not all(self._mode.allows(source, walk.steps) for walk in walks)
        ]


def _is_searched_in_order(semiring: Semiring) -> bool:
    return semiring.laws.selective or semiring.chains > 0


def _walk_solver(problem: Problem, algorithms: Sequence[Algorithm]) -> Solver:
    if not _is_searched_in_order(problem.weighted.semiring):
        return MOHRI.start(problem)
    while True:
        chosen = plan("auto", problem, algorithms).algorithm
        if chosen.prepare is None or chosen.prepare(problem):
            return chosen.start(problem)


def _recode(weighted: Weighted) -> Weighted:
    return (ordered if _is_searched_in_order(weighted.semiring) else written_out)(weighted)


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    return lacks_zero_closure(semiring)


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if problem is None or semiring.laws.closed != 0 or not needs_own_algorithm(problem):
        return None
    has_no_quicker_check = has_few_pairs(problem) or not first_paths_suffice(semiring)
    if loops_never_help(problem) or (semiring.has_walks and has_no_quicker_check):
        return f"a loop never helps, so the best path is only checked against `mode` {mode_of(problem).name}"
    return None


def checked(algorithms: Sequence[Algorithm]) -> Algorithm:
    start = partial(Checked, algorithms)
    return Algorithm("checked", _lacks, _suits, start, recode=_recode, modes=RESTRICTIVE)
