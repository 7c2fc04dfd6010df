"""Keeps searches' scratch space between questions, since filling it costs the graph's size."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_MOST_KEPT = 32
_MOST_BYTES = 1 << 30
_idle: list[tuple[Hashable, Any, int]] = []
_lock = threading.Lock()


@contextmanager
def borrowed(kind: Hashable, build: Callable[[], T]) -> Iterator[T]:
    """Scratch space that no other thread holds. After an error it may be dirty, so it is not kept."""
    with _lock:
        place = next((place for place in reversed(range(len(_idle))) if _idle[place][0] == kind), None)
        entry = None if place is None else _idle.pop(place)
    if entry is None:
        space = build()
        entry = (kind, space, _size(space))
    yield entry[1]
    with _lock:
        _idle.append(entry)
        while len(_idle) > _MOST_KEPT or (len(_idle) > 1 and sum(size for *_, size in _idle) > _MOST_BYTES):
            del _idle[0]


def _size(space: Any) -> int:
    if isinstance(space, tuple):
        return sum(map(_size, space))
    return space.nbytes if isinstance(space, np.ndarray) else 0
