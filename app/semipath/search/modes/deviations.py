"""The algorithm for the best path, or the k best, under a mode, and the orders in which it ranks paths."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from math import inf, log

import numpy as np

from semipath.arrays import Array, Indices
from semipath.control import paced
from semipath.graph.derived import Kind
from semipath.graph.rows import among
from semipath.product.costs import dense_arcs_have_paid
from semipath.product.region import Region, region_of
from semipath.product.step_table import StepTable
from semipath.product.weighted import Weighted
from semipath.search.modes.listing import Listed, TooManyPaths
from semipath.search.modes.mode import RESTRICTIVE, PathMode, has_few_pairs, mode_of, needs_own_algorithm
from semipath.search.modes.path_graph import PathGraph
from semipath.search.modes.ranking import Ranking, WeightedPathGraph
from semipath.search.planner import Algorithm, IsAcyclic, ordered
from semipath.search.problem import Problem, Rows
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.search.work import StepBudget
from semipath.semirings.base import NEW_RANK, NEW_VALUE, Semiring
from semipath.semirings.operations import Form
from semipath.semirings.rowwise import nonzero
from semipath.semirings.scalar_forms import MinMax, MinPlus


def first_paths_suffice(semiring: Semiring) -> bool:
    """Whether a value is that of a known number of best paths."""
    if semiring.keeping is not None:
        return semiring.keeping.rule != NEW_VALUE
    return semiring.laws.selective or semiring.chains > 0


class _WeightedGraphs(list[WeightedPathGraph]):
    @property
    def nbytes(self) -> int:
        # The graph's steps and cached groupings take about as much again.
        return sum(2 * own.arcs.nbytes for own in self)


_WHOLE = Kind[_WeightedGraphs]("the whole product, laid out for paths")


class Orders:
    """The rankings of a question's paths: in the semiring's own order, one for each chain of a lattice, or by size.

    Paths are found from their far end back to the root, so that all paths of one root share a tree.
    """

    def __init__(self, problem: Problem, mode: PathMode, roots_are_targets: bool, budget: StepBudget) -> None:
        self.problem, self.roots_are_targets = problem, roots_are_targets
        self._control = problem.control
        self._rankings = [Ranking(own, mode.visited(own.graph.backward), budget) for own in self._graphs()]

    def __iter__(self) -> Iterator[Ranking]:
        return iter(self._rankings)

    @property
    def ends(self) -> Indices:
        """The nodes that a path from a root may end at."""
        return self._rankings[0].graph.starts

    def _graphs(self) -> _WeightedGraphs:
        """Of the question's region, until questions have opened enough arcs to repay keeping the whole product.

        That is done only where no cycle gains, since otherwise a cycle off the question's way would spoil the order.
        """
        weighted = self.problem.weighted
        product, may_keep = weighted.product, weighted.semiring.laws.closed is not None
        if (
            not may_keep
            or self.problem.is_one_off
            or not dense_arcs_have_paid(weighted.visited, product.arc_count)
        ):
            weighted.visited += len(self.problem.region.steps)
            return self._on(self.problem.region)

        def whole() -> _WeightedGraphs:
            return self._on(region_of(product, self._control, is_open=weighted.is_open))

        return weighted.derived.get(_WHOLE, self.roots_are_targets, (), whole, self._control)

    def _on(self, region: Region) -> _WeightedGraphs:
        weighted = self.problem.weighted
        graph = PathGraph.of(region, not self.roots_are_targets)
        semiring, form = weighted.semiring, weighted.coding.of_walks().form

        def weighted_by(
            form: Form, table: StepTable, width: int = 1, chain: int | None = None
        ) -> WeightedPathGraph:
            weights, never_gains = graph.values(form, table, width), semiring.laws.closed is not None
            return WeightedPathGraph(graph.widened(width), form, weights, never_gains, chain)

        if semiring.keeping is not None:
            width = weighted.choices.base[:1].size // form.zeros(1).size
            return _WeightedGraphs([weighted_by(form, weighted.choices, width)])
        if semiring.chains:
            return _WeightedGraphs(
                weighted_by(MinMax(), table, chain=chain) for chain, table in enumerate(weighted.chains)
            )
        if semiring.laws.selective:
            return _WeightedGraphs([weighted_by(form, weighted.table)])
        costs = costs_by_size(weighted, graph)
        return _WeightedGraphs([WeightedPathGraph(graph, MinPlus(), costs, bool((costs >= 0).all()))])


def costs_by_size(weighted: Weighted, graph: PathGraph) -> Array:
    """For each arc, where values multiply: the path of least cost is then that of the largest value."""
    sizes = weighted.coding.decode(graph.values(weighted.coding.of_walks().form, weighted.table))
    return np.array([-log(size) for size in paced(sizes)], np.float64)


class Deviations(Solver):
    """It hands over to a listing where a cycle gains. For many pairs, it first tries whether a listing ends soon."""

    def __init__(self, problem: Problem, budget: StepBudget | None = None) -> None:
        super().__init__(problem)
        self._mode = mode_of(problem)
        self._budget = budget or StepBudget.of(problem)
        self._listed, self._may_list = Listed(problem, self._budget), not has_few_pairs(problem)
        self._walks = self.weighted.coding.of_walks()
        self._ranking = threading.Lock()
        self.orders: Orders | None = None

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        if self._may_list:
            with suppress(TooManyPaths):
                return self._listed.attempt(tasks, backward, gives_up_early=True)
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
        """The pair's value as one row, or no row if there is no path."""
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
        return f"only the best paths count in {semiring}, and each branches off a better one"
    return None


DEVIATIONS = Algorithm("deviations", _lacks, _suits, Deviations, recode=ordered, modes=RESTRICTIVE)
