"""The snapshots that requests share: one for each set of types, the least recently used going first."""

import threading
import time
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace

from semipath.control import Control
from semipath.engine.source import Needs, Neighbourhood
from semipath.graph.snapshot import Snapshot
from semipath.store import waiting
from semipath.store.clock import Clock, Mark
from semipath.store.counters import Counters
from semipath.store.database import Database
from semipath.store.reading.refresh import Held, Refresh
from semipath.store.reading.shape import Shape

_MOST_SLOTS = 256
# About what a whole pull costs for each node of the graph, its relationships included.
_PULL_SECONDS_A_NODE = 5e-6
_BYTES_A_NODE = 256
_LEAST_LOCAL_PULLS = 8


@dataclass
class _Slot:
    """Whoever holds `lock` refreshes; the others wait for that one pull."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    held: Held | None = None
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


class Snapshots:
    def __init__(self, database: Database, clock: Clock, counters: Counters) -> None:
        self._database = database
        self._clock = clock
        self._counters = counters
        self._slots: OrderedDict[Hashable, _Slot] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, needs: Needs, control: Control) -> Snapshot:
        shape = Shape.of(needs, self._database.settings.key)
        mark = self._clock.read(control)
        types = self._best_types(shape, mark)
        slot = self._slot(types)
        if snapshot := slot.serving(shape, mark):
            return snapshot
        is_cold = slot.held is None and not slot.wants_whole
        if (
            needs.neighbourhood
            and is_cold
            and (snapshot := self._local(slot, shape, needs.neighbourhood, mark, control))
        ):
            return snapshot
        with waiting.holding(slot.lock, control):
            if snapshot := slot.serving(shape, mark):
                return snapshot
            shape = replace(shape, types=types)
            shape = shape.keeping(slot.held.shape) if slot.held else shape
            return self._keep(slot, self._refresh(slot, shape, control).run(), control)

    def generation_of(self, snapshot: Snapshot) -> int:
        """The latest at which the snapshot's nodes are known to be the database's."""
        with self._lock:
            helds = [slot.held for slot in self._slots.values() if slot.held]
        return max(
            (held.generation for held in helds if held.snapshot.topology is snapshot.topology), default=-1
        )

    @property
    def nbytes(self) -> int:
        with self._lock:
            return sum(slot.nbytes for slot in self._slots.values())

    def clear(self) -> None:
        with self._lock:
            self._slots.clear()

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
            is_dear = whole.local_seconds > held.outline.node_count * _PULL_SECONDS_A_NODE
            fits = held.outline.node_count * _BYTES_A_NODE < control.limits.snapshot_bytes
            whole.wants_whole = is_dear and fits and whole.local_pulls >= _LEAST_LOCAL_PULLS
            return self._keep(slot, held, control)

    def _refresh(self, slot: _Slot, shape: Shape, control: Control) -> Refresh:
        return Refresh(self._database, self._clock, self._counters, control, shape, slot.held)

    def _keep(self, slot: _Slot, held: Held, control: Control) -> Snapshot:
        nbytes, limits = held.snapshot.nbytes, control.limits
        limits.check(
            "snapshot_bytes", nbytes, "The snapshot's size in bytes", "Name fewer types or properties"
        )
        with self._lock:
            slot.held, slot.nbytes = held, nbytes
            total = sum(other.nbytes for other in self._slots.values())
            for key, other in list(self._slots.items()):
                if total > limits.snapshot_bytes and other is not slot and other.held:
                    total -= self._slots.pop(key).nbytes
        return held.snapshot
