"""The one cache: what is computed from a graph and kept between questions.

Each owner, such as a topology, a column or a product, has a `Derived` that goes when it does. All of them in a
process share the limit `cache_bytes`.
"""

import gc
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count
from operator import is_
from types import CellType, FunctionType, MethodType
from typing import Any, Generic, TypeVar
from weakref import WeakSet

import numpy as np
import pyarrow as pa

from semipath.control import Control, current_control

# Small values are counted apart from large ones, so that a run of one-off questions pushes no index out.
_MOST_SMALL = 128
_MOST_LARGE = 32
_SMALL_BYTES = 1 << 16
_BUILDS_BETWEEN_COUNTS = 128
# Measuring all caches takes milliseconds, so it waits until this share of the limit has been added to them.
_SHARE_BETWEEN_SWEEPS = 1 / 32
_ENTRY_BYTES = 1 << 13
_POLL_SECONDS = 0.05
_SAMPLE = 256
_CONTAINERS = (tuple, list, dict, set, frozenset, partial, MethodType, CellType)
_UNBUILT: Any = object()

T = TypeVar("T")

clock = count()


@dataclass(frozen=True, eq=False)
class Kind(Generic[T]):
    """Names one kind of derived value, and its type. One that `is_lasting` stays for as long as its owner does.

    A value that may be large has `nbytes`. That is an estimate, which only decides when the caches are measured.
    """

    name: str
    is_lasting: bool = False


class _Entry:
    __slots__ = ("building", "parts", "used", "value")

    def __init__(self, parts: tuple[object, ...]) -> None:
        self.parts, self.used, self.building = parts, next(clock), threading.Lock()
        self.value = _UNBUILT

    @property
    def nbytes(self) -> int:
        return getattr(self.value, "nbytes", 0)


_Key = tuple[Kind[Any], object]


class Derived:
    """The values of one owner. That of a root is no cached value itself, so its lasting entries never go."""

    def __init__(self, is_root: bool = False, most_bytes: int | None = None) -> None:
        """`most_bytes` is a limit of its own, for values that are quick to build again."""
        self.entries: dict[_Key, _Entry] = {}
        self.is_root, self._most_bytes = is_root, most_bytes
        self._builds = 0

    def __reduce__(self) -> tuple[type, tuple[bool]]:
        """A copy for another process starts empty."""
        return Derived, (self.is_root,)

    def get(
        self, kind: Kind[T], details: object, parts: tuple[object, ...], build: Callable[[], T],
        control: Control | None = None,
    ) -> T:  # fmt: skip
        """Build once for all who ask. `details` tell values apart by equality.

        `parts` are the other objects that the value is computed from. With different ones it is built again,
        and replaces the old value, so that commits leave nothing behind.
        """
        entry = self.entries.get((kind, details))
        if entry is not None and entry.value is not _UNBUILT:
            known = entry.parts
            if known is parts or (len(known) == len(parts) and all(map(is_, known, parts))):
                entry.used = next(clock)
                return entry.value  # type: ignore[no-any-return]
        return self._build((kind, details), parts, build, control or current_control())

    def peek(self, kind: Kind[T], details: object) -> T | None:
        """The value, if one is built."""
        entry = self.entries.get((kind, details))
        return None if entry is None or entry.value is _UNBUILT else entry.value

    def latest(self, kind: Kind[T]) -> list[T]:
        """The values of one kind, the last used first."""
        entries = [entry for (own, _), entry in self._items() if own is kind]
        return [
            entry.value for entry in sorted(entries, key=lambda e: -e.used) if entry.value is not _UNBUILT
        ]

    def forget(self, gone: Iterable[object]) -> None:
        """Drop what is computed from these parts, and what is small, which may hold on to their snapshot."""
        gone_ids = set(map(id, gone))
        for key, entry in self._evictable() if gone_ids else ():
            if entry.nbytes <= _SMALL_BYTES or not gone_ids.isdisjoint(map(id, entry.parts)):
                self._drop(key, entry)

    def clear(self) -> None:
        with _lock:
            self.entries.clear()

    @property
    def nbytes(self) -> int:
        """The sum of its values' estimates."""
        return sum(entry.nbytes for _, entry in self._items())

    def note_growth(self, nbytes: int, control: Control) -> None:
        """Drops what no longer fits. Call it when a value has grown by this much since it was built."""
        global _unswept_bytes
        self._builds += 1
        if nbytes > _SMALL_BYTES or self._builds % _BUILDS_BETWEEN_COUNTS == 0:
            self._drop_surplus()
        _unswept_bytes += nbytes + _ENTRY_BYTES
        if _unswept_bytes > _SHARE_BETWEEN_SWEEPS * control.limits.cache_bytes:
            _unswept_bytes = 0
            _sweep(control.limits.cache_bytes)

    def _build(self, key: _Key, parts: tuple[object, ...], build: Callable[[], T], control: Control) -> T:
        with _lock:
            entry = self.entries.get(key)
            if entry is None or len(entry.parts) != len(parts) or not all(map(is_, entry.parts, parts)):
                entry = self.entries[key] = _Entry(parts)
                if self.is_root or not key[0].is_lasting:
                    all_caches.add(self)
        while not entry.building.acquire(timeout=_POLL_SECONDS):
            control.check()
        try:
            if entry.value is _UNBUILT:
                entry.value = build()
        finally:
            entry.building.release()
            entry.used = next(clock)
            self.note_growth(entry.nbytes, control)
        return entry.value  # type: ignore[no-any-return]

    def _items(self) -> list[tuple[_Key, _Entry]]:
        with _lock:
            return list(self.entries.items())

    def _evictable(self) -> list[tuple[_Key, _Entry]]:
        return [(key, entry) for key, entry in self._items() if not key[0].is_lasting]

    def _lasting(self) -> list[Any]:
        return [entry.value for key, entry in self._items() if key[0].is_lasting]

    def _drop(self, key: _Key, entry: _Entry) -> None:
        with _lock:
            if self.entries.get(key) is entry:
                del self.entries[key]

    def _drop_surplus(self) -> None:
        small = large = total = 0
        for key, entry in sorted(self._evictable(), key=lambda item: -item[1].used):
            if (size := entry.nbytes) <= _SMALL_BYTES:
                small += 1
                is_surplus = small > _MOST_SMALL
            else:
                large, total = large + 1, total + size
                is_surplus = large > _MOST_LARGE or (large > 1 and total > (self._most_bytes or total))
            if is_surplus:
                self._drop(key, entry)


class GraphPart:
    """A snapshot, a topology or a column. Its memory counts as the graph's, unless it is a lasting entry itself."""

    @property
    def nbytes(self) -> int:
        raise NotImplementedError

    @cached_property
    def derived(self) -> Derived:
        # Two threads that get here at once must end up with the same cache.
        return vars(self).setdefault("derived", Derived(is_root=True))  # type: ignore[no-any-return]


all_caches: WeakSet[Derived] = WeakSet()
_lock = threading.RLock()
_unswept_bytes = 0


def cached_bytes() -> int:
    """What all the caches of this process hold."""
    return _sweep(float("inf"))


def _sweep(limit: float) -> int:
    """Drops the entries that were used longest ago until the rest fit the limit, and returns the size of the rest.

    Values share arrays, as a weighted product does with its weight. Each array is charged to the latest entry that
    holds it. The latest large entry always stays, or a question that needs more than the limit would build its
    index again and again.
    """
    with _lock:
        caches = list(all_caches)
    entries = [(entry, key, cache) for cache in caches for key, entry in cache._evictable()]
    lasting = [value for cache in caches if cache.is_root for value in cache._lasting()]
    total, counted = _measure(lasting, {})
    total += sum(value.nbytes for value in lasting if isinstance(value, GraphPart))
    has_large = False
    for entry, key, cache in sorted(entries, key=lambda item: -item[0].used):
        if entry.value is _UNBUILT:
            continue
        size, found = _measure([key[1], entry.value], counted)
        is_large = size > _SMALL_BYTES and cache._most_bytes is None
        if total + size <= limit or id(entry.value) in counted or (is_large and not has_large):
            total, has_large = total + size, has_large or is_large
            counted |= found
        else:
            cache._drop(key, entry)
    return total


def _measure(values: list[object], counted: dict[int, object]) -> tuple[int, dict[int, object]]:
    """The bytes that these values hold beyond the `counted` objects, and the objects that it added up, by id."""
    total, found = 0.0, {}
    waiting = [(value, 1.0) for value in values]
    while waiting:
        value, weight = waiting.pop()
        if id(value) in found or id(value) in counted:
            continue
        found[id(value)] = value
        size, held = _size_and_contents(value)
        total += weight * size
        if len(held) > 16 * _SAMPLE:
            sample = held[:: len(held) // _SAMPLE]
            held, weight = sample, weight * len(held) / len(sample)
        waiting += [(part, weight) for part in held]
    return int(total), found


def _size_and_contents(value: object) -> tuple[int, Any]:
    """It looks into containers and this package's objects only, so that it never wanders off into a library."""
    if isinstance(value, np.ndarray):
        if value.base is not None:
            return 0, [value.base]
        return value.nbytes, value.reshape(-1) if value.dtype == object else ()
    if isinstance(value, pa.Array | pa.ChunkedArray):
        return value.nbytes, ()
    if isinstance(value, GraphPart | pa.Buffer):
        return 0, ()
    if isinstance(value, Derived):
        # Its other entries can go without their owner, so they are measured on their own.
        return 0, () if value.is_root else value._lasting()
    if isinstance(value, FunctionType):
        return 0, value.__closure__ or ()
    is_open = isinstance(value, _CONTAINERS) or type(value).__module__.startswith("semipath.")
    return sys.getsizeof(value), gc.get_referents(value) if is_open else ()


@contextmanager
def holding(lock: threading.Lock, control: Control) -> Iterator[None]:
    while not lock.acquire(timeout=_POLL_SECONDS):
        control.check()
    try:
        yield
    finally:
        lock.release()
