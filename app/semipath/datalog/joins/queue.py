"""The priority queue. Rows of equal rank fill a chain of parcels, and only chains go through the heap."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from semipath.arrays import Array, Indices, Offsets
from semipath.compiling import INLINED, prefetch, routine
from semipath.datalog.joins.memory import mixed
from semipath.search.heap import Heap, key_type, new_heap, pop, push
from semipath.semirings.operations import Form

# A parcel fills a cache line: where its rows end, the next parcel of its chain, and the rows.
_END, _NEXT, FIRST_ROW, _FULL = 0, 1, 2, 16
_NONE, _TAKEN = -1, -2
_OPEN_PARCELS = 1 << 14
BYTES_A_PARCEL = 4 * _FULL + 24
CHAINS, PARCELS = range(2)


class Queue(NamedTuple):
    """`latest` guesses, by a rank's hash, the last parcel of its chain; a wrong guess starts another chain.

    `counts` says how many chains and parcels are in use, and `unused` lists the other parcels from there on.
    """

    counts: Offsets
    heap: Heap
    parcels: Indices
    ranks: Array
    unused: Indices
    latest: Indices


def new_queue(form: Form, capacity: int, old: Queue | None = None) -> Queue:
    """With the contents of `old`, if given."""
    queue = Queue(
        np.zeros(2, np.int64),
        new_heap(form, capacity),
        np.empty((capacity, _FULL), np.int32),
        np.zeros(capacity, key_type(form)),
        np.arange(capacity, dtype=np.int32),
        np.zeros(_OPEN_PARCELS, np.int32),
    )
    queue.parcels[0, _NEXT] = _TAKEN
    if old is not None:
        into: Any
        array: Any
        for into, array in zip((queue.counts, *queue[2:]), (old.counts, *old[2:]), strict=True):
            into[: len(array)] = array
        for into, array in zip(queue.heap, old.heap, strict=True):
            into[: old.counts[CHAINS]] = array[: old.counts[CHAINS]]
    return queue


def _hash(rank: Any) -> int:
    return hash(rank) if isinstance(rank, int | float) else 0


@overload(_hash, jit_options=INLINED, strict=False)  # type: ignore[untyped-decorator]
def _compiled_hash(rank: Any) -> Any:
    return lambda rank: mixed(mixed(0, np.float64(rank).view(np.int64)), 0)  # type: ignore[arg-type]


@routine
def enqueue(queue: Queue, rank: Any, row: int) -> None:
    parcels, counts, guess = queue.parcels, queue.counts, _hash(rank) & (_OPEN_PARCELS - 1)
    parcel = queue.latest[guess]
    continues = parcels[parcel, _NEXT] == _NONE and queue.ranks[parcel] == rank
    if not continues or parcels[parcel, _END] == _FULL:
        new = queue.unused[counts[PARCELS]]
        counts[PARCELS] += 1
        if continues:
            parcels[parcel, _NEXT] = new
        else:
            counts[CHAINS] = push(queue.heap, counts[CHAINS], rank, new)
        parcel = queue.latest[guess] = new
        parcels[parcel, _END], parcels[parcel, _NEXT], queue.ranks[parcel] = FIRST_ROW, _NONE, rank
    parcels[parcel, parcels[parcel, _END]] = row
    parcels[parcel, _END] += 1


@routine
def dequeue(queue: Queue) -> tuple[int, int]:
    """A parcel of the best rank, and where its rows end. They last until the next `enqueue`."""
    parcel, counts = queue.heap.items[0], queue.counts
    following = queue.parcels[parcel, _NEXT]
    if following == _NONE:
        counts[CHAINS] = pop(queue.heap, counts[CHAINS])
    else:
        queue.heap.items[0] = following
        prefetch(queue.parcels, following)
    counts[PARCELS] -= 1
    queue.unused[counts[PARCELS]], queue.parcels[parcel, _NEXT] = parcel, _TAKEN
    return parcel, queue.parcels[parcel, _END]
