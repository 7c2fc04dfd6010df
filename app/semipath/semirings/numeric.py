"""Semirings whose values are single numbers."""

from collections.abc import Sequence
from math import inf, isclose
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats, Mask
from semipath.limits import Limits
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.decimals import decimal_scale, is_whole_at, scaled
from semipath.semirings.laws import Laws
from semipath.semirings.operations import Form
from semipath.semirings.scalar_forms import MaxPlus, MaxTimes, MinPlus, PlusTimes
from semipath.semirings.ties import SHARE, WIDEST, at_most, same, ties
from semipath.semirings.values import EXACT_BELOW, Number, add_decimals, parse_number, tidy_all

_LARGEST_COST = 1e290
# Below this, what floats round away is within a tie.
_ROUNDS_HARMLESSLY = 2.0**32


class NumberCoding(Coding):
    """Its rows stand for plain numbers."""

    def encode(self, values: Sequence[Any]) -> Array:
        return self.rows(np.array(values, np.float64))

    def rows(self, numbers: Floats) -> Array:
        return numbers

    def numbers(self, rows: Array) -> Floats:
        return rows

    def decode(self, rows: Array) -> list[Any]:
        return tidy_all(self.numbers(rows))

    def ties(self, a: Array, b: Array) -> Mask:
        return ties(self.numbers(a), self.numbers(b))

    def infinite(self, rows: Array) -> Mask:
        return np.asarray(self.numbers(rows) == inf)

    def to_arrow(self, rows: Array, fixed_type: bool = False) -> pa.Array:
        return pa.array(self.numbers(rows))


class CostCoding(NumberCoding):
    """Costs times `scale`, which makes those with few decimals whole."""

    ranks_add = True

    def __init__(self, semiring: Semiring, form: Form, costs: Floats, scale: int | None = None) -> None:
        self.scale = scale or decimal_scale(costs)
        super().__init__(semiring, form, self.rows(costs))
        is_lossy = self.scale > 1 and largest_finite(costs) * self.scale >= EXACT_BELOW
        self._costs = costs if is_lossy else None

    def rows(self, numbers: Floats) -> Array:
        return scaled(numbers, self.scale)

    def numbers(self, rows: Array) -> Floats:
        return rows if self.scale == 1 else rows / self.scale

    @property
    def costs(self) -> Floats:
        return self.numbers(self.values) if self._costs is None else self._costs

    @property
    def widest_tie(self) -> float:
        return WIDEST * self.scale

    def adopt(self, other: Coding) -> Array | None:
        if not isinstance(other, CostCoding) or self.scale % other.scale:
            return None
        return self.rows(other.costs) if other.values.shape[1:] == self.values.shape[1:] else None

    def holds(self, results: Array, limits: Limits) -> bool:
        return self._is_harmless(largest_finite(results))

    def _is_harmless(self, scaled_sum: float) -> bool:
        return scaled_sum < EXACT_BELOW or scaled_sum < _ROUNDS_HARMLESSLY * self.scale

    def refined(self, results: Array, limits: Limits) -> Coding:
        return Coding.of_objects(self.semiring, tidy_all(self.costs))


class _GainCoding(CostCoding):
    """Costs of both signs can pass 2^53 on the way, and leave no trace in the result."""

    def __init__(self, semiring: Semiring, costs: Floats) -> None:
        super().__init__(semiring, MaxPlus(), costs)
        self._longest = largest_finite(costs) * self.scale * len(costs)

    def rows(self, numbers: Floats) -> Array:
        rows = scaled(numbers, self.scale).astype(np.complex128)
        long = ~is_whole_at(numbers, self.scale) & (numbers != np.rint(numbers))
        rows.imag[long] = np.minimum(SHARE * np.abs(rows.real[long]), self.widest_tie)
        return rows

    def numbers(self, rows: Array) -> Floats:
        return np.asarray(rows.real / self.scale)

    def adopt(self, other: Coding) -> Array | None:
        rows = super().adopt(other)
        return rows if rows is not None and self._is_harmless(largest_finite(rows.real) * len(rows)) else None

    def holds(self, results: Array, limits: Limits) -> bool:
        return self._is_harmless(self._longest)

    def refined(self, results: Array, limits: Limits) -> Coding:
        return _LargeGains.of_objects(self.semiring, tidy_all(self.costs))

    def gains(self, rows: Array) -> Floats:
        return np.asarray(rows.real - rows.imag)


class _LargeGains(Coding):
    is_last_resort = True

    def gains(self, rows: Array) -> Floats:
        return rows.astype(np.float64)


class _LossCoding(_GainCoding):
    """The least sum is the greatest of the negated costs."""

    def rows(self, numbers: Floats) -> Array:
        return super().rows(0.0 - numbers)

    def numbers(self, rows: Array) -> Floats:
        return 0.0 - super().numbers(rows)

    def infinite(self, rows: Array) -> Mask:
        return np.asarray(rows.real == inf)

    def refined(self, results: Array, limits: Limits) -> Coding:
        return _LargeLosses.of_objects(self.semiring, tidy_all(self.costs))


class _LargeLosses(_LargeGains):
    def infinite(self, rows: Array) -> Mask:
        return np.asarray(rows == -inf, np.bool_)

    def gains(self, rows: Array) -> Floats:
        return -super().gains(rows)


class _ShareCoding(NumberCoding):
    def __init__(self, semiring: Semiring, shares: Floats) -> None:
        super().__init__(semiring, PlusTimes(), self.rows(shares))

    def rows(self, numbers: Floats) -> Array:
        rows = numbers.astype(np.complex128)
        rows.imag = numbers * (1 + SHARE)
        return rows

    def numbers(self, rows: Array) -> Floats:
        return np.ascontiguousarray(rows.real)

    def gains(self, rows: Array) -> Floats:
        return np.asarray(np.log(rows.imag))


def largest_finite(numbers: Floats) -> float:
    if numbers.size == 1 and abs(numbers.item()) < inf:
        return float(abs(numbers.item()))
    largest = max(numbers.max(initial=0), -numbers.min(initial=0))
    return float(largest if largest < inf else np.abs(numbers[np.isfinite(numbers)]).max(initial=0))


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

    def parse(self, raw: Any) -> Any:
        return parse_number(raw, self.least, self.most)

    def equal(self, a: Any, b: Any) -> bool:
        return bool(a == b) or (float in (type(a), type(b)) and isclose(a, b, rel_tol=1e-12))

    def accepts(self, numbers: Floats) -> Mask | None:
        return (numbers >= self.least) & (numbers <= self.most) if numbers.ndim == 1 else None

    def code(self, values: Sequence[Any]) -> Coding:
        return self.code_numbers(np.array(values, np.float64)) if are_exact(values) else super().code(values)


class Tropical(NumberSemiring):
    name = "tropical"
    summary = "the least cost"
    domain = "a number, 0 or more (for negative costs, use `shortest`)"
    laws = Laws(commutative=True, selective=True, closed=0)
    zero, one, unweighted = inf, 0, 1
    ranked = True
    added_costs = 1
    samples = (0.1, 0.2, 1, 7, 2**60)

    def plus(self, a: Number, b: Number) -> Number:
        return min(a, b)

    def times(self, a: Number, b: Number) -> Number:
        return add_decimals(a, b)

    def parse(self, raw: Any) -> Number:
        return parse_cost(raw, 0)

    def code_numbers(self, numbers: Floats) -> Coding:
        return CostCoding(self, MinPlus(), numbers)


class Longest(NumberSemiring):
    name = "longest"
    summary = "the critical path: the greatest sum, of any sign"
    domain = "a number"
    laws = Laws(commutative=True, selective=True, star=True)
    zero, one, unweighted = -inf, 0, 1
    least = -inf
    endless = "greatest sum"
    divergence = "each turn round it gains. Bound the pattern's repetitions, or correct the weights"
    ranked = True
    samples = (-3, -0.5, 2, 7, inf)

    def plus(self, a: Number, b: Number) -> Number:
        return max(a, b)

    def times(self, a: Number, b: Number) -> Number:
        return -inf if -inf in (a, b) else 0 if same(a, -b) else add_decimals(a, b)

    def star(self, a: Number) -> Number:
        return inf if a > 0 else 0

    def rank(self, a: Number) -> Number:
        return -a

    def parse(self, raw: Any) -> Number:
        return parse_cost(raw, -inf)

    def code(self, values: Sequence[Any]) -> Coding:
        return super().code(values) if are_exact(values) else _LargeGains.of_objects(self, values)

    def code_numbers(self, numbers: Floats) -> Coding:
        return _GainCoding(self, numbers)


class Shortest(NumberSemiring):
    name = "shortest"
    summary = "the least cost, of any sign"
    domain = "a number"
    laws = Laws(commutative=True, selective=True, star=True)
    zero, one, unweighted = inf, 0, 1
    least = -inf
    endless = "least cost"
    divergence = (
        "each turn round it costs less than nothing. Bound the pattern's repetitions, or correct the weights"
    )
    ranked = True
    samples = (3, 0.5, -2, -7, -inf)

    def plus(self, a: Number, b: Number) -> Number:
        return min(a, b)

    def times(self, a: Number, b: Number) -> Number:
        return inf if inf in (a, b) else 0 if same(a, -b) else add_decimals(a, b)

    def star(self, a: Number) -> Number:
        return -inf if a < 0 else 0

    def parse(self, raw: Any) -> Number:
        return parse_cost(raw, -inf)

    def code(self, values: Sequence[Any]) -> Coding:
        return super().code(values) if are_exact(values) else _LargeLosses.of_objects(self, values)

    def code_numbers(self, numbers: Floats) -> Coding:
        return _LossCoding(self, numbers)


class Viterbi(NumberSemiring):
    name = "viterbi"
    summary = "the most likely walk"
    domain = "a number from 0 to 1"
    laws = Laws(commutative=True, selective=True, closed=0)
    zero, one = 0, 1
    most = 1.0
    ranked = True
    samples = (0.1, 0.5, 0.75)

    def plus(self, a: Number, b: Number) -> Number:
        return max(a, b)

    def times(self, a: Number, b: Number) -> Number:
        return a * b

    def rank(self, a: Number) -> Number:
        return -a

    def code_numbers(self, numbers: Floats) -> Coding:
        return NumberCoding(self, MaxTimes(), numbers)


class Real(NumberSemiring):
    name = "real"
    summary = "total flow, or expected visits"
    domain = "a number, 0 or more"
    laws = Laws(commutative=True, star=True)
    zero, one = 0, 1
    adds_shares = True
    every_walk_counts = True
    endless = "sum"
    divergence = (
        "the walks back to its nodes carry a share of 1 or more. "
        "Give shares as fractions, such as 0.5 for 50%, or bound the pattern's repetitions"
    )
    samples = (0.25, 0.5, 3, inf)

    def plus(self, a: Number, b: Number) -> Number:
        return a + b

    def times(self, a: Number, b: Number) -> Number:
        return a * b if a and b else 0

    def star(self, a: Number) -> Number:
        return inf if at_most(1, a) else 1 / (1 - a)

    def code_numbers(self, numbers: Floats) -> Coding:
        return _ShareCoding(self, numbers)

    def parse(self, raw: Any) -> Number:
        number = parse_cost(raw, 0)
        return number if abs(number) < EXACT_BELOW else float(number)
