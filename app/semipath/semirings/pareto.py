"""Every best trade-off of several costs."""

from collections.abc import Iterable, Sequence
from copy import copy
from math import inf
from operator import le
from typing import Any, Self

from semipath.limits import Limits
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.laws import Laws
from semipath.semirings.numeric import parse_cost
from semipath.semirings.object_form import Objects, object_array
from semipath.semirings.values import Number, add_decimals

Point = tuple[Number, ...]
Front = tuple[Point, ...]


class Pareto(Semiring):
    """Values are sorted tuples of points, none of which dominates another."""

    name = "pareto"
    summary = "every best trade-off of several costs"
    laws = Laws(commutative=True, closed=0)
    zero: Front = ()
    ranked = True
    takes_several_weights = True
    samples = ([1, 4], [2, 2], [4, 1], [[0, 3], [3, 0]], [0.5, 5])

    def __init__(self) -> None:
        self._limits = Limits()
        self._set_costs(2)

    def _set_costs(self, costs: int) -> None:
        self.costs = costs
        self.one = ((0,) * costs,)
        self.domain = f"a list of {costs} numbers, each 0 or more, or a list of such lists"

    def with_costs(self, costs: int) -> Self:
        """The number of costs comes with the weights, not with the semiring's name."""
        sized = copy(self)
        sized._set_costs(costs)
        return sized

    def under(self, limits: Limits) -> Self:
        bounded = copy(self)
        bounded._limits = limits
        return bounded

    def plus(self, a: Front, b: Front) -> Front:
        return _front(a + b) if a and b else a or b

    def times(self, a: Front, b: Front) -> Front:
        self._limits.check("expansion", len(a) * len(b), "The number of trade-offs", "Round the costs")
        sums = [tuple(map(add_decimals, x, y)) for x in a for y in b]
        # Shifting a front by one point keeps its order.
        return tuple(sums) if min(len(a), len(b)) <= 1 else _front(sums)

    def rank(self, a: Front) -> Number:
        return min(map(sum, a), default=inf)

    def parse(self, raw: Any) -> Front:
        points = points_of(raw)
        if any(len(point) != self.costs for point in points):
            raise ValueError
        parsed = [tuple(parse_cost(cost, 0) for cost in point) for point in points]
        return _front(point for point in parsed if inf not in point)

    def export(self, value: Front) -> list[list[Number]]:
        return [list(point) for point in value]

    def export_walk(self, value: Front) -> list[Number]:
        return list(value[0])

    def code(self, values: Sequence[Any]) -> Coding:
        return _Fronts(self, Objects(self), object_array(values))


def points_of(raw: Any) -> Sequence[Sequence[Any]]:
    """A number, a point or a list of points, as a list of points."""
    if not isinstance(raw, list | tuple):
        return [[raw]]
    return raw if all(isinstance(point, list | tuple) for point in raw) else [raw]


def _front(points: Iterable[Point]) -> Front:
    kept: list[Point] = []
    for point in sorted(points):
        # With two costs, the last point kept has the least second cost.
        rivals = kept[-1:] if len(point) <= 2 else kept
        if not any(all(map(le, rival, point)) for rival in rivals):
            kept.append(point)
    return tuple(kept)


class _Fronts(Coding):
    def of_walks(self) -> tuple[Coding, int]:
        width = max(1, max(map(len, self.values), default=1))
        singles = [front[place : place + 1] for front in self.values for place in range(width)]
        return Coding(self.semiring, self.form, object_array(singles)), width
