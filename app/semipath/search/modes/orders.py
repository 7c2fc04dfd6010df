"""The orders in which a semiring's paths rank: its own, one for each chain of a lattice, or by size."""

from collections.abc import Iterator
from math import log

import numpy as np

from semipath.arrays import Indices
from semipath.control import paced
from semipath.graph.derived import Kind
from semipath.product.costs import dense_arcs_have_paid
from semipath.product.region import Region, region_of
from semipath.product.step_table import StepTable
from semipath.search.modes.budget import Budget
from semipath.search.modes.maze import Maze
from semipath.search.modes.mode import Mode
from semipath.search.modes.ranking import Course, Ranking
from semipath.search.problem import Problem
from semipath.semirings.base import NEW_VALUE, Semiring
from semipath.semirings.operations import Form
from semipath.semirings.scalar_forms import MinMax, MinPlus


def first_paths_suffice(semiring: Semiring) -> bool:
    """Whether a value is that of a known number of best paths."""
    if semiring.keeping is not None:
        return semiring.keeping.rule != NEW_VALUE
    return semiring.laws.selective or semiring.chains > 0


class _Courses(list[Course]):
    @property
    def nbytes(self) -> int:
        # As much again for the maze's region and steps.
        return sum(2 * course.arcs.nbytes for course in self)


_WHOLE = Kind[_Courses]("the whole product as a maze")


class Orders:
    """Paths are found from their far end back to the root, so that all of one root share a tree."""

    def __init__(self, problem: Problem, mode: Mode, roots_are_targets: bool, budget: Budget) -> None:
        self.problem, self.roots_are_targets = problem, roots_are_targets
        self._topology, self._control = mode.topology, problem.control
        self._rankings = [Ranking(course, mode.name, budget) for course in self._courses()]

    def __iter__(self) -> Iterator[Ranking]:
        return iter(self._rankings)

    @property
    def ends(self) -> Indices:
        """The nodes that a path from a root may end at."""
        return self._rankings[0].maze.starts

    def _courses(self) -> _Courses:
        """Once questions have paid for the whole product it is kept, where a cycle that none asks about is harmless."""
        weighted = self.problem.weighted
        product, may_keep = weighted.product, weighted.semiring.laws.closed is not None
        if (
            not may_keep
            or self.problem.are_passing
            or not dense_arcs_have_paid(weighted.visited, product.arc_count)
        ):
            weighted.visited += len(self.problem.region.steps)
            return self._on(self.problem.region)

        def whole() -> _Courses:
            return self._on(region_of(product, self._control, is_open=weighted.is_open))

        return weighted.derived.get(_WHOLE, self.roots_are_targets, (), whole, self._control)

    def _on(self, region: Region) -> _Courses:
        weighted, maze = self.problem.weighted, Maze.of(region, self._topology, not self.roots_are_targets)
        semiring, form = weighted.semiring, weighted.coding.of_walks().form

        def course(form: Form, table: StepTable, width: int = 1, chain: int | None = None) -> Course:
            weights, never_gains = maze.values(form, table, width), semiring.laws.closed is not None
            return Course.of(maze.widened(width), form, weights, never_gains, chain)

        if semiring.keeping is not None:
            width = weighted.choices.base[:1].size // form.zeros(1).size
            return _Courses([course(form, weighted.choices, width)])
        if semiring.chains:
            return _Courses(
                course(MinMax(), table, chain=chain) for chain, table in enumerate(weighted.chains)
            )
        if semiring.laws.selective:
            return _Courses([course(form, weighted.table)])
        sizes = weighted.coding.decode(maze.values(form, weighted.table))
        costs = np.array([-log(size) for size in paced(sizes)], np.float64)
        return _Courses([Course.of(maze, MinPlus(), costs, bool((costs >= 0).all()))])
