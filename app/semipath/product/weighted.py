"""A product with a semiring value on each step."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.graph.derived import Derived, Kind
from semipath.graph.rows import NO_ROWS
from semipath.product.base import Product
from semipath.product.costs import dense_arcs_have_paid
from semipath.product.step_table import ALL_OPEN, CONSTANT, StepTable
from semipath.product.view import VISITED, View
from semipath.semirings.base import Coding
from semipath.semirings.object_form import object_array
from semipath.semirings.operations import Form
from semipath.semirings.rowwise import nonzero, one_of, zero_like

_DENSE_VALUES = Kind[Array]("dense values", is_lasting=True)


class WeightStatistics:
    """Cached statistics of a weight column, before recent commits and `what_if`. All patterns share them."""

    def __init__(self, coding: Coding, table: StepTable) -> None:
        self._coding, self._base, self._shift = coding, table.base, table.shift
        self.derived = Derived()

    @cached_property
    def is_open(self) -> StepTable:
        mask = nonzero(self._coding.form, self._base)
        return ALL_OPEN if mask.all() else StepTable.of(mask, self._shift)

    @cached_property
    def best(self) -> Array:
        return self._coding.best_value(self._base)

    @cached_property
    def most_members(self) -> int:
        return self._coding.most_members(self._base)


@dataclass(frozen=True, eq=False)
class StepValues:
    """Each step's value: a `table` of rows in a `coding`.

    If `is_local`, only one question's region has values. They are the table's patch, and all other steps are zero.
    """

    coding: Coding
    table: StepTable
    statistics: WeightStatistics
    is_local: bool = False

    @classmethod
    def of(cls, coding: Coding, table: StepTable, is_local: bool = False) -> "StepValues":
        return cls(coding, table, WeightStatistics(coding, table), is_local)

    @classmethod
    def local(cls, coding: Coding, steps: Indices) -> "StepValues":
        """`coding` has a value for each of the ascending `steps`."""
        rows = np.ascontiguousarray(coding.values)
        return cls.of(coding, StepTable(zero_like(coding.form, rows), CONSTANT, steps, rows), True)

    def patched(self, steps: Indices, rows: Array) -> "StepValues":
        return replace(self, table=self.table.patched(steps, rows))


class Weighted:
    """The `closed` steps of the graph count as zero, and silent arcs as one.

    `derived` holds what is computed from it, such as an index's factors. `visited` counts the arcs that its
    searches have opened.
    """

    def __init__(self, product: Product, values: StepValues, closed: Indices = NO_ROWS) -> None:
        self.product, self.values, self.closed = product, values, closed
        self.coding, self.semiring = values.coding.on_walks_of(product.most_steps), values.coding.semiring
        self.table = values.table
        if len(closed):
            self.table = self.table.patched(
                product.own_steps(closed), zero_like(self.coding.form, self.table.base)
            )
        if len(product.silent):
            one = one_of(self.coding.form)
            self.table = self.table.patched(
                product.silent, one if one.ndim == 1 else one[:, : self.table.base.shape[1]]
            )
        self.derived = Derived()
        self.visited = 0

    def recoded(self, coding: Coding) -> "Weighted":
        """`coding` has this one's values, which must be local."""
        if coding is self.coding:
            return self
        assert self.values.is_local
        return Weighted(self.product, StepValues.local(coding, self.values.table.steps), self.closed)

    def as_objects(self) -> "Weighted":
        """The same values uncompiled, where ⊕ can order them with no `rank`."""
        if self.table.base.dtype == object:
            return self
        table = self.values.table.mapped(lambda rows: object_array(self.coding.decode(rows)))
        return Weighted(self.product, StepValues.of(Coding.of_objects(self.semiring, []), table), self.closed)

    def without(self, steps: Indices) -> "Weighted":
        return Weighted(self.product, self.values, np.concatenate([self.closed, steps]))

    def form(self, backward: bool) -> Form:
        """A search from targets meets a walk's steps last to first, and ⊗ need not commute."""
        return self.coding.form.opposite() if backward else self.coding.form

    @cached_property
    def is_open(self) -> StepTable:
        """Which steps are not zero."""
        table = self.table
        return replace(
            self.values.statistics.is_open, steps=table.steps, patch=nonzero(self.coding.form, table.patch)
        )

    @cached_property
    def best(self) -> Array:
        """One row that no step's value is better than, where a longer walk is never better."""
        if len(self.product.silent):
            return one_of(self.coding.form)
        best = self.values.statistics.best
        if not len(self.values.table.steps):
            return best
        return self.coding.best_value(np.concatenate([best, self.coding.best_value(self.values.table.patch)]))

    @cached_property
    def chains(self) -> list[StepTable]:
        """A lattice's values, chain by chain."""
        return [self.table.mapped(partial(_column, chain)) for chain in range(self.semiring.chains)]

    @cached_property
    def choices(self) -> StepTable:
        """Where a step has several values, those of single walks side by side."""
        width = max(1, self.values.statistics.most_members, self.coding.most_members(self.table.patch))
        return self.table.mapped(partial(self.coding.choices, width=width))

    def view(self, backward: bool, control: Control, table: StepTable | None = None) -> View:
        """For one search at a time. `table` is one that this object keeps, by default its own."""
        product, table = self.product, table or self.table
        if not dense_arcs_have_paid(self.visited, max(product.step_count, product.node_count)):
            return product.view(backward, table, control)
        gather = partial(_gathered, product, backward, table, control)
        weights = self.derived.get(_DENSE_VALUES, (backward, table), (), gather, control)
        return product.dense_view(backward, weights, control)

    def count_visits(self, view: View) -> None:
        self.visited += view.opening.item(VISITED)

    @property
    def nbytes(self) -> int:
        return self.table.patch.nbytes + self.derived.nbytes


def _column(chain: int, rows: Array) -> Array:
    return rows[:, chain]


def _gathered(product: Product, backward: bool, table: StepTable, control: Control) -> Array:
    return table.take(product.dense(backward, control).steps)
