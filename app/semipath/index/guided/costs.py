"""A semiring's values as the plain costs that a guided search adds up, and the way back."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from semipath.arrays import Array, Floats
from semipath.control import Control, paced
from semipath.graph.derived import Kind
from semipath.product.step_table import StepTable
from semipath.product.weighted import Weighted
from semipath.search.labels import Pruning
from semipath.semirings.numeric import CostCoding, Tropical, largest_finite
from semipath.semirings.scalar_forms import EXACT_BELOW, MinPlus


@dataclass(frozen=True)
class Costs:
    """`table` has a step's one cost or two, in `coding`."""

    table: StepTable
    coding: CostCoding
    rule: Pruning

    def write(self, weighted: Weighted, ends: Floats, values: Array, row: int, control: Control) -> bool:
        """The value of walks with these costs. False if floats were too coarse for them."""
        if self.rule.keep:
            values.reshape(len(values), -1)[row, : len(ends)] = ends[:, 0]
            return True
        if len(ends):
            values[row] = weighted.semiring.parse(self.coding.numbers(ends).tolist())
        return self.coding.holds(ends, control.limits)


@dataclass(frozen=True)
class _Found:
    costs: Costs | None

    @property
    def nbytes(self) -> int:
        return 0 if self.costs is None else self.costs.table.patch.nbytes


_TWO_COSTS = Kind[_Found]("two costs a step", is_lasting=True)
_COLUMN = Kind[CostCoding | None]("a weight as two costs", is_lasting=True)


def costs_of(weighted: Weighted, control: Control) -> Costs | None:
    """None where a step has a choice of costs, or one that floats do not hold."""
    semiring, coding, table = weighted.semiring, weighted.coding, weighted.table
    if semiring.added_costs == 2:
        return weighted.derived.get(_TWO_COSTS, None, (), lambda: _Found(_two_costs(weighted)), control).costs
    if semiring.added_costs != 1 or not isinstance(coding, CostCoding) or table.base[:1].size != 1:
        return None
    keeping = semiring.keeping
    rule = Pruning() if keeping is None else Pruning(*keeping, float(coding.widest_tie))
    return Costs(table, coding, rule)


def _two_costs(weighted: Weighted) -> Costs | None:
    table = weighted.table
    base = weighted.values.statistics.derived.get(_COLUMN, None, (), lambda: _coded(table.base))
    patch = _coded(table.patch)
    if base is None or patch is None or (rows := base.adopt(patch)) is None:
        return None
    return Costs(StepTable(base.values, table.shift, table.steps, rows), base, Pruning(0))


def _coded(fronts: Array) -> CostCoding | None:
    points: list[Any] = []
    for front in paced(fronts.tolist()):
        if len(front) > 1:
            return None
        points.append(front[0] if front else (inf, inf))
    numbers = np.array(points, np.float64).reshape(-1, 2)
    return CostCoding(Tropical(), MinPlus(), numbers) if largest_finite(numbers) < EXACT_BELOW else None
