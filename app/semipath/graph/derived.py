"""A bounded cache for what is computed from parts of snapshots: products, weights, indexes."""

import threading
import weakref
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from semipath.control import Control

_MOST_ENTRIES = 512
_POLL_SECONDS = 0.05


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Sized)


class Origin(NamedTuple):
    """What a value is computed from: `owners` by identity, `details` by equality."""

    owners: tuple[object, ...]
    details: tuple[Hashable, ...]

    def extended(self, owners: tuple[object, ...], *details: Hashable) -> "Origin":
        return Origin(self.owners + owners, self.details + details)


@dataclass
class _Entry:
    watchers: list[weakref.ref[Any]]
    building: threading.Lock = field(default_factory=threading.Lock)
    value: Sized | None = None


_entries: OrderedDict[Hashable, _Entry] = OrderedDict()
_lock = threading.Lock()
# The collector may run while the lock is held, so it only leaves a note.
_orphans: deque[Hashable] = deque()


def derived(origin: Origin, build: Callable[[], T], control: Control) -> T:
    """Build once for all who ask. The value goes when an owner does, so it must not refer to one."""
    key = (tuple(map(id, origin.owners)), origin.details)
    with _lock:
        while _orphans:
            _entries.pop(_orphans.pop(), None)
        entry = _entries.get(key)
        if entry is None:
            watchers = [weakref.ref(owner, lambda _: _orphans.append(key)) for owner in origin.owners]
            entry = _entries[key] = _Entry(watchers)
        _entries.move_to_end(key)
    if entry.value is None:
        _fill(entry, build, control)
    return cast(T, entry.value)


def cached_bytes() -> int:
    with _lock:
        return sum(entry.value.nbytes for entry in _entries.values() if entry.value is not None)


def _fill(entry: _Entry, build: Callable[[], Sized], control: Control) -> None:
    while not entry.building.acquire(timeout=_POLL_SECONDS):
        control.check()
    try:
        if entry.value is None:
            entry.value = build()
    finally:
        entry.building.release()
        excess = cached_bytes() - control.limits.cache_bytes
        with _lock:
            while len(_entries) > _MOST_ENTRIES or (excess > 0 and len(_entries) > 1):
                _, oldest = _entries.popitem(last=False)
                excess -= 0 if oldest.value is None else oldest.value.nbytes
