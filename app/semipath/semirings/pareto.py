"""Every best trade-off of several costs."""

from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from math import inf
from operator import le
from typing import Any, Self

from semipath.limits import Limits
from semipath.semirings.base import Bound, Coding, Keeping, Semiring
from semipath.semirings.laws import Laws
from semipath.semirings.numeric import parse_cost
from semipath.semirings.ties import at_most, beyond_ties, same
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
    keeping = Keeping()
    weight_counts = None
    samples = ([1, 4], [2, 2], [4, 1], [[0, 3], [3, 0]], [0.5, 5])

    def __init__(self) -> None:
        self._limits = Limits()
        self._set_costs(2)

    def _set_costs(self, costs: int) -> None:
        self.costs = self.added_costs = costs
        self.one = ((0,) * costs,)
        self.domain = f"a list of {costs} numbers, each 0 or more, or a list of such lists"

    def with_costs(self, costs: int) -> Self:
        """The number of costs comes with the weights, not with the semiring's name."""
        sized = copy(self)
        sized._set_costs(costs)
        return sized

    def sized(self, samples: Sequence[Any]) -> Self:
        """What most values have, so that the odd one out is the one named."""
        counts = Counter(len(point) for raw in samples for point in points_of(raw))
        return self.with_costs(max(1, counts.most_common(1)[0][0]) if counts else 1)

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
        return _front(point for point in self._points(raw) if inf not in point)

    def _points(self, raw: Any) -> list[Point]:
        points = points_of(raw)
        if any(len(point) != self.costs for point in points):
            raise ValueError
        return [tuple(parse_cost(cost, 0) for cost in point) for point in points]

    def members(self, value: Front) -> list[Front]:
        return [(point,) for point in value]

    def read_bound(self, raw: Any) -> Bound:
        # An infinite cap leaves that cost free, while an infinite cost would be no walk.
        return Bound(tuple(self._points(raw)), by_member=True)

    def meets(self, member: Front, bound: Front) -> bool:
        return any(all(map(at_most, member[0], cap)) for cap in bound)

    def export(self, value: Front) -> list[list[Number]]:
        return [list(point) for point in value]

    def export_walk(self, value: Front) -> list[Number]:
        return list(value[0])

    def code(self, values: Sequence[Any]) -> Coding:
        return _Fronts.of_objects(self, values)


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
    return tuple(kept) if len(kept) < 2 or type(sum(map(sum, kept))) is int else _without_ties(kept)


def _without_ties(points: list[Point]) -> Front:
    """A point that is better than another only by rounding is no trade-off."""
    kept: list[Point] = []
    for point in points:
        if any(all(map(at_most, rival, point)) for rival in (kept[-1:] if len(point) <= 2 else kept)):
            continue
        if kept and same(kept[-1][0], point[0]):
            kept = [rival for rival in kept if not all(map(at_most, point, rival))]
        kept.append(point)
    return tuple(kept)


class _Fronts(Coding):
    def bound_rank(self, bound: Bound) -> Any:
        return beyond_ties(max(map(sum, bound.value), default=inf))
