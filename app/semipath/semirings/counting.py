"""Counts of any size: in floats while they are exact, else by their remainders."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, inf, log
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats, Mask
from semipath.control import current_control, paced
from semipath.limits import Limits
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.integers import Primes, bounded_product, check_digits
from semipath.semirings.laws import Laws
from semipath.semirings.numeric import largest_finite
from semipath.semirings.scalar_forms import CappedCount
from semipath.semirings.values import EXACT_BELOW, Number, parse_number, tidy_all
from semipath.semirings.vector_forms import Residues

_FIRST_PRIMES = 4
_LOG_OF_A_PRIME = 30 * log(2)
_primes = lru_cache(32)(Primes)


class Counting(Semiring):
    name = "counting"
    summary = "how many walks, exactly"
    domain = "a whole number, 0 or more"
    laws = Laws(commutative=True, divergent=True)
    zero, one, unweighted = 0, 1, 1
    every_walk_counts = True
    endless = "count"
    samples = (2, 3, 10**30, inf)

    def plus(self, a: Number, b: Number) -> Number:
        return inf if inf in (a, b) else a + b

    def times(self, a: Number, b: Number) -> Number:
        return 0 if 0 in (a, b) else inf if inf in (a, b) else bounded_product(int(a), int(b))

    def star(self, a: Number) -> Number:
        return inf if a else 1

    def parse(self, raw: Any) -> Number:
        number = parse_number(raw, 0)
        if number != inf and number != int(number):
            raise ValueError
        return inf if number == inf else int(number)

    def accepts(self, numbers: Floats) -> Mask | None:
        return (numbers >= 0) & (numbers == np.floor(numbers)) if numbers.ndim == 1 else None

    def code_numbers(self, numbers: Floats) -> Coding:
        return _Floats(self, CappedCount(), numbers)

    def code(self, values: Sequence[Any]) -> Coding:
        if all(value < EXACT_BELOW or value == inf for value in values):
            return self.code_numbers(np.array(values, np.float64))
        distinct = {value: place for place, value in enumerate(set(values))}
        bits = max(log(value) for value in distinct if 0 < value < inf)
        places = np.array([distinct[value] for value in values])
        needed = _primes_for(bits, len(places), current_control().limits)
        return _Remainders(self, list(distinct), places, needed)


class _Floats(Coding):
    def encode(self, values: Sequence[Any]) -> Array:
        return np.array([value if value == inf else min(value, EXACT_BELOW) for value in values], np.float64)

    def decode(self, rows: Array) -> list[Any]:
        return tidy_all(rows)

    def adopt(self, other: Coding) -> Array | None:
        return other.values if isinstance(other, _Floats) else None

    def infinite(self, rows: Array) -> Mask:
        return np.asarray(rows == inf)

    def holds(self, results: Array, limits: Limits) -> bool:
        return largest_finite(results) < EXACT_BELOW

    def refined(self, results: Array, limits: Limits) -> Coding:
        distinct, places = np.unique(self.values, return_inverse=True)
        return _Remainders(self.semiring, tidy_all(distinct), places, _FIRST_PRIMES)

    def to_arrow(self, rows: Array, fixed_type: bool = False) -> pa.Array:
        infinite = rows == inf
        whole = pa.array(np.where(infinite, 0, rows).astype(np.int64), mask=infinite)
        if fixed_type:
            return whole.cast(pa.string()).fill_null("Infinity")
        return pa.array(rows) if whole.null_count else whole


class _Remainders(Coding):
    def __init__(self, semiring: Semiring, distinct: list[Number], places: Array, prime_count: int) -> None:
        self._distinct, self._places = distinct, places
        self._primes = _primes(prime_count)
        super().__init__(semiring, Residues(self._primes.values), self.encode(distinct)[places])

    def encode(self, values: Sequence[Any]) -> Array:
        primes = self._primes.values.tolist()
        rows = np.zeros((len(values), len(primes) + 1))
        for row, value in zip(rows, values, strict=True):
            row[0] = log(value) if value else -inf
            if value != inf:
                row[1:] = [value % prime for prime in paced(primes)]
        return rows

    def decode(self, rows: Array) -> list[Any]:
        is_infinite = (rows[:, 0] == inf).tolist()
        numbers = self._primes.numbers(rows[:, 1:])
        return [inf if infinite else number for infinite, number in zip(is_infinite, numbers, strict=True)]

    def infinite(self, rows: Array) -> Mask:
        return np.asarray(rows[:, 0] == inf)

    def holds(self, results: Array, limits: Limits) -> bool:
        return _primes_for(largest_finite(results[:, 0]), 1, limits) <= len(self._primes.values)

    def refined(self, results: Array, limits: Limits) -> Coding:
        needed = _primes_for(largest_finite(results[:, 0]), len(self._places), limits)
        return _Remainders(self.semiring, self._distinct, self._places, needed)

    def to_arrow(self, rows: Array, fixed_type: bool = False) -> pa.Array:
        return super().to_arrow(rows, fixed_type=True)


def _primes_for(logarithm: float, rows: int, limits: Limits) -> int:
    check_digits(logarithm / log(10), limits)
    # Each prime is nearly 2^31 and counted as 2^30, which leaves room for the logarithm's rounding.
    needed = max(_FIRST_PRIMES, ceil(logarithm / _LOG_OF_A_PRIME) + 1)
    limits.check("work_bytes", 8 * needed * rows, "The memory for exact counts", "Ask for less")
    return needed
