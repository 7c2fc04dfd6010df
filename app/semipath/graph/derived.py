"""What is computed from a part of a graph, kept by that part: its adjacency, products, weights, indexes."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from operator import is_
from typing import Any, Generic, Protocol, TypeVar
from weakref import WeakSet

from semipath.control import Control

_MOST_SMALL = 128
_MOST_LARGE = 32
_SMALL_BYTES = 1 << 16
_POLL_SECONDS = 0.05
# Weighing every entry at each new one would cost a new question more than its search does.
_BUILDS_BETWEEN_SWEEPS = 128


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Sized)


@dataclass(frozen=True, eq=False)
class Kind(Generic[T]):
    """Names one kind of derived value, and its type. One that `is_lasting` stays for as long as its owner does."""

    name: str
    is_lasting: bool = False


class _Entry:
    __slots__ = ("building", "parts", "used", "value")

    def __init__(self, parts: tuple[object, ...]) -> None:
        self.parts, self.used, self.building = parts, next(_clock), threading.Lock()
        self.value: Any = None


class Derived:
    """A bounded cache that goes when its owner does. Its values may own others; a topology's is a root."""

    def __init__(self, is_root: bool = False) -> None:
        self._entries: dict[tuple[Kind[Any], object], _Entry] = {}
        self._builds = 0
        self._is_root = is_root
        if is_root:
            with _lock:
                _roots.add(self)

    def __reduce__(self) -> tuple[type, tuple[bool]]:
        return Derived, (self._is_root,)

    def get(
        self, kind: Kind[T], details: object, parts: tuple[object, ...], build: Callable[[], T], control: Control
    ) -> T:  # fmt: skip
        """Build once for all who ask. `details` tell values apart by equality.

        `parts` are the other objects that the value is computed from. With different ones it is built again,
        and replaces the old value, so that commits leave nothing behind.
        """
        key = (kind, details)
        entry = self._entries.get(key)
        if entry is None or not (entry.parts is parts or _same(entry.parts, parts)):
            with _lock:
                entry = self._entries.get(key)
                if entry is None or not _same(entry.parts, parts):
                    entry = self._entries[key] = _Entry(parts)
        entry.used = next(_clock)
        if entry.value is None:
            self._fill(entry, build, control)
        return entry.value  # type: ignore[no-any-return]

    def peek(self, kind: Kind[T], details: object) -> T | None:
        """The value, if one is built."""
        entry = self._entries.get((kind, details))
        return None if entry is None else entry.value

    def latest(self, kind: Kind[T]) -> list[T]:
        """The values of one kind, the last used first."""
        entries = [entry for (own, _), entry in list(self._entries.items()) if own is kind]
        return [entry.value for entry in sorted(entries, key=lambda e: -e.used) if entry.value is not None]

    def forget(self, gone: Iterable[object]) -> None:
        """Drop what is computed from these parts, and what is small, which may hold on to their snapshot."""
        gone_ids = set(map(id, gone))
        with _lock:
            for _, size, key, entry in self._weighed() if gone_ids else ():
                if size <= _SMALL_BYTES or not gone_ids.isdisjoint(map(id, entry.parts)):
                    del self._entries[key]

    def clear(self) -> None:
        with _lock:
            self._entries.clear()

    @property
    def nbytes(self) -> int:
        entries = list(self._entries.values())
        return sum(entry.value.nbytes for entry in entries if entry.value is not None)

    def _fill(self, entry: _Entry, build: Callable[[], Sized], control: Control) -> None:
        while not entry.building.acquire(timeout=_POLL_SECONDS):
            control.check()
        try:
            if entry.value is None:
                entry.value = build()
        finally:
            entry.building.release()
            self._builds += 1
            is_large = entry.value is not None and entry.value.nbytes > _SMALL_BYTES
            if is_large or self._builds % _BUILDS_BETWEEN_SWEEPS == 0:
                with _lock:
                    _sweep([self], control)
                    _sweep(list(_roots) if is_large else [], control)

    def _weighed(self) -> list[tuple[int, int, Any, _Entry]]:
        """When each entry that may go was used, and its size."""
        return [
            (entry.used, 0 if entry.value is None else entry.value.nbytes, key, entry)
            for key, entry in self._entries.items()
            if not key[0].is_lasting
        ]


_roots: WeakSet[Derived] = WeakSet()
_clock = count()
_lock = threading.RLock()


def _same(known: tuple[object, ...], parts: tuple[object, ...]) -> bool:
    return len(known) == len(parts) and all(map(is_, known, parts))


def _sweep(caches: list[Derived], control: Control) -> None:
    """Drop what was used longest ago. Small values are counted apart, so passing questions push no index out."""
    entries = [(*entry[:3], cache) for cache in caches for entry in cache._weighed()]
    kept: dict[tuple[Derived, bool], int] = {}
    total = 0
    for _, size, key, cache in sorted(entries, key=lambda entry: -entry[0]):
        is_large = size > _SMALL_BYTES
        place = kept[cache, is_large] = kept.get((cache, is_large), 0) + 1
        is_too_much = is_large and total > 0 and total + size > control.limits.cache_bytes
        if is_too_much or place > (_MOST_LARGE if is_large else _MOST_SMALL):
            del cache._entries[key]
        elif is_large:
            total += size


def cached_bytes() -> int:
    with _lock:
        return sum(cache.nbytes for cache in list(_roots))


@contextmanager
def holding(lock: threading.Lock, control: Control) -> Iterator[None]:
    while not lock.acquire(timeout=_POLL_SECONDS):
        control.check()
    try:
        yield
    finally:
        lock.release()
