"""The k least costs."""

from collections.abc import Sequence
from math import inf
from typing import Any, ClassVar, Self

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats
from semipath.limits import Limits
from semipath.semirings.base import Coding, Semiring, whole_parameter
from semipath.semirings.laws import Laws
from semipath.semirings.numeric import CostCoding, Tropical, are_exact, largest_finite, parse_cost, scaled
from semipath.semirings.object_form import Objects, object_array
from semipath.semirings.scalar_forms import EXACT_BELOW, MinPlus
from semipath.semirings.values import Number, add_decimals, tidy
from semipath.semirings.vector_forms import LeastCosts

Costs = tuple[Number, ...]


class TopK(Semiring):
    name = "top_k"
    summary = "the k least costs"
    domain = "a number, 0 or more, or a list of them"
    zero, one, unweighted = (), (0,), 1
    ranked = True
    samples = (1, 2, [0, 0], [1, 1, 4], [0.5, 3])
    parameter_help: ClassVar = {"k": "how many costs", "distinct": "count equal costs once (false)"}
    example: ClassVar = {"k": 3}

    def __init__(self, k: int, distinct: bool = False) -> None:
        self.k = whole_parameter("k", k, 1)
        if not isinstance(distinct, bool):
            raise ValueError("`distinct` must be true or false")
        self.distinct = distinct
        self.laws = Laws(commutative=True, idempotent=distinct, selective=k == 1, closed=k - 1)

    def __str__(self) -> str:
        return f"top_k({self.k})"

    def under(self, limits: Limits) -> Self:
        limits.check("k", min(self.k, 10**18), "k", "Ask for fewer costs")
        return self

    def _least(self, costs: Sequence[Number]) -> Costs:
        return tuple(sorted(set(costs) if self.distinct else costs)[: self.k])

    def plus(self, a: Costs, b: Costs) -> Costs:
        return self._least(a + b)

    def times(self, a: Costs, b: Costs) -> Costs:
        return self._least([add_decimals(x, y) for x in a for y in b])

    def rank(self, a: Costs) -> Number:
        return a[0] if a else inf

    def parse(self, raw: Any) -> Costs:
        costs = [parse_cost(cost, 0) for cost in (raw if isinstance(raw, list | tuple) else [raw])]
        return self._least([cost for cost in costs if cost != inf])

    def export(self, value: Costs) -> list[Number]:
        return list(value)

    def export_walk(self, value: Number) -> Number:
        return value

    def code_numbers(self, numbers: Floats) -> Coding | None:
        if numbers.ndim > 1 or not np.all(numbers >= 0) or largest_finite(numbers) >= EXACT_BELOW:
            return None
        return self._coding(numbers[:, None])

    def code(self, values: Sequence[Any]) -> Coding:
        if not are_exact([cost for costs in values for cost in costs]):
            return _LargeCosts(self, Objects(self), object_array(values))
        rows = _padded(values, max(1, max(map(len, values), default=1)))
        return self._coding(np.array(rows, np.float64).reshape(len(values), -1 if values else 1))

    def _coding(self, rows: Floats) -> Coding:
        return _CostRows(self, LeastCosts(self.k, self.distinct), *scaled(np.ascontiguousarray(rows)))


def _padded(values: Sequence[Costs], width: int) -> list[Costs]:
    return [costs + (inf,) * (width - len(costs)) for costs in values]


class _CostRows(CostCoding):
    def encode(self, values: Sequence[Any]) -> Array:
        flat = [cost for costs in _padded(values, self.form.width) for cost in costs]
        return super().encode(flat).reshape(len(values), self.form.width)

    def decode(self, rows: Array) -> list[Any]:
        return [tuple(tidy(cost) for cost in row if cost != inf) for row in self.numbers(rows).tolist()]

    def finer(self, results: Array, limits: Limits) -> Coding | None:
        exact = super().finer(results, limits)
        return exact and _LargeCosts(exact.semiring, exact.form, exact.values)

    def of_walks(self) -> tuple[Coding, int]:
        return CostCoding(Tropical(), MinPlus(), self.values.ravel(), self.scale), self.values.shape[1]

    def to_arrow(self, rows: Array, fixed_type: bool = False) -> pa.Array:
        finite = rows != inf
        offsets = np.concatenate([[0], np.cumsum(finite.sum(axis=1))])
        return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), self.numbers(rows)[finite])


class _LargeCosts(Coding):
    """Sums beyond 2^53, as Python's integers."""

    def of_walks(self) -> tuple[Coding, int]:
        width = max(1, max(map(len, self.values), default=1))
        flat = [cost for costs in _padded(list(self.values), width) for cost in costs]
        return Semiring.code(Tropical(), flat), width
