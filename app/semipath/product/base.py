"""The product of a graph and an automaton. Nothing of it is written out until searches have paid for that."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.graph.derived import Derived, Kind
from semipath.graph.grouping import group_by
from semipath.graph.rows import NO_ROWS
from semipath.language.patterns.automaton import Automaton
from semipath.product.step_table import StepTable
from semipath.product.view import View

_MOST_VERTICES = 2**31 - 1
SILENT = 2**31 - 2
"""The step of an arc that walks no relationship, and has the value one."""


class DenseArcs(NamedTuple):
    """All arcs of one direction: node u's are first_arc[u] to first_arc[u + 1]."""

    first_arc: Array
    head: Array
    arc_class: Array
    steps: Array

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)

    @property
    def tails(self) -> Indices:
        return np.repeat(np.arange(len(self.first_arc) - 1, dtype=np.int32), np.diff(self.first_arc))


_DENSE = Kind[DenseArcs]("dense arcs", is_lasting=True)


class Product(ABC):
    """`derived` holds what is computed from it, such as its weights and an index's order."""

    is_lazy = False
    """Whether a search can do without its dense arcs."""
    is_unfolded = False
    """Whether it has silent arcs, and nodes and steps of its own beside the graph's."""
    silent = NO_ROWS
    has_only_trails = False
    """Whether it is known that no walk takes a relationship twice."""
    is_kept = True
    """Whether it outlives one question."""

    def __init__(self, node_count: int, automaton: Automaton, is_bounded: bool, control: Control) -> None:
        self.node_count, self.automaton, self.is_bounded = node_count, automaton, is_bounded
        self.vertex_count = node_count * automaton.states
        self.derived = Derived()
        if self.vertex_count > min(control.limits.product_nodes, _MOST_VERTICES):
            what = f"The product of {node_count:,} nodes and {automaton.states:,} automaton states"
            control.limits.check("product_nodes", self.vertex_count, what, "Simplify the pattern")
            raise control.limits.refusal("product_nodes", f"{what} is above 2^31", "Simplify the pattern")

    @property
    @abstractmethod
    def step_count(self) -> int:
        """How many steps the pattern can take, at most."""

    @property
    @abstractmethod
    def arc_count(self) -> int:
        """The same, counted once for each state in which it can."""

    @abstractmethod
    def _write_out(self, backward: bool, control: Control) -> DenseArcs: ...

    def nodes(self) -> Indices:
        return np.arange(self.node_count, dtype=np.int32)

    def most_steps(self) -> int:
        """In a walk that repeats no vertex, or no relationship."""
        return self.automaton.states if self.is_bounded else max(self.vertex_count, self.step_count)

    def graph_steps(self, steps: Array) -> Indices:
        """The graph's step for each of its own, and -1 for a silent arc."""
        return steps

    def own_steps(self, steps: Indices) -> Indices:
        """All that stand for these steps of the graph."""
        return steps

    def steps_before(self, steps: Indices) -> Indices | None:
        """The graph's step before each of its own, where it has a step for each such turn."""
        return None

    def dense(self, backward: bool, control: Control) -> DenseArcs:
        return self.derived.get(_DENSE, backward, (), lambda: self._write_out(backward, control), control)

    def dense_view(self, backward: bool, weights: Array, control: Control) -> View:
        """`weights` has a row for each of the dense arcs."""
        arcs, tables = self.dense(backward, control), self.automaton.tables(backward)
        return View(*arcs, weights, *tables, self.automaton.states, np.zeros(6, np.int64))

    def view(self, backward: bool, table: StepTable, control: Control) -> View:
        """For one search at a time, while `table` lives."""
        return self.dense_view(backward, table.take(self.dense(backward, control).steps), control)

    @property
    def nbytes(self) -> int:
        return self.derived.nbytes


class ListedProduct(Product):
    """Arc i is the step `steps[i]`, by default 2 × i. Without an `automaton` over `classes`, every walk counts."""

    def __init__(
        self, node_count: int, tail: Array, head: Array, control: Control, steps: Array | None = None,
        automaton: Automaton | None = None, classes: Array | None = None,
    ) -> None:  # fmt: skip
        every_walk = Automaton(np.zeros((1, 1), np.int32), np.ones(1, np.bool_))
        super().__init__(node_count, automaton or every_walk, False, control)
        self._ends, self._steps, self._classes = (tail, head), steps, classes

    @cached_property
    def step_count(self) -> int:
        return len(self._ends[0])

    @property
    def arc_count(self) -> int:
        return self.step_count

    def _write_out(self, backward: bool, control: Control) -> DenseArcs:
        first, order = group_by(self._ends[backward], self.node_count)
        steps = 2 * order if self._steps is None else self._steps[order]
        classes = np.zeros(len(order), np.uint32) if self._classes is None else self._classes[order]
        arrays = first, self._ends[not backward][order], classes, steps
        return DenseArcs(*(array.astype(np.uint32, copy=False) for array in arrays))
