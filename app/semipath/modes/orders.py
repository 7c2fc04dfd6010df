"""The orders in which a semiring's paths rank: its own, one for each chain of a lattice, or by size."""

from collections.abc import Iterator
from functools import cached_property
from math import log
from typing import NamedTuple

import numpy as np

from semipath.algorithms.problem import Problem
from semipath.arrays import Array
from semipath.control import paced
from semipath.graph.step_table import StepTable
from semipath.modes.budget import Budget
from semipath.modes.maze import Maze
from semipath.modes.mode import Mode
from semipath.modes.ranking import Ranking
from semipath.semirings.base import NEW_VALUE, Semiring
from semipath.semirings.operations import Form
from semipath.semirings.scalar_forms import MinMax, MinPlus


def first_paths_suffice(semiring: Semiring) -> bool:
    """Whether a value is that of a known number of best paths."""
    if semiring.keeping is not None:
        return semiring.keeping.rule != NEW_VALUE
    return semiring.laws.selective or semiring.chains > 0


class Order(NamedTuple):
    """`form` is that of the paths' values. In a lattice it is one `chain`'s."""

    ranking: Ranking
    form: Form
    chain: int | None = None


class Orders:
    """Paths are found from their far end back to the root, so that all of one root share a tree."""

    def __init__(self, problem: Problem, mode: Mode, roots_are_targets: bool, budget: Budget) -> None:
        self.problem, self.roots_are_targets = problem, roots_are_targets
        self._mode, self._budget = mode, budget

    def __iter__(self) -> Iterator[Order]:
        return iter(self._orders)

    @cached_property
    def maze(self) -> Maze:
        return Maze.of(self.problem.region, self._mode.topology, not self.roots_are_targets)

    @cached_property
    def _orders(self) -> list[Order]:
        weighted = self.problem.weighted
        semiring, form = weighted.semiring, weighted.coding.of_walks().form
        if semiring.keeping is not None:
            width = weighted.choices.base[:1].size // form.zeros(1).size
            return [self._by_table(form, weighted.choices, width)]
        if semiring.chains:
            return [self._by_table(MinMax(), own)._replace(chain=n) for n, own in enumerate(weighted.chains)]
        if semiring.laws.selective:
            return [self._by_table(form, weighted.table)]
        sizes = weighted.coding.decode(self.maze.values(form, weighted.table))
        costs = np.array([-log(size) for size in paced(sizes)], np.float64)
        return [self._order(self.maze, MinPlus(), costs, bool((costs >= 0).all()))]

    def _by_table(self, form: Form, table: StepTable, width: int = 1) -> Order:
        never_gains = self.problem.weighted.semiring.laws.closed is not None
        return self._order(self.maze.widened(width), form, self.maze.values(form, table, width), never_gains)

    def _order(self, maze: Maze, form: Form, weights: Array, never_gains: bool) -> Order:
        return Order(Ranking(maze, form, weights, never_gains, self._mode.name, self._budget), form)
