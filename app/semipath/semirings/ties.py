"""The one rule for ties, bounds and gains, so that no decision hangs on rounding.

Two numbers tie where they differ by at most `SHARE` of the larger, and by at most `WIDEST`. The second part
keeps whole numbers and cents apart at any size. A value that ties with a bound meets it.
"""

from math import inf
from typing import Any

import numpy as np

from semipath.arrays import Floats, Mask
from semipath.compiling import routine

SHARE = 1e-13
WIDEST = 1e-3


@routine
def tie(a: Any, b: Any, widest: float = WIDEST) -> Any:
    """Where numbers are scaled, so is `widest`."""
    return a == b or (abs(a - b) <= widest and abs(a - b) <= SHARE * max(abs(a), abs(b)))


def ties(a: Floats, b: Floats) -> Mask:
    """`tie`, row by row."""
    with np.errstate(invalid="ignore"):
        gap = np.abs(a - b)
        close = (a == b) | ((gap <= WIDEST) & (gap <= SHARE * np.maximum(np.abs(a), np.abs(b))))
    return np.asarray(close if close.ndim == 1 else close.all(axis=1))


def same(a: Any, b: Any) -> bool:
    """Whether two values of any shape are equal, but for numbers in them that tie."""
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(same, a, b))
    if float in (type(a), type(b)) and isinstance(a, int | float) and isinstance(b, int | float):
        return a == b or (max(abs(a), abs(b)) < 2**53 and tie(a, b))
    return bool(a == b)


def at_most(a: Any, b: Any) -> bool:
    return bool(a <= b) or same(a, b)


def greatest_tie(number: float) -> float:
    return number + min(SHARE * abs(number), WIDEST)


def beyond_ties(rank: Any) -> Any:
    """A rank that no value reaches which ties with one of this rank."""
    return rank + 2 * SHARE * abs(rank) if isinstance(rank, int | float) and abs(rank) < inf else rank
