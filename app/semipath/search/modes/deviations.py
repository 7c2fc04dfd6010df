"""The algorithm for the best path, or the k best, under a mode."""

import threading
from contextlib import suppress
from itertools import islice
from math import inf

import numpy as np

from semipath.arrays import Array, Indices
from semipath.graph.rows import among
from semipath.search.declaration import Algorithm, IsAcyclic, ordered
from semipath.search.modes.budget import Budget
from semipath.search.modes.listing import Listed, TooManyPaths
from semipath.search.modes.mode import RESTRICTIVE, has_few_pairs, mode_of, needs_own_algorithm
from semipath.search.modes.orders import Orders, first_paths_suffice
from semipath.search.modes.ranking import Ranking
from semipath.search.problem import Problem, Rows
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.semirings.base import NEW_RANK, Semiring
from semipath.semirings.rowwise import nonzero


class Deviations(Solver):
    """For many pairs, a listing that ends soon is quicker. Where a cycle gains, only a listing can tell."""

    def __init__(self, problem: Problem, budget: Budget | None = None) -> None:
        super().__init__(problem)
        self._mode = mode_of(problem)
        self._budget = budget or Budget.of(problem)
        self._listed, self._may_list = Listed(problem, self._budget), not has_few_pairs(problem)
        self._walks = self.weighted.coding.of_walks()
        self._ranking = threading.Lock()
        self.orders: Orders | None = None

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        if self._may_list:
            with suppress(TooManyPaths):
                return self._listed.attempt(tasks, backward, is_modest=True)
            self._may_list = False
        with self._ranking:
            rows = self._ranked(tasks, backward)
        return self._listed.spread(tasks, backward) if rows is None else rows

    def _ranked(self, tasks: Tasks, backward: bool) -> Rows | None:
        orders = self.orders = self.orders or Orders(self.problem, self._mode, backward, self._budget)
        parts: list[tuple[Indices, Indices, Array]] = []
        for root, first, last in zip(tasks.starts.tolist(), tasks.first_goal, tasks.last_goal, strict=True):
            ends, asked = orders.ends, tasks.goals[first:last]
            ends = ends if tasks.everywhere else asked[among(asked, ends)]
            values = self.form.zeros(len(ends))
            for order in orders:
                if not order.has_order(root):
                    return None
                into = values if order.chain is None else values[:, order.chain]
                for place, end in enumerate(ends.tolist()):
                    if len(value := self._value(order, end, root)):
                        into[place : place + 1] = value
            is_found = nonzero(self.form, values)
            parts.append((np.full(is_found.sum(), root, np.int32), ends[is_found], values[is_found]))
        return Rows(*map(np.concatenate, zip(*parts, strict=True)))

    def _value(self, order: Ranking, end: int, root: int) -> Array:
        """One row, or none."""
        keeping, worst = self.weighted.semiring.keeping, self.problem.bound if order.chain is None else inf
        most = 1 if keeping is None else keeping.most
        values = (path.value for path in order.in_order(end, root, most, worst))
        if keeping is not None and keeping.rule == NEW_RANK:
            kept: list[Array] = []
            for value in values:
                kept += [] if kept and self._walks.ties(kept[-1], value)[0] else [value]
                if len(kept) == most:
                    break
        else:
            kept = list(islice(values, most))
        if not kept:
            return order.form.zeros(0)
        return kept[0] if keeping is None else self.weighted.coding.joined(np.concatenate(kept))


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    return None if first_paths_suffice(semiring) else "it needs a value that the best paths alone decide"


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if first_paths_suffice(semiring) and needs_own_algorithm(problem):
        return f"the best paths decide a value of {semiring}, and each is a deviation from a better walk"
    return None


DEVIATIONS = Algorithm("deviations", _lacks, _suits, Deviations, recode=ordered, modes=RESTRICTIVE)
