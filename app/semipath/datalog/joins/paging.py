"""Has another core fetch fresh pages before the joins write to them: clearing those can take a third of a run."""

import ctypes
import mmap
import sys
import threading

from semipath.algorithms.solver import CORES
from semipath.arrays import Array

_POPULATE_WRITE = 23
# Small enough that other threads' allocations do not wait long for the address space's lock.
_BYTES_AT_ONCE = 1 << 22


def fetch_pages(*arrays: Array) -> None:
    """Only a hint: it returns at once, changes no contents, and does nothing where Linux does not know it."""
    if sys.platform == "linux" and CORES > 1:
        threading.Thread(target=_populate, args=arrays, name="semipath-pages", daemon=True).start()


def _populate(*arrays: Array) -> None:
    advise = ctypes.CDLL(None).madvise
    advise.argtypes = (ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int)
    for offset in range(0, max(array.nbytes for array in arrays), _BYTES_AT_ONCE):
        for array in (array for array in arrays if offset < array.nbytes):
            start = (array.ctypes.data + offset) // mmap.PAGESIZE * mmap.PAGESIZE
            advise(start, min(_BYTES_AT_ONCE, array.nbytes - offset), _POPULATE_WRITE)
