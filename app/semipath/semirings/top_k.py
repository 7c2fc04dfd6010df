"""The k least costs."""

from collections.abc import Sequence
from math import inf
from typing import Any, ClassVar, Self

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats, Mask
from semipath.limits import Limits
from semipath.semirings.base import ANY, NEW_RANK, Bound, Coding, Keeping, Semiring, whole_parameter
from semipath.semirings.laws import Laws
from semipath.semirings.numeric import CostCoding, Tropical, are_exact, parse_cost
from semipath.semirings.object_form import object_array
from semipath.semirings.scalar_forms import MinPlus
from semipath.semirings.ties import same, ties
from semipath.semirings.values import Number, add_decimals, parse_number, tidy
from semipath.semirings.vector_forms import LeastCosts

Costs = tuple[Number, ...]


class TopK(Semiring):
    name = "top_k"
    summary = "the k least costs"
    domain = "a number, 0 or more, or a list of them"
    zero, one, unweighted = (), (0,), 1
    ranked = True
    added_costs = 1
    samples = (1, 2, [0, 0], [1, 1, 4], [0.5, 3])
    parameter_help: ClassVar = {"k": "how many costs", "distinct": "count equal costs once (false)"}
    example: ClassVar = {"k": 3}

    def __init__(self, k: int, distinct: bool = False) -> None:
        self.k = whole_parameter("k", k, 1)
        if not isinstance(distinct, bool):
            raise ValueError("`distinct` must be true or false")
        self.distinct = distinct
        self.laws = Laws(commutative=True, idempotent=distinct, selective=k == 1, closed=k - 1)
        self.keeping = Keeping(k, NEW_RANK if distinct else ANY)

    def __str__(self) -> str:
        return f"top_k({self.k})"

    def under(self, limits: Limits) -> Self:
        limits.check("k", min(self.k, 10**18), "k", "Ask for fewer costs")
        return self

    def _least(self, costs: Sequence[Number]) -> Costs:
        kept: list[Number] = []
        for cost in sorted(costs):
            if len(kept) < self.k and not (self.distinct and kept and same(kept[-1], cost)):
                kept.append(cost)
        return tuple(kept)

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

    def members(self, value: Costs) -> list[Costs]:
        return [(cost,) for cost in value]

    @property
    def bound_domain(self) -> str:
        return "a number, 0 or more"

    def read_bound(self, raw: Any) -> Bound:
        return Bound((parse_number(raw, 0),), by_member=True)

    def accepts(self, numbers: Floats) -> Mask | None:
        return numbers >= 0 if numbers.ndim == 1 else None

    def code_numbers(self, numbers: Floats) -> Coding:
        return _CostRows(self, numbers[:, None])

    def code(self, values: Sequence[Any]) -> Coding:
        if not are_exact([cost for costs in values for cost in costs]):
            return _LargeCosts.of_objects(self, values)
        rows = _padded(values, max(1, max(map(len, values), default=1)))
        return _CostRows(self, np.array(rows, np.float64).reshape(len(values), -1 if values else 1))


def _padded(values: Sequence[Costs], width: int) -> list[Costs]:
    return [costs + (inf,) * (width - len(costs)) for costs in values]


class _CostRows(CostCoding):
    def __init__(self, semiring: TopK, costs: Floats) -> None:
        super().__init__(semiring, MinPlus(), np.ascontiguousarray(costs))
        self.form, self._width = LeastCosts(semiring.k, semiring.distinct, self.widest_tie), semiring.k

    def encode(self, values: Sequence[Any]) -> Array:
        return super().encode(_padded(values, self._width)).reshape(len(values), self._width)

    def decode(self, rows: Array) -> list[Any]:
        return _tuples(self.numbers(rows))

    def refined(self, results: Array, limits: Limits) -> Coding:
        return _LargeCosts.of_objects(self.semiring, _tuples(self.costs))

    def within(self, values: Array, bound: Bound) -> Array:
        costs, most = self.numbers(values).ravel(), np.float64(bound.value[0])
        return np.where(((costs <= most) | ties(costs, np.full(1, most))).reshape(values.shape), values, inf)

    def of_walks(self) -> Coding:
        return CostCoding(Tropical(), MinPlus(), np.zeros(0), self.scale)

    def joined(self, walks: Array) -> Array:
        row = self.form.zeros(1)
        row[0, : len(walks)] = np.sort(walks)
        return row

    def most_members(self, rows: Array) -> int:
        return int(rows.shape[1])

    def choices(self, rows: Array, width: int) -> Array:
        return rows

    def to_arrow(self, rows: Array, fixed_type: bool = False) -> pa.Array:
        finite = rows != inf
        offsets = np.concatenate([[0], np.cumsum(finite.sum(axis=1))])
        return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), self.numbers(rows)[finite])


def _tuples(costs: Floats) -> list[Costs]:
    return [tuple(tidy(cost) for cost in row if cost != inf) for row in costs.tolist()]


class _LargeCosts(Coding):
    """Sums beyond 2^53, as Python's integers."""

    def of_walks(self) -> Coding:
        return Coding.of_objects(Tropical(), [])

    def joined(self, walks: Array) -> Array:
        return self.encode([tuple(sorted(walks))])

    def choices(self, rows: Array, width: int) -> Array:
        flat = [cost for costs in _padded(list(rows), width) for cost in costs]
        return object_array(flat).reshape(len(rows), width)
