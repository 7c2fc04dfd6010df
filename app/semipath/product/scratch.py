"""Keeps searches' scratch space between questions, since filling it costs the graph's size."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")

_MOST_KEPT = 32
_MOST_BYTES = 1 << 30
_idle: list[tuple[Hashable, Any, int]] = []
_lock = threading.Lock()


def room_for(count: int) -> int:
    """Up to a sixteenth more, so that the space still fits after a few nodes are created."""
    step = 1 << max(0, count.bit_length() - 5)
    return -(-count // step) * step


class borrowed(Generic[T]):
    """Scratch space that no other thread holds. After an error it may be dirty, so it is not kept."""

    def __init__(self, kind: Hashable, build: Callable[[], T]) -> None:
        self._is_new = False
        with _lock:
            for place in range(len(_idle) - 1, -1, -1):
                if _idle[place][0] == kind:
                    self._entry = _idle.pop(place)
                    return
        space = build()
        self._entry, self._is_new = (kind, space, _size(space)), True

    def __enter__(self) -> T:
        return self._entry[1]  # type: ignore[no-any-return]

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if error is None:
            with _lock:
                _idle.append(self._entry)
                while self._is_new and len(_idle) > 1 and _is_crowded():
                    del _idle[0]


def _is_crowded() -> bool:
    return len(_idle) > _MOST_KEPT or sum(size for *_, size in _idle) > _MOST_BYTES


def _size(space: Any) -> int:
    if isinstance(space, tuple):
        return sum(map(_size, space))
    return space.nbytes if isinstance(space, np.ndarray) else 0
