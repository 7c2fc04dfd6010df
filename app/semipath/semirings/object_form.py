"""The form for values of no fixed size: Python objects, under kernels that run uncompiled."""

from collections.abc import Callable, Sequence
from functools import total_ordering
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from semipath.arrays import Array
from semipath.compiling import Interpreted
from semipath.semirings.scalar_forms import ScalarForm

if TYPE_CHECKING:
    from semipath.semirings.base import Semiring


def object_array(values: Sequence[Any]) -> Array:
    return np.fromiter(values, object, len(values))


class Objects(Interpreted, ScalarForm):
    def __init__(self, semiring: "Semiring", swapped: bool = False) -> None:
        self._semiring = semiring
        self._swapped = swapped
        self.zero, self.one = semiring.zero, semiring.one

    def plus(self, a: Any, b: Any) -> Any:
        return self._semiring.plus(a, b)

    def star(self, a: Any) -> Any:
        return self._semiring.star(a)

    def times(self, a: Any, b: Any) -> Any:
        return self._semiring.times(b, a) if self._swapped else self._semiring.times(a, b)

    def order(self, a: Any) -> Any:
        if self._semiring.ranked:
            return self._semiring.rank(a)
        return _NaturalOrder(a, self.plus) if self._semiring.laws.selective else 0.0

    def settled_rank(self, a: Array, i: int) -> Any:
        return self.order(a[i]) if self._semiring.laws.is_best_first else inf

    def zeros(self, rows: int) -> Array:
        values = np.empty(rows, object)
        values.fill(self.zero)
        return values

    def opposite(self) -> "Objects":
        return Objects(self._semiring, not self._swapped)


@total_ordering
class _NaturalOrder:
    """Orders the values of a selective semiring by ⊕. The queue's own marks, ±∞, lie beyond them all."""

    def __init__(self, value: Any, plus: Callable[[Any, Any], Any]) -> None:
        self.value = value
        self._plus = plus

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _NaturalOrder) and bool(self.value == other.value)

    def __lt__(self, other: "_NaturalOrder | float") -> bool:
        if not isinstance(other, _NaturalOrder):
            return bool(other == inf)
        return bool(self._plus(self.value, other.value) != other.value)
