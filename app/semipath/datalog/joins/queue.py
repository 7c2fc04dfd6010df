"""The priority queue. Rows of equal rank share a parcel, and only parcels go through the heap."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from semipath.algorithms.heap import Heap, key_type, new_heap, pop, push
from semipath.arrays import Array, Indices, Offsets
from semipath.compiling import NO_RUNTIME, routine
from semipath.datalog.joins.memory import mixed
from semipath.semirings.operations import Form

_PARCEL_ROWS = 15
_OPEN_PARCELS = 1 << 12
BYTES_A_PARCEL = 4 * (_PARCEL_ROWS + 1) + 24


class Queue(NamedTuple):
    """A parcel is a count, then rows. `latest` guesses, by a rank's hash, the parcel that has room for it.

    The heap holds `size[0]` parcels, and `unused` lists the others from that place on.
    """

    size: Offsets
    heap: Heap
    parcels: Indices
    ranks: Array
    unused: Indices
    latest: Indices


def new_queue(form: Form, capacity: int, old: Queue | None = None) -> Queue:
    """With the contents of `old`, if given."""
    queue = Queue(
        np.zeros(1, np.int64),
        new_heap(form, capacity),
        np.empty((capacity, _PARCEL_ROWS + 1), np.int32),
        np.zeros(capacity, key_type(form)),
        np.arange(capacity, dtype=np.int32),
        np.zeros(_OPEN_PARCELS, np.int32),
    )
    queue.parcels[0, 0] = _PARCEL_ROWS
    if old is not None:
        for into, array in zip(
            (queue.size, *queue.heap, *queue[2:]), (old.size, *old.heap, *old[2:]), strict=True
        ):
            into[: len(array)] = array
    return queue


def _hash(rank: Any) -> int:
    return hash(rank) if isinstance(rank, int | float) else 0


@overload(_hash, jit_options={"forceinline": True, **NO_RUNTIME}, strict=False)  # type: ignore[untyped-decorator]
def _compiled_hash(rank: Any) -> Any:
    return lambda rank: mixed(mixed(0, np.float64(rank).view(np.int64)), 0)  # type: ignore[arg-type]


@routine
def enqueue(queue: Queue, rank: Any, row: int) -> None:
    guess = _hash(rank) & (_OPEN_PARCELS - 1)
    parcel = queue.latest[guess]
    if queue.parcels[parcel, 0] == _PARCEL_ROWS or queue.ranks[parcel] != rank:
        parcel = queue.latest[guess] = queue.unused[queue.size[0]]
        queue.parcels[parcel, 0], queue.ranks[parcel] = 0, rank
        queue.size[0] = push(queue.heap, queue.size[0], rank, parcel)
    queue.parcels[parcel, 0] += 1
    queue.parcels[parcel, queue.parcels[parcel, 0]] = row


@routine
def dequeue(queue: Queue) -> tuple[int, int]:
    """The best parcel and its count. Its rows last until the next `enqueue`."""
    parcel = queue.heap.items[0]
    queue.size[0] = pop(queue.heap, queue.size[0])
    queue.unused[queue.size[0]] = parcel
    count, queue.parcels[parcel, 0] = queue.parcels[parcel, 0], _PARCEL_ROWS
    return parcel, count
