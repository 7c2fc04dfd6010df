"""Semirings whose values are single numbers."""

from collections.abc import Sequence
from decimal import Decimal
from math import inf, isclose
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats
from semipath.limits import Limits
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.laws import Laws
from semipath.semirings.operations import Form
from semipath.semirings.scalar_forms import EXACT_BELOW, MaxPlus, MaxTimes, MinPlus, PlusTimes
from semipath.semirings.values import Number, add_decimals, parse_number, tidy_all

_MOST_DECIMALS = 9
_LARGEST_SCALED = 2.0**42
_LARGEST_COST = 1e290
_ROUNDING = 1e-13
_PIECE = 1 << 13


class NumberCoding(Coding):
    """Numbers times `scale`. Costs with few decimals become whole, so their sums are exact in any order."""

    def __init__(self, semiring: Semiring, form: Form, values: Array, scale: int = 1) -> None:
        super().__init__(semiring, form, values)
        self.scale = scale

    def encode(self, values: Sequence[Any]) -> Array:
        return np.array(
            [float(Decimal(value if type(value) is int else str(value)) * self.scale) for value in values]
        )

    def numbers(self, rows: Array) -> Floats:
        return rows if self.scale == 1 else rows / self.scale

    def decode(self, rows: Array) -> list[Any]:
        return tidy_all(self.numbers(rows))

    def to_arrow(self, rows: Array, fixed_type: bool = False) -> pa.Array:
        return pa.array(self.numbers(rows))


class CostCoding(NumberCoding):
    def finer(self, results: Array, limits: Limits) -> Coding | None:
        if self.scale > 1 or largest_finite(results) < EXACT_BELOW or decimal_scale(self.values) != 1:
            return None
        return Semiring.code(self.semiring, self.decode(self.values))


def largest_finite(numbers: Floats) -> float:
    if numbers.size == 1 and abs(numbers.item()) < inf:
        return float(abs(numbers.item()))
    largest = max(numbers.max(initial=0), -numbers.min(initial=0))
    return float(largest if largest < inf else np.abs(numbers[np.isfinite(numbers)]).max(initial=0))


def decimal_scale(costs: Floats) -> int | None:
    """The least power of ten that makes every cost whole, if a modest one does."""
    largest = largest_finite(costs)
    # In pieces, so that a wrong scale fails early and a right one is checked within the cache.
    parts = np.array_split(costs.ravel(), 1 + costs.size // _PIECE)
    for scale in (10**decimals for decimals in range(_MOST_DECIMALS + 1)):
        if scale > 1 and largest * scale > _LARGEST_SCALED:
            break
        if all(np.array_equal(np.rint(part * scale) / scale, part) for part in parts):
            return int(scale)
    return None


def scaled(costs: Floats) -> tuple[Floats, int]:
    scale = decimal_scale(costs) or 1
    return (costs if scale == 1 else np.round(costs * scale)), scale


def parse_cost(raw: Any, least: float) -> Number:
    """Finite costs are kept small enough that no sum of them overflows to infinity."""
    cost = parse_number(raw, least)
    if _LARGEST_COST < abs(cost) < inf:
        raise ValueError
    return cost


def are_exact(values: Sequence[Number]) -> bool:
    """Whether floats hold them all."""
    return all(type(value) is not int or abs(value) < EXACT_BELOW for value in values)


class NumberSemiring(Semiring):
    least = 0.0
    most = inf
    form: Form

    def parse(self, raw: Any) -> Any:
        return parse_number(raw, self.least, self.most)

    def equal(self, a: Any, b: Any) -> bool:
        return bool(a == b) or (float in (type(a), type(b)) and isclose(a, b, rel_tol=1e-12))

    def code_numbers(self, numbers: Floats) -> Coding | None:
        if numbers.ndim > 1 or not np.all((numbers >= self.least) & (numbers <= self.most)):
            return None
        return self._coding(numbers) if largest_finite(numbers) < EXACT_BELOW else None

    def code(self, values: Sequence[Any]) -> Coding:
        return self._coding(np.array(values, np.float64)) if are_exact(values) else super().code(values)

    def _coding(self, numbers: Floats) -> Coding:
        return NumberCoding(self, self.form, numbers)


class Tropical(NumberSemiring):
    name = "tropical"
    summary = "the least cost"
    domain = "a number, 0 or more (for negative costs, negate them and use `longest`)"
    laws = Laws(commutative=True, selective=True, closed=0)
    zero, one, unweighted = inf, 0, 1
    ranked = True
    samples = (0.1, 0.2, 1, 7, 2**60)

    def plus(self, a: Number, b: Number) -> Number:
        return min(a, b)

    def times(self, a: Number, b: Number) -> Number:
        return add_decimals(a, b)

    def parse(self, raw: Any) -> Number:
        return parse_cost(raw, 0)

    def _coding(self, numbers: Floats) -> Coding:
        return CostCoding(self, MinPlus(), *scaled(numbers))


class Longest(NumberSemiring):
    name = "longest"
    summary = "the critical path: the greatest sum, of any sign"
    domain = "a number"
    laws = Laws(commutative=True, selective=True, star=True)
    zero, one, unweighted = -inf, 0, 1
    least = -inf
    ranked = True
    samples = (-3, -0.5, 2, 7, inf)

    def plus(self, a: Number, b: Number) -> Number:
        return max(a, b)

    def times(self, a: Number, b: Number) -> Number:
        return -inf if -inf in (a, b) else add_decimals(a, b)

    def star(self, a: Number) -> Number:
        return inf if a > 0 else 0

    def rank(self, a: Number) -> Number:
        return -a

    def parse(self, raw: Any) -> Number:
        return parse_cost(raw, -inf)

    def _coding(self, numbers: Floats) -> Coding:
        largest = largest_finite(numbers)
        scale = decimal_scale(numbers)
        if scale == 1 and largest * len(numbers) >= EXACT_BELOW:
            # Costs of both signs can pass 2^53 on the way and leave no trace in the result.
            return Semiring.code(self, tidy_all(numbers))
        return CostCoding(self, MaxPlus(0.0 if scale else largest * _ROUNDING), *scaled(numbers))


class Viterbi(NumberSemiring):
    name = "viterbi"
    summary = "the most likely walk"
    domain = "a number from 0 to 1"
    laws = Laws(commutative=True, selective=True, closed=0)
    zero, one = 0, 1
    most = 1.0
    ranked = True
    form = MaxTimes()
    samples = (0.1, 0.5, 0.75)

    def plus(self, a: Number, b: Number) -> Number:
        return max(a, b)

    def times(self, a: Number, b: Number) -> Number:
        return a * b

    def rank(self, a: Number) -> Number:
        return -a


class Real(NumberSemiring):
    name = "real"
    summary = "total flow, or expected visits"
    domain = "a number, 0 or more"
    laws = Laws(commutative=True, star=True)
    zero, one = 0, 1
    form = PlusTimes()  # type: ignore[call-arg]
    samples = (0.25, 0.5, 3, inf)

    def plus(self, a: Number, b: Number) -> Number:
        return a + b

    def times(self, a: Number, b: Number) -> Number:
        return a * b if a and b else 0

    def star(self, a: Number) -> Number:
        return self.form.star(a)

    def parse(self, raw: Any) -> Number:
        number = parse_cost(raw, 0)
        return number if abs(number) < EXACT_BELOW else float(number)
