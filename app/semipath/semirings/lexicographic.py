"""Several costs in order of importance: a later one only settles ties of those before it."""

from collections import Counter
from collections.abc import Callable, Sequence
from copy import copy
from functools import total_ordering
from math import inf
from typing import Any, Self

import numpy as np

from semipath.arrays import Array, Floats, Mask
from semipath.limits import Limits
from semipath.semirings.base import Bound, Coding, Semiring
from semipath.semirings.decimals import decimal_scale, is_whole_at
from semipath.semirings.laws import Laws
from semipath.semirings.numeric import largest_finite, parse_cost
from semipath.semirings.rowwise import nonzero
from semipath.semirings.scalar_forms import MinPlus
from semipath.semirings.ties import same
from semipath.semirings.values import EXACT_BELOW, Number, add_decimals, tidy_all

Costs = tuple[Number, ...]

_FLOAT_BITS = 53
# The first cost has room for sums of about a thousand of its largest; greater ones are computed again.
_BITS_FOR_FIRST_SUMS = 10


def _is_less(a: Costs, b: Costs) -> bool:
    for own, other in zip(a, b, strict=True):
        if own != other and not same(own, other):
            return own < other
    return False


@total_ordering
class _Rank:
    """A queue's own marks, ±∞, lie beyond all ranks."""

    def __init__(self, costs: Costs) -> None:
        self._costs = costs

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Rank) and same(self._costs, other._costs)

    def __lt__(self, other: "_Rank | float") -> bool:
        return _is_less(self._costs, other._costs) if isinstance(other, _Rank) else other == inf


class Lexicographic(Semiring):
    name = "lexicographic"
    summary = "the least first cost, then the least second, and so on"
    laws = Laws(commutative=True, selective=True, closed=0)
    ranked = True
    weight_counts = None
    samples = ([1, 4], [1, 2], [4, 1], [0, 3], [0.5, 5])

    def __init__(self) -> None:
        self._set_costs(2)

    def _set_costs(self, costs: int) -> None:
        self.costs = costs
        self.zero, self.one = (inf,) * costs, (0,) * costs
        self.domain = f"a list of {costs} numbers, each 0 or more"

    def sized(self, samples: Sequence[Any]) -> Self:
        """What most values have, so that the odd one out is the one named."""
        counts = Counter(len(raw) if isinstance(raw, list | tuple) else 1 for raw in samples)
        sized = copy(self)
        sized._set_costs(max(1, counts.most_common(1)[0][0]) if counts else 1)
        return sized

    def plus(self, a: Costs, b: Costs) -> Costs:
        return b if _is_less(b, a) else a

    def times(self, a: Costs, b: Costs) -> Costs:
        return tuple(map(add_decimals, a, b))

    def rank(self, a: Costs) -> _Rank | float:
        return inf if a[0] == inf else _Rank(a)

    def equal(self, a: Costs, b: Costs) -> bool:
        return same(a, b)

    def parse(self, raw: Any) -> Costs:
        costs = self._costs(raw)
        return self.zero if inf in costs else costs

    def _costs(self, raw: Any) -> Costs:
        costs = raw if isinstance(raw, list | tuple) else [raw]
        if len(costs) != self.costs:
            raise ValueError
        return tuple(parse_cost(cost, 0) for cost in costs)

    def read_bound(self, raw: Any) -> Bound:
        # An infinite cap leaves that cost free, while an infinite cost would be no walk.
        return Bound(self._costs(raw))

    def export(self, value: Costs) -> list[Number]:
        return list(value)

    def accepts(self, numbers: Floats) -> Mask | None:
        rows = numbers[:, None] if numbers.ndim == 1 else numbers
        return np.asarray((rows >= 0).all(axis=1)) if rows.shape[1] == self.costs else None

    def code_numbers(self, numbers: Floats) -> Coding:
        rows = numbers.reshape(len(numbers), self.costs)
        try:
            return _Packed(self, rows)
        except OverflowError:
            return self.code([self.parse(tidy_all(row)) for row in rows])


class _Packed(Coding):
    """All costs as the digits of one whole number, so that the code of `tropical` serves.

    That is right while no sum carries into the cost before it, which only the length of walks can vouch for.
    """

    ranks_add = True

    def __init__(self, semiring: Lexicographic, costs: Floats) -> None:
        self._scales = [decimal_scale(lane) for lane in costs.T]
        bits = [round(largest_finite(lane) * scale).bit_length() for lane, scale in self._lanes(costs)]
        spare = (_FLOAT_BITS - _BITS_FOR_FIRST_SUMS - sum(bits)) // max(1, len(bits) - 1)
        if spare <= 0:
            raise OverflowError
        self._caps, self._most_steps = [inf, *(2.0**own for own in bits[1:])], 2**spare
        self._units = [2.0 ** sum(own + spare for own in bits[lane + 1 :]) for lane in range(len(bits))]
        self._is_vouched_for = len(bits) == 1
        super().__init__(semiring, MinPlus(), self._packed(costs, 1))

    def _lanes(self, costs: Floats) -> list[tuple[Floats, int]]:
        return list(zip(costs.T, self._scales, strict=True))

    def _packed(self, costs: Floats, steps: int) -> Floats:
        """Raises OverflowError unless each row could be the sum of that many steps."""
        is_zero = np.asarray(np.isinf(costs).any(axis=1))
        packed = np.where(is_zero, inf, 0.0)
        lanes = self._lanes(np.where(is_zero[:, None], 0.0, costs))
        for (lane, scale), unit, cap in zip(lanes, self._units, self._caps, strict=True):
            whole = np.rint(lane * scale)
            if not is_whole_at(lane, scale).all() or whole.max(initial=0) >= cap * steps:
                raise OverflowError
            packed += whole * unit
        if largest_finite(packed) >= EXACT_BELOW:
            raise OverflowError
        return packed

    def _unpacked(self, values: Sequence[Any]) -> Floats:
        return np.array(values, np.float64).reshape(len(values), len(self._scales))

    def encode(self, values: Sequence[Any]) -> Array:
        return self._packed(self._unpacked(values), self._most_steps)

    def decode(self, rows: Array) -> list[Any]:
        is_zero, lanes = np.isinf(rows), []
        rest = np.where(is_zero, 0.0, rows)
        for unit, scale in zip(self._units, self._scales, strict=True):
            whole, rest = np.divmod(rest, unit)
            lanes.append(tidy_all(np.where(is_zero, inf, whole / scale)))
        return list(zip(*lanes, strict=True))

    def adopt(self, other: Coding) -> Array | None:
        try:
            return self._packed(self._unpacked(other.decode(other.values)), 1)
        except OverflowError:
            return None

    def on_walks_of(self, most_steps: Callable[[], int]) -> Coding:
        vouched = copy(self)
        vouched._is_vouched_for = len(self._scales) == 1 or most_steps() <= self._most_steps
        return vouched

    def holds(self, results: Array, limits: Limits) -> bool:
        return self._is_vouched_for and largest_finite(results) < EXACT_BELOW

    def ties(self, a: Array, b: Array) -> Mask:
        return np.asarray(a == b)

    def bound_rank(self, bound: Bound) -> Any:
        return float((np.floor(bound.value[0] * self._scales[0]) + 2) * self._units[0])

    def within(self, values: Array, bound: Bound) -> Array:
        kept, rows = values.copy(), np.flatnonzero(nonzero(self.form, values))
        falls_short = [_is_less(bound.value, costs) for costs in self.decode(values[rows])]
        kept[rows[np.array(falls_short, np.bool_)]] = inf
        return kept
