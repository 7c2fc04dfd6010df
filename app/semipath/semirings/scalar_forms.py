"""Forms whose values are single numbers. None uses fast maths, since zero is often infinite."""

from math import inf
from typing import Any, NamedTuple, TypeVar

import numpy as np

from semipath.arrays import Array
from semipath.compiling import routine
from semipath.semirings.operations import Form, order, plus, star, times

EXACT_BELOW = float(2**53)
# A cycle's gain this near to 1 is 1 with rounding: ten tenths must diverge.
_NEARLY_ONE = 1 - 1e-13

C = TypeVar("C", bound=type)


class _RowOperations:
    """Row operations out of `plus`, `times`, `star`, `order`, `zero` and `one`."""

    def clear(self: Form, into: Array, row: int) -> None:
        into[row] = self.zero

    def set_one(self: Form, into: Array, row: int) -> None:
        into[row] = self.one

    def is_zero(self: Form, a: Array, i: int) -> Any:
        return a[i] == self.zero

    def copy(self: Form, into: Array, row: int, a: Array, i: int) -> None:
        into[row] = a[i]

    def add(self: Form, into: Array, row: int, a: Array, i: int) -> Any:
        return _absorb(self, into, row, a[i])

    def add_product(self: Form, into: Array, row: int, a: Array, i: int, b: Array, j: int) -> Any:
        return _absorb(self, into, row, times(self, a[i], b[j]))

    def close(self: Form, into: Array, row: int, a: Array, i: int) -> None:
        into[row] = star(self, a[i])

    def rank(self: Form, a: Array, i: int) -> Any:
        return order(self, a[i])

    settled_rank = rank

    def zeros(self: Form, rows: int) -> Array:
        return np.full(rows, self.zero)

    def opposite(self: Form) -> Form:
        return self


@routine
def _absorb(form: Form, into: Array, row: int, value: Any) -> Any:
    before = into[row]
    after = plus(form, before, value)
    into[row] = after
    return after != before


def scalar_form(form: C) -> C:
    """Gives a class the row operations that it does not define; a NamedTuple cannot inherit them."""
    for name, method in vars(_RowOperations).items():
        if not name.startswith("_") and name not in vars(form):
            setattr(form, name, method)
    return form


def _least(self: Form, a: float, b: float) -> float:
    return b if b < a else a


def _greatest(self: Form, a: float, b: float) -> float:
    return b if b > a else a


def _just_one(self: Form, a: float) -> Any:
    return self.one


def _ascending(self: Form, a: float) -> float:
    return a


def _descending(self: Form, a: float) -> float:
    return -a


@scalar_form
class MinPlus(NamedTuple):
    zero: float = inf
    one: float = 0.0
    plus, star, order = _least, _just_one, _ascending  # type: ignore[misc]

    def times(self, a: float, b: float) -> float:
        return a + b


@scalar_form
class MinMax(NamedTuple):
    """Any chain, with its best element lowest."""

    zero: float = inf
    one: float = -inf
    plus, times, star, order = _least, _greatest, _just_one, _ascending  # type: ignore[misc]


@scalar_form
class MaxTimes(NamedTuple):
    zero: float = 0.0
    one: float = 1.0
    plus, star, order = _greatest, _just_one, _descending  # type: ignore[misc]

    def times(self, a: float, b: float) -> float:
        return a * b


@scalar_form
class MaxPlus(NamedTuple):
    """A cycle gains only above `slack`, which allows for rounding where values are not whole."""

    slack: float = 0.0
    zero: float = -inf
    one: float = 0.0
    plus, order = _greatest, _descending  # type: ignore[misc]

    def times(self, a: float, b: float) -> float:
        return -inf if a == -inf or b == -inf else a + b

    def star(self, a: float) -> float:
        return inf if a > self.slack else 0.0


@scalar_form
class PlusTimes(NamedTuple):
    zero: float = 0.0
    one: float = 1.0
    order = _descending  # type: ignore[misc]

    def plus(self, a: float, b: float) -> float:
        return a + b

    def times(self, a: float, b: float) -> float:
        product = a * b
        # 0 × ∞ is NaN to the processor and 0 here.
        return product if product > 0.0 else 0.0

    def star(self, a: float) -> float:
        return 1.0 / (1.0 - a) if a < _NEARLY_ONE else inf


@scalar_form
class CappedCount(NamedTuple):
    """Exact below 2^53. Larger finite counts stay at 2^53, and so never pass for infinite."""

    zero: float = 0.0
    one: float = 1.0
    order = _descending  # type: ignore[misc]

    def plus(self, a: float, b: float) -> float:
        return _capped(a + b)

    def times(self, a: float, b: float) -> float:
        return 0.0 if a == 0.0 or b == 0.0 else _capped(a * b)

    def star(self, a: float) -> float:
        return 1.0 if a == 0.0 else inf


@routine
def _capped(count: float) -> float:
    return EXACT_BELOW if EXACT_BELOW < count < inf else count
