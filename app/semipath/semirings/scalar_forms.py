"""Forms whose values are single numbers. None uses fast maths, since zero is often infinite."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array
from semipath.compiling import routine
from semipath.semirings.operations import Form, by_class
from semipath.semirings.values import EXACT_BELOW

_ROUNDING = 2.0**-52


class ScalarForm:
    """A form out of `zero`, `one` and four operations on single values. As it stands, that of least costs."""

    __slots__ = ()

    def plus(self, a: Any, b: Any) -> Any:
        return b if b < a else a

    def times(self, a: Any, b: Any) -> Any:
        return a + b

    def star(self: Any, a: Any) -> Any:
        return self.one

    def order(self, a: Any) -> Any:
        return a

    def clear(self: Any, into: Array, row: int) -> None:
        into[row] = self.zero

    def set_one(self: Any, into: Array, row: int) -> None:
        into[row] = self.one

    def is_zero(self: Any, a: Array, i: int) -> Any:
        return a[i] == self.zero

    def copy(self, into: Array, row: int, a: Array, i: int) -> None:
        into[row] = a[i]

    def add(self, into: Array, row: int, a: Array, i: int) -> Any:
        return _absorb(self, into, row, a[i])

    def add_product(self, into: Array, row: int, a: Array, i: int, b: Array, j: int) -> Any:
        return _absorb(self, into, row, times(self, a[i], b[j]))

    def close(self, into: Array, row: int, a: Array, i: int) -> None:
        into[row] = star(self, a[i])

    def rank(self, a: Array, i: int) -> Any:
        return order(self, a[i])

    def settled_rank(self, a: Array, i: int) -> Any:
        return order(self, a[i])

    def zeros(self: Any, rows: int) -> Array:
        return np.array((self.zero,)) if rows == 1 else np.full(rows, self.zero)

    def opposite(self) -> Form:
        return self


@by_class
def plus(form: ScalarForm, a: Any, b: Any) -> Any:
    return form.plus(a, b)


@by_class
def times(form: ScalarForm, a: Any, b: Any) -> Any:
    return form.times(a, b)


@by_class
def star(form: ScalarForm, a: Any) -> Any:
    return form.star(a)


@by_class
def order(form: ScalarForm, a: Any) -> Any:
    return form.order(a)


@routine
def _absorb(form: ScalarForm, into: Array, row: int, value: Any) -> Any:
    before = into[row]
    after = plus(form, before, value)
    into[row] = after
    return after != before


class _Costs(NamedTuple):
    zero: float = inf
    one: float = 0.0


class _Places(NamedTuple):
    zero: float = inf
    one: float = -inf


class _Amounts(NamedTuple):
    zero: float = 0.0
    one: float = 1.0


class _Gains(NamedTuple):
    zero: complex = complex(-inf, 0)
    one: complex = 0j


class _Shares(NamedTuple):
    zero: complex = 0j
    one: complex = 1 + 1j


class MinPlus(_Costs, ScalarForm):
    pass


class MinMax(_Places, ScalarForm):
    """Any chain, with its best element lowest."""

    def times(self, a: float, b: float) -> float:
        return b if b > a else a


class MaxTimes(_Amounts, ScalarForm):
    def plus(self, a: float, b: float) -> float:
        return b if b > a else a

    def times(self, a: float, b: float) -> float:
        return a * b

    def order(self, a: float) -> float:
        return -a


class MaxPlus(_Gains, ScalarForm):
    """The real part is a sum, the imaginary how far rounding may have moved it. A cycle gains only beyond that."""

    def plus(self, a: complex, b: complex) -> complex:
        return b if b.real - b.imag > a.real - a.imag else a

    def times(self, a: complex, b: complex) -> complex:
        if a.real == -inf or b.real == -inf:
            return self.zero
        total, doubt = a.real + b.real, a.imag + b.imag
        if total == inf or doubt == 0.0:
            return complex(total, 0.0)
        return complex(total, doubt + _ROUNDING * abs(total))

    def star(self, a: complex) -> complex:
        return complex(inf if a.real > a.imag else 0.0, 0.0)

    def order(self, a: complex) -> float:
        return -a.real


class PlusTimes(_Shares, ScalarForm):
    """The real part is a sum; the imaginary is that of slightly larger factors, and decides whether it diverges.

    Held against 1 alone, a cycle's gain would diverge or not by the order in which nodes are eliminated.
    """

    def plus(self, a: complex, b: complex) -> complex:
        return complex(a.real + b.real, a.imag + b.imag)

    def times(self, a: complex, b: complex) -> complex:
        product, larger = a.real * b.real, a.imag * b.imag
        # 0 × ∞ is NaN to the processor and 0 here.
        return complex(product if product > 0.0 else 0.0, larger if larger > 0.0 else 0.0)

    def star(self, a: complex) -> complex:
        return complex(1.0 / (1.0 - a.real), 1.0 / (1.0 - a.imag)) if a.imag < 1.0 else complex(inf, inf)

    def order(self, a: complex) -> float:
        return -a.real


class CappedCount(_Amounts, ScalarForm):
    """Exact below 2^53. Larger finite counts stay at 2^53, and so never pass for infinite."""

    def order(self, a: float) -> float:
        return -a

    def plus(self, a: float, b: float) -> float:
        return _capped(a + b)

    def times(self, a: float, b: float) -> float:
        return 0.0 if a == 0.0 or b == 0.0 else _capped(a * b)

    def star(self, a: float) -> float:
        return 1.0 if a == 0.0 else inf


@routine
def _capped(count: float) -> float:
    return EXACT_BELOW if EXACT_BELOW < count < inf else count
