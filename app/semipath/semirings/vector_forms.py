"""Forms whose values are rows of numbers. The width is data, so one compilation serves every width."""

from math import inf, log1p
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Offsets
from semipath.compiling import routine
from semipath.semirings.operations import Form, clear, set_one


def _fill_infinite(self: Form, into: Array, row: int) -> None:
    for lane in range(into.shape[1]):
        into[row, lane] = inf


def copy_lanes(self: Form, into: Array, row: int, a: Array, i: int) -> None:
    for lane in range(into.shape[1]):
        into[row, lane] = a[i, lane] if lane < a.shape[1] else inf


def _infinite_rows(self: Form, rows: int) -> Array:
    return np.full((rows, self.width), inf)


def _itself(self: Form) -> Form:
    return self


def _first_lane(self: Form, a: Array, i: int) -> Any:
    return a[i, 0]


def _never(self: Form, a: Array, i: int) -> float:
    return inf


class LeastCosts(NamedTuple):
    """Ascending costs, padded with infinity. Rows that are only read may be narrower than `width`."""

    width: int
    distinct: bool
    clear, copy, rank = _fill_infinite, copy_lanes, _first_lane  # type: ignore[misc]
    zeros, opposite = _infinite_rows, _itself  # type: ignore[misc]

    def set_one(self, into: Array, row: int) -> None:
        clear(self, into, row)
        into[row, 0] = 0.0

    def is_zero(self, a: Array, i: int) -> Any:
        return a[i, 0] == inf

    def add(self, into: Array, row: int, a: Array, i: int) -> bool:
        return _merge(into, row, a, i, 0.0, self.distinct)

    def add_product(self, into: Array, row: int, a: Array, i: int, b: Array, j: int) -> bool:
        changed = False
        for lane in range(b.shape[1]):
            if a[i, 0] + b[j, lane] >= into[row, self.width - 1]:
                break
            changed |= _merge(into, row, a, i, b[j, lane], self.distinct)
        return changed

    def close(self, into: Array, row: int, a: Array, i: int) -> None:
        set_one(self, into, row)
        # Costs are not negative, so the entry at `lane` is final when its turn comes.
        for lane in range(self.width - 1):
            _merge(into, row, a, i, into[row, lane], self.distinct)

    def settled_rank(self, a: Array, i: int) -> Any:
        return a[i, self.width - 1]


@routine
def _merge(into: Array, row: int, a: Array, i: int, shift: float, distinct: bool) -> bool:
    """Merge a[i] + shift into the row, in place: count what stays and what enters, then fill from the back."""
    kept = entered = filled = 0
    while filled < into.shape[1] and entered < a.shape[1]:
        own, offered = into[row, kept], a[i, entered] + shift
        if offered == inf:
            break
        entered += offered < own or (distinct and offered == own)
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
        kept -= own > offered or (distinct and own == offered)
    return True


class Chains(NamedTuple):
    """A product of chains, each under (min, max): every finite distributive lattice lies in one."""

    width: int
    clear, copy, settled_rank = _fill_infinite, copy_lanes, _never  # type: ignore[misc]
    zeros, opposite = _infinite_rows, _itself  # type: ignore[misc]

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


class Residues(NamedTuple):
    """A count of any size: its natural logarithm, then its remainder by each of some primes below 2^31."""

    primes: Offsets
    copy, rank, settled_rank, opposite = copy_lanes, _first_lane, _never, _itself  # type: ignore[misc]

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
