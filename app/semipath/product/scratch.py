"""Keeps searches' scratch space between questions, since filling it costs the graph's size."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import numpy as np

from semipath.control import current_control
from semipath.graph.derived import Derived, Kind, clock

T = TypeVar("T")


class _IdleSpaces(list[Any]):
    """The idle spaces of one kind. A list's `pop` and `append` need no lock."""

    @property
    def nbytes(self) -> int:
        return sum(map(_size, self))


_POOL = Kind[_IdleSpaces]("scratch space")
_pools = Derived(is_root=True, most_bytes=1 << 30)


def room_for(count: int) -> int:
    """Up to a sixteenth more, so that the space still fits after a few nodes are created."""
    step = 1 << max(0, count.bit_length() - 5)
    return -(-count // step) * step


class borrowed(Generic[T]):
    """Scratch space that no other thread holds. After an error it may be dirty, so it is not kept."""

    def __init__(self, kind: Hashable, build: Callable[[], T]) -> None:
        self._kind = kind
        # Every question borrows, so this reads the entry itself and saves the call of `get`.
        try:
            entry = _pools.entries[_POOL, kind]
            self._pool, entry.used = entry.value, next(clock)
            self._space: T = self._pool.pop()
        # There is no such pool, or it is empty, or another thread is just making it.
        except (KeyError, IndexError, AttributeError):
            self._space, self._pool = build(), None

    def __enter__(self) -> T:
        return self._space

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if error is None and self._pool is not None:
            self._pool.append(self._space)
        elif error is None:
            _pools.get(_POOL, self._kind, (), _IdleSpaces).append(self._space)
            _pools.note_growth(_size(self._space), current_control())


def _size(space: Any) -> int:
    if isinstance(space, tuple):
        return sum(map(_size, space))
    return space.nbytes if isinstance(space, np.ndarray) else 0
