"""Arrays that grow at their end while the shorter ones stay as they are, and sorted sets of rows."""

import threading
import weakref

import numpy as np

from semipath.arrays import Array, Indices, Mask

ABSENT = -1
NO_ROWS: Indices = np.zeros(0, np.int32)

_LEAST_ROOM = 1024
_FEW_ROWS = 1024
_claiming = threading.Lock()


class _Buffer(np.ndarray):
    """Memory that arrays of rising length share. What lies past the longest array still in use may be written."""

    arrays: list[weakref.ref[Array]]

    def lend(self, length: int) -> Array:
        array: Array = np.ndarray((length,), self.dtype, self)
        self.arrays.append(weakref.ref(array))
        return array

    def is_free_after(self, array: Array) -> bool:
        while (longest := self.arrays[-1]()) is None:
            self.arrays.pop()
        return longest is array


def with_room(*pieces: Array) -> Array:
    """The pieces joined, with room behind them. Pages that nobody has written take no memory."""
    length = sum(map(len, pieces))
    buffer = _Buffer(length + length // 8 + _LEAST_ROOM, pieces[0].dtype)
    buffer.arrays = []
    return np.concatenate(pieces, out=buffer.lend(length))


def extended(array: Array, more: Array) -> Array:
    """The array with `more` after it. It is copied only if the room behind it is too small, or taken already."""
    if not len(more):
        return array
    buffer, length = array.base, len(array) + len(more)
    if isinstance(buffer, _Buffer) and length <= len(buffer):
        with _claiming:
            if buffer.is_free_after(array):
                longer = buffer.lend(length)
                longer[len(array) :] = more
                return longer
    return with_room(array, more.astype(array.dtype, copy=False))


def has_row(ascending: Indices, row: int) -> bool:
    # A Python integer would make NumPy widen the whole array first.
    place = ascending.searchsorted(np.int32(row)) if len(ascending) else 0
    return bool(place < len(ascending) and ascending[place] == row)


def among(rows: Array, ascending: Indices) -> Mask:
    if not len(ascending):
        return np.zeros(len(rows), np.bool_)
    if len(rows) > _FEW_ROWS and 0 <= ascending[0] <= ascending[-1] < 16 * len(rows):
        # Many rows are looked up sooner in a table than by bisection.
        table = np.zeros(int(ascending[-1]) + 3, np.bool_)
        table[ascending + 1] = True
        return table.take(rows + 1, mode="clip")
    found: Mask = ascending.take(ascending.searchsorted(rows), mode="clip") == rows
    return found


def united(ascending: Indices, rows: Array) -> Indices:
    if not len(rows):
        return ascending
    # Timsort, for which a long sorted run costs one pass.
    joined = np.sort(np.concatenate([ascending, rows], dtype=np.int32), kind="stable")
    return np.compress(np.concatenate([[True], joined[1:] != joined[:-1]]), joined)
