"""Forms whose values are rows of numbers. The width is data, so one compilation serves every width."""

from math import inf, log1p
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Offsets
from semipath.compiling import routine
from semipath.semirings.operations import Form, clear, set_one
from semipath.semirings.ties import tie


class RowForm:
    """What forms of rows share. As it stands, zero is a row of infinities."""

    __slots__ = ()

    def zeros(self: Any, rows: int) -> Array:
        return np.full((rows, self.width), inf)

    def opposite(self: Any) -> Form:
        return self  # type: ignore[no-any-return]

    def clear(self, into: Array, row: int) -> None:
        for lane in range(into.shape[1]):
            into[row, lane] = inf

    def copy(self, into: Array, row: int, a: Array, i: int) -> None:
        for lane in range(into.shape[1]):
            into[row, lane] = a[i, lane] if lane < a.shape[1] else inf

    def rank(self, a: Array, i: int) -> Any:
        return a[i, 0]

    def settled_rank(self, a: Array, i: int) -> Any:
        return inf


class _CostVectors(NamedTuple):
    width: int
    distinct: bool
    widest_tie: float


class _Lanes(NamedTuple):
    width: int


class _Primes(NamedTuple):
    primes: Offsets


class LeastCosts(_CostVectors, RowForm):
    """Ascending costs, padded with infinity. Rows that are only read may be narrower than `width`."""

    def set_one(self, into: Array, row: int) -> None:
        clear(self, into, row)
        into[row, 0] = 0.0

    def is_zero(self, a: Array, i: int) -> Any:
        return a[i, 0] == inf

    def add(self, into: Array, row: int, a: Array, i: int) -> bool:
        return _offer(self, into, row, a, i, 0.0)

    def add_product(self, into: Array, row: int, a: Array, i: int, b: Array, j: int) -> bool:
        changed = False
        for lane in range(b.shape[1]):
            if a[i, 0] + b[j, lane] >= into[row, self.width - 1]:
                break
            changed |= _offer(self, into, row, a, i, b[j, lane])
        return changed

    def close(self, into: Array, row: int, a: Array, i: int) -> None:
        set_one(self, into, row)
        # Costs are not negative, so the entry at `lane` is final when its turn comes.
        for lane in range(self.width - 1):
            _offer(self, into, row, a, i, into[row, lane])

    def settled_rank(self, a: Array, i: int) -> Any:
        return a[i, self.width - 1]


@routine
def _offer(form: LeastCosts, into: Array, row: int, a: Array, i: int, shift: float) -> bool:
    if form.distinct:
        return _insert_distinct(into, row, a, i, shift, form.widest_tie)
    return _merge(into, row, a, i, shift)


@routine
def _insert_distinct(into: Array, row: int, a: Array, i: int, shift: float, widest_tie: float) -> bool:
    """Insert each of a[i] + shift that ties with neither of its neighbours in the row."""
    changed, place, last = False, 0, into.shape[1] - 1
    for lane in range(a.shape[1]):
        offered = a[i, lane] + shift
        if not offered < into[row, last]:
            break
        while into[row, place] < offered:
            place += 1
        below = into[row, max(place - 1, 0)]
        if not (tie(offered, into[row, place], widest_tie) or tie(offered, below, widest_tie)):
            for later in range(last, place, -1):
                into[row, later] = into[row, later - 1]
            into[row, place], changed = offered, True
    return changed


@routine
def _merge(into: Array, row: int, a: Array, i: int, shift: float) -> bool:
    """Merge a[i] + shift into the row, in place: count what stays and what enters, then fill from the back."""
    kept = entered = filled = 0
    while filled < into.shape[1] and entered < a.shape[1]:
        own, offered = into[row, kept], a[i, entered] + shift
        if offered == inf:
            break
        entered += offered < own
        kept += own <= offered
        filled += 1
    if kept == filled:
        return False
    for lane in range(into.shape[1] - 1, filled - 1, -1):
        into[row, lane] = into[row, lane - filled + kept]
    while filled > kept:
        own, offered = into[row, kept - 1] if kept else -inf, a[i, entered - 1] + shift
        filled -= 1
        into[row, filled] = max(own, offered)
        entered -= offered >= own
        kept -= own > offered
    return True


class Chains(_Lanes, RowForm):
    """A product of chains, each under (min, max): every finite distributive lattice lies in one."""

    def set_one(self, into: Array, row: int) -> None:
        for lane in range(self.width):
            into[row, lane] = -inf

    def is_zero(self, a: Array, i: int) -> bool:
        lane = 0
        while lane < self.width and a[i, lane] == inf:
            lane += 1
        return lane == self.width

    def add(self, into: Array, row: int, a: Array, i: int) -> bool:
        return _lower_lanes(into, row, a, i, a, i)

    def add_product(self, into: Array, row: int, a: Array, i: int, b: Array, j: int) -> bool:
        return _lower_lanes(into, row, a, i, b, j)

    def close(self, into: Array, row: int, a: Array, i: int) -> None:
        set_one(self, into, row)

    def rank(self, a: Array, i: int) -> float:
        best = inf
        for lane in range(self.width):
            best = min(best, a[i, lane])
        return best


@routine
def _lower_lanes(into: Array, row: int, a: Array, i: int, b: Array, j: int) -> bool:
    changed = False
    for lane in range(into.shape[1]):
        offered = max(a[i, lane], b[j, lane])
        changed |= offered < into[row, lane]
        into[row, lane] = min(offered, into[row, lane])
    return changed


class Residues(_Primes, RowForm):
    """A count of any size: its natural logarithm, then its remainder by each of some primes below 2^31."""

    def zeros(self, rows: int) -> Array:
        values = np.zeros((rows, len(self.primes) + 1))
        values[:, 0] = -inf
        return values

    def clear(self, into: Array, row: int) -> None:
        _set_small(into, row, -inf, 0.0)

    def set_one(self, into: Array, row: int) -> None:
        _set_small(into, row, 0.0, 1.0)

    def is_zero(self, a: Array, i: int) -> Any:
        return a[i, 0] == -inf

    def add(self, into: Array, row: int, a: Array, i: int) -> bool:
        into[row, 0] = _log_of_sum(into[row, 0], a[i, 0])
        for lane in range(1, into.shape[1]):
            into[row, lane] = int(into[row, lane] + a[i, lane]) % self.primes[lane - 1]
        return bool(a[i, 0] != -inf)

    def add_product(self, into: Array, row: int, a: Array, i: int, b: Array, j: int) -> bool:
        if a[i, 0] == -inf or b[j, 0] == -inf:
            return False
        into[row, 0] = _log_of_sum(into[row, 0], a[i, 0] + b[j, 0])
        for lane in range(1, into.shape[1]):
            total = int(into[row, lane]) + int(a[i, lane]) * int(b[j, lane])
            into[row, lane] = total % self.primes[lane - 1]
        return True

    def close(self, into: Array, row: int, a: Array, i: int) -> None:
        _set_small(into, row, 0.0 if a[i, 0] == -inf else inf, 1.0)


@routine
def _set_small(into: Array, row: int, logarithm: float, remainder: float) -> None:
    into[row, 0] = logarithm
    for lane in range(1, into.shape[1]):
        into[row, lane] = remainder


@routine
def _log_of_sum(a: float, b: float) -> float:
    low, high = min(a, b), max(a, b)
    return high if low == -inf or high == inf else high + log1p(np.exp(low - high))
