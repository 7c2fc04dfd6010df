"""The snapshots that requests share: one for each set of types, the least recently used going first."""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf

from semipath.control import Control, Freshness
from semipath.errors import SemipathError
from semipath.graph.overlay import overlay_rows
from semipath.graph.snapshot import ElementIds, LabelKey, Snapshot
from semipath.graph.source import Needs, Neighbourhood
from semipath.product.costs import whole_pull_has_paid
from semipath.store import waiting
from semipath.store.clock import Clock, Mark, Stamp, request_stamp
from semipath.store.database import Counters, Database
from semipath.store.reading import merging
from semipath.store.reading.label_keys import LabelKeys, with_label_keys
from semipath.store.reading.refresh import Held, Refresh
from semipath.store.reading.shape import Shape

_MOST_SLOTS = 256
_BYTES_A_NODE = 256
_CATCHING_UP_SECONDS = 10.0

_log = logging.getLogger("semipath.store")


@contextmanager
def _unwatched(failure: str) -> Iterator[None]:
    """Around work that no one waits for."""
    try:
        yield
    except SemipathError as error:
        _log.debug("%s: %s", failure, error)
    except Exception:
        _log.exception("%s.", failure)


@dataclass
class _Slot:
    """Whoever holds `lock` refreshes; the others wait for that one pull.

    What is `held` has every commit before the time `as_of`. The last pull took `pull_seconds`.
    """

    lock: threading.Lock = field(default_factory=threading.Lock)
    merging: threading.Lock = field(default_factory=threading.Lock)
    renewing: threading.Lock = field(default_factory=threading.Lock)
    held: Held | None = None
    as_of: float = -inf
    pull_seconds: float = 0.0
    nbytes: int = 0
    is_whole: bool = True
    local_pulls: int = 0
    local_seconds: float = 0.0
    wants_whole: bool = False

    def serving(self, shape: Shape, mark: Mark) -> Snapshot | None:
        held = self.held
        return (
            held.snapshot
            if held and held.generation >= mark.generation and held.shape.covers(shape)
            else None
        )

    def confirmed(self, snapshot: Snapshot, as_of: float) -> Snapshot:
        """Notes that what is held has proved to have every commit before `as_of`."""
        self.as_of = max(self.as_of, as_of)
        return snapshot

    def logged(self, shape: Shape, epoch: str) -> tuple[Held | None, int]:
        """What is held, and its position, if it has `shape` and follows the log of `epoch`."""
        held = self.held
        if held and held.position and held.position.epoch == epoch and held.shape.covers(shape):
            return held, held.position.number
        return None, 0


class Snapshots:
    def __init__(self, database: Database, clock: Clock, counters: Counters) -> None:
        self._database = database
        self._clock = clock
        self._counters = counters
        self._label_keys = LabelKeys(database)
        self._slots: OrderedDict[Hashable, _Slot] = OrderedDict()
        self._lock = threading.Lock()
        self._epoch: str | None = None

    def get(self, needs: Needs, control: Control) -> Snapshot:
        held_keys = self._label_keys.latest
        snapshot = self._current(needs, held_keys, control)
        if not snapshot.may_lack_keys:
            return snapshot
        keys = self._label_keys.current(self._clock.last, self.stamp(), control)
        if keys != held_keys:
            snapshot = self._current(needs, keys, control)
        return with_label_keys(snapshot, keys) if keys else snapshot

    def _current(self, needs: Needs, label_keys: tuple[LabelKey, ...], control: Control) -> Snapshot:
        shape, stamp = Shape.of(needs, self._database.settings.key, label_keys), self.stamp()
        allowed = (
            self._database.settings.max_staleness if needs.max_staleness is None else needs.max_staleness
        )
        as_of = time.time()
        if allowed and (recent := self._recent(shape, allowed, control)):
            snapshot, as_of = recent
        else:
            logged = stamp and self._by_stamp(shape, stamp, as_of, control)
            snapshot = logged or self._by_clock(shape, needs.neighbourhood, as_of, control)
        control.freshness = Freshness(as_of, control.relationships_read, allowed > 0)
        return snapshot

    def _recent(self, shape: Shape, allowed: float, control: Control) -> tuple[Snapshot, float] | None:
        """One that was current no more than `allowed` seconds ago, and when. It is renewed before it is too old."""
        with self._lock:
            copies = [
                (slot.as_of, slot, held)
                for slot in self._slots.values()
                if slot.is_whole and (held := slot.held) and held.shape.covers(shape)
            ]
        if not copies:
            return None
        as_of, slot, held = max(copies, key=lambda copy: copy[0])
        if not 0 <= (age := time.time() - as_of) <= allowed:
            return None
        self._slot(held.shape.types)
        if age > allowed / 2 and slot.pull_seconds < allowed:
            self._renew_behind(slot, held.shape, control)
        return held.snapshot, as_of

    def _renew_behind(self, slot: _Slot, shape: Shape, control: Control) -> None:
        if slot.renewing.acquire(blocking=False):
            waiting.start(partial(self._renew, slot, shape, Control(limits=control.limits)))

    def _renew(self, slot: _Slot, shape: Shape, control: Control) -> None:
        try:
            with _unwatched("The graph could not be read ahead of the requests"):
                as_of = time.time()
                self._whole(slot, shape, self._clock.read(control), as_of, control)
        finally:
            slot.renewing.release()

    def stamp(self) -> Stamp | None:
        """That of the request, if it is from the database that we read, and since its last start."""
        stamp = request_stamp.get()
        return stamp if stamp and stamp.epoch == self._epoch else None

    def generation_of(self, nodes: ElementIds) -> int:
        """The latest at which these are known to be the database's nodes."""
        return max((held.generation for _, held in self._holding(nodes)), default=-1)

    def catch_up(self, nodes: ElementIds) -> None:
        """Follow the log with the snapshots of these nodes, since a stamp says nothing of generations."""
        control = Control(_CATCHING_UP_SECONDS)
        mark = self._clock.read(control)
        for slot, held in self._holding(nodes):
            if held.position and held.generation < mark.generation:
                with waiting.holding(slot.lock, control):
                    self._follow(slot, slot.held or held, control)

    def _holding(self, nodes: ElementIds) -> list[tuple[_Slot, Held]]:
        with self._lock:
            helds = [(slot, slot.held) for slot in self._slots.values() if slot.held]
        return [(slot, held) for slot, held in helds if held.snapshot.topology.node_ids is nodes]

    @property
    def nbytes(self) -> int:
        with self._lock:
            return sum(slot.nbytes for slot in self._slots.values())

    def clear(self) -> None:
        with self._lock:
            self._slots.clear()

    def _by_stamp(self, shape: Shape, stamp: Stamp, as_of: float, control: Control) -> Snapshot | None:
        """None unless the log alone can serve."""
        slot = self._slot(self._best_types(shape, self._clock.last))
        held, position = slot.logged(shape, stamp.epoch)
        if held and position < stamp.position:
            with waiting.holding(slot.lock, control):
                held, position = slot.logged(shape, stamp.epoch)
                if held and position < stamp.position:
                    held = self._follow(slot, held, control)
        return slot.confirmed(held.snapshot, as_of) if held else None

    def _by_clock(
        self, shape: Shape, neighbourhood: Neighbourhood | None, as_of: float, control: Control
    ) -> Snapshot:
        mark = self._clock.read(control)
        types = self._best_types(shape, mark)
        slot = self._slot(types)
        if snapshot := slot.serving(shape, mark):
            return slot.confirmed(snapshot, as_of)
        is_cold = slot.held is None and not slot.wants_whole
        if neighbourhood and is_cold and (snapshot := self._local(slot, shape, neighbourhood, mark, control)):
            return snapshot
        return self._whole(slot, replace(shape, types=types), mark, as_of, control)

    def _whole(self, slot: _Slot, shape: Shape, mark: Mark, as_of: float, control: Control) -> Snapshot:
        with waiting.holding(slot.lock, control):
            if not (snapshot := slot.serving(shape, mark)):
                began, shape = time.monotonic(), shape.keeping(slot.held.shape) if slot.held else shape
                snapshot = self._keep(slot, self._refresh(slot, shape, control).run(), control)
                slot.pull_seconds = time.monotonic() - began
            return slot.confirmed(snapshot, as_of)

    def _follow(self, slot: _Slot, held: Held, control: Control) -> Held | None:
        followed = self._refresh(slot, held.shape, control).follow(held)
        if followed:
            self._keep(slot, followed, control)
        return followed

    def _merge_behind(self, slot: _Slot, control: Control) -> None:
        if slot.merging.acquire(blocking=False):
            waiting.start(partial(self._merge, slot, Control(limits=control.limits)))

    def _merge(self, slot: _Slot, control: Control) -> None:
        try:
            with _unwatched("An overlay serves on, as it could not be merged"):
                while (
                    (held := slot.held) and overlay_rows(held.snapshot) and self._replace(slot, held, control)
                ):
                    if not (slot.held and merging.has_grown(slot.held.snapshot)):
                        break
        finally:
            slot.merging.release()

    def _replace(self, slot: _Slot, overlay: Held, control: Control) -> bool:
        """What was committed during the merge is read again from the log, as a new overlay."""
        snapshot = merging.successor(overlay.snapshot, control)
        with slot.lock:
            held = slot.held
            # Each pull brings a shape of its own.
            if held is None or held.shape is not overlay.shape:
                return False
            if held.snapshot is overlay.snapshot:
                self._keep(slot, replace(held, snapshot=snapshot), control)
            elif not self._follow(
                slot, replace(overlay, snapshot=snapshot), Control(_CATCHING_UP_SECONDS, control.limits)
            ):
                return False
        self._counters.add("merges")
        return True

    def _best_types(self, shape: Shape, mark: Mark) -> frozenset[str] | None:
        """The shape's own, unless those are not held and a snapshot of more types can serve without a pull."""
        with self._lock:
            own = self._slots.get(shape.types)
            if own and own.held:
                return shape.types
            wider = {
                held.shape.types: slot.nbytes
                for slot in self._slots.values()
                if slot.is_whole
                and (held := slot.held)
                and held.shape.covers(shape)
                and (held.position or held.generation >= mark.generation)
            }
        return min(wider, key=wider.__getitem__, default=shape.types)

    def _slot(self, key: Hashable) -> _Slot:
        with self._lock:
            slot = self._slots.setdefault(key, _Slot(is_whole=not isinstance(key, tuple)))
            self._slots.move_to_end(key)
            if len(self._slots) > _MOST_SLOTS:
                # Neighbourhoods are many and cheap, so they must not push whole snapshots out.
                older = list(self._slots)[:-1]
                del self._slots[next((key for key in older if not self._slots[key].is_whole), older[0])]
            return slot

    def _local(
        self, whole: _Slot, shape: Shape, neighbourhood: Neighbourhood, mark: Mark, control: Control
    ) -> Snapshot | None:
        """A snapshot of the neighbourhood alone, until those have cost as much as the whole would."""
        slot = self._slot((shape, repr(neighbourhood)))
        with waiting.holding(slot.lock, control):
            if snapshot := slot.serving(shape, mark):
                return snapshot
            began = time.monotonic()
            held = self._refresh(slot, shape, control).around(neighbourhood)
            if held is None:
                return None
            whole.local_pulls += 1
            whole.local_seconds += time.monotonic() - began
            nodes = held.outline.node_count
            fits = nodes * _BYTES_A_NODE < control.limits.snapshot_bytes
            whole.wants_whole = fits and whole_pull_has_paid(whole.local_pulls, whole.local_seconds, nodes)
            return self._keep(slot, held, control)

    def _refresh(self, slot: _Slot, shape: Shape, control: Control) -> Refresh:
        return Refresh(self._database, self._clock, self._counters, control, shape, slot.held)

    def _keep(self, slot: _Slot, held: Held, control: Control) -> Snapshot:
        nbytes, limits = held.snapshot.nbytes, control.limits
        limits.check(
            "snapshot_bytes", nbytes, "The snapshot's size in bytes", "Name fewer types or properties"
        )
        if slot.held is not None:
            merging.retire(slot.held.snapshot, held.snapshot)
        with self._lock:
            slot.held, slot.nbytes = held, nbytes
            total = sum(other.nbytes for other in self._slots.values())
            for key, other in list(self._slots.items()):
                if total > limits.snapshot_bytes and other is not slot and other.held:
                    total -= self._slots.pop(key).nbytes
        if held.position:
            self._epoch = held.position.epoch
            if merging.has_grown(held.snapshot):
                self._merge_behind(slot, control)
        return held.snapshot
