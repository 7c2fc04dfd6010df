"""A counting sort."""

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import kernel


def group_by(keys: Array, key_count: int) -> tuple[Array, Indices]:
    """Where each key's run starts, and the rows in that order. Rows with one key keep their order."""
    first = np.zeros(key_count + 1, np.int64)
    np.cumsum(np.bincount(keys, minlength=key_count), out=first[1:])
    order = np.empty(len(keys), np.int32)
    _place(np.array(keys, np.int32), first.copy(), order)
    return first, order


def distinct(numbers: Array, bound: int) -> Indices:
    """Ascending. `numbers` lie below `bound`, and where they are many, marking them beats sorting them."""
    if 16 * len(numbers) < bound:
        return np.unique(numbers).astype(np.int32)
    is_present = np.zeros(bound, np.bool_)
    is_present[numbers] = True
    return np.flatnonzero(is_present).astype(np.int32)


@kernel
def _place(keys: Indices, next_free: Array, order: Indices) -> None:
    for row in range(len(keys)):
        order[next_free[keys[row]]] = row
        next_free[keys[row]] += 1
