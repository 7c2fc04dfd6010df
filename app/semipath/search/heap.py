"""A 4-ary min-heap of (key, item). The caller holds its size, and skips entries that went stale."""

from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import Interpreted, natural, routine
from semipath.semirings.operations import Form, rank


class Heap(NamedTuple):
    keys: Array
    items: Indices


def key_type(form: Form) -> type:
    return object if isinstance(form, Interpreted) else np.float64


def new_heap(form: Form, capacity: int) -> Heap:
    return Heap(np.empty(capacity, key_type(form)), np.empty(capacity, np.int32))


@routine
def push(heap: Heap, size: int, key: Any, item: int) -> int:
    _sift_up(heap, size, key, item)
    return size + 1


@routine
def _sift_up(heap: Heap, hole: int, key: Any, item: int) -> None:
    keys, items = heap
    while hole > 0:
        parent = (hole - 1) >> 2
        if not key < keys[parent]:
            break
        keys[hole], items[hole] = keys[parent], items[parent]
        hole = parent
    keys[hole], items[hole] = key, item


@routine
def pop(heap: Heap, size: int) -> int:
    """Drop the least entry. The hole sinks to a leaf with no branch on keys, which processors mispredict."""
    keys, items = heap
    size -= 1
    hole, child = 0, 1
    while child + 4 <= size:
        child = natural(child)
        a, b, c, d = keys[child], keys[child + 1], keys[child + 2], keys[child + 3]
        left, left_key = child + int(b < a), b if b < a else a
        right, right_key = child + 2 + int(d < c), d if d < c else c
        least = natural(left + (right - left) * int(right_key < left_key))
        keys[hole], items[hole] = right_key if right_key < left_key else left_key, items[least]
        hole, child = least, 4 * least + 1
    if child < size:
        least = child
        for other in range(child + 1, size):
            least += (other - least) * int(keys[other] < keys[least])
        keys[hole], items[hole] = keys[least], items[least]
        hole = least
    _sift_up(heap, hole, keys[size], items[size])
    return size


@routine
def drop_stale(form: Form, best: Array, heap: Heap, size: int) -> int:
    """Keeps the entries whose key is their item's rank; the cap only matters where a semiring's claims are false."""
    kept = 0
    for place in range(size):
        if heap.keys[place] == rank(form, best, heap.items[place]) and kept < len(best):
            kept = push(heap, kept, heap.keys[place], heap.items[place])
    return kept
