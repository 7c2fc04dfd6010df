"""The snapshots that requests share, and the choice between a whole one and the part that a question visits.

There is a whole snapshot for each set of types, and a part for each question. The least recently used go first.
"""

import logging
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf

from semipath.control import Control, Freshness
from semipath.errors import LimitExceeded, NodeNotFound, SemipathError
from semipath.graph.overlay import overlay_rows
from semipath.graph.snapshot import ElementIds, LabelKey, Snapshot
from semipath.graph.source import Needs, Preview
from semipath.product.costs import PULL_SECONDS, rows_worth_fetching, whole_pull_has_paid
from semipath.query.scope import Scope
from semipath.store import waiting
from semipath.store.clock import Clock, Mark, Stamp, request_stamp
from semipath.store.database import Counters, Database
from semipath.store.reading import merging, previews, statistics
from semipath.store.reading.fetching import Fetcher
from semipath.store.reading.label_keys import LabelKeys, with_label_keys
from semipath.store.reading.parts import MIXED_PART, PartReader, TooMuch
from semipath.store.reading.refresh import Held, Refresh
from semipath.store.reading.shape import Shape
from semipath.store.reading.statistics import Statistics

_MOST_SLOTS = 256
# A server without the plugin counts as busy for so long after a commit.
_BUSY_SECONDS = 10.0
_FEW_ROWS = 2000
_BEYOND_WALKS = (
    "`why_not`, and a pattern or labels() in a condition, need every relationship of the types. Without them, a "
    "question with a selective end reads only what it visits."
)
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
class _Spent:
    """What parts have cost that one whole snapshot of `generation`, pulled at the time `since`, would have spared."""

    generation: int
    since: float
    parts: int = 0
    seconds: float = 0.0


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
    is_provisional: bool = False
    """Whether it holds a part that could be better if it were read again, though no one has committed since."""
    spent: dict[bool, _Spent] = field(default_factory=dict)
    """By whether the questions allowed a stale answer."""
    too_large: set[tuple[Shape, int]] = field(default_factory=set)
    """Shapes that turned out to pass a limit of so many bytes."""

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
        self.statistics = Statistics(database)
        self._label_keys = LabelKeys(database)
        self._slots: OrderedDict[Hashable, _Slot] = OrderedDict()
        self._lock = threading.Lock()
        self._epoch: str | None = None

    def get(self, needs: Needs, control: Control) -> Snapshot:
        held_keys = self._label_keys.latest
        try:
            snapshot = self._current(needs, held_keys, control)
            if not snapshot.may_lack_keys:
                return snapshot
            keys = self._label_keys.current(self._clock.last, self.stamp(), control)
        except NodeNotFound:
            # A part holds no node that would show that keys are lacking.
            if (keys := self._label_keys.current(self._clock.last, self.stamp(), control)) == held_keys:
                raise
        if keys != held_keys:
            snapshot = self._current(needs, keys, control)
        return with_label_keys(snapshot, keys) if keys and not snapshot.is_part else snapshot

    def preview(self, needs: Needs, wanted: Preview, control: Control) -> Snapshot:
        mark, key = self._clock.read(control), self._database.settings.key
        census, shape = self.statistics.census(mark, control), Shape.of(needs, key)
        if census.size(shape) <= previews.MOST_SHOWN_WHOLE and census.fits(shape, control):
            with suppress(LimitExceeded):
                return self.get(needs, control)
        keys = self._label_keys.current(mark, None, control)
        fetcher = Fetcher(self._database, self.statistics, mark, Shape.of(needs, key, keys), keys, control)
        return previews.read_preview(fetcher, wanted)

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
            try:
                snapshot = logged or self._by_clock(shape, needs.scope, label_keys, allowed, as_of, control)
            except LimitExceeded as refusal:
                raise LimitExceeded(f"{refusal} {_BEYOND_WALKS}") if needs.beyond_walks else refusal from None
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
                mark = self._clock.read(control)
                if snapshot := self._followed(slot, shape, mark, control):
                    slot.confirmed(snapshot, as_of)
                else:
                    self._whole(slot, shape, mark, as_of, control)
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
        self.statistics.forget()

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
        self, shape: Shape, scope: object, label_keys: tuple[LabelKey, ...], allowed: float, as_of: float,
        control: Control,
    ) -> Snapshot:  # fmt: skip
        """A whole snapshot if that needs no pull; else the part in `scope`, if that is the better buy."""
        mark = self._clock.read(control)
        types = self._best_types(shape, mark)
        slot = self._slot(types)
        if snapshot := slot.serving(shape, mark) or self._followed(slot, shape, mark, control):
            return slot.confirmed(snapshot, as_of)
        whole = replace(shape, types=types)
        if not isinstance(scope, Scope):
            return self._whole(slot, whole, mark, as_of, control)
        census = self.statistics.census(mark, control)
        whole, way_out = census.fitted(whole, control), ""
        while True:
            is_too_large = (whole, control.limits.snapshot_bytes) in slot.too_large
            fits = census.fits(whole, control) and not is_too_large
            size = census.size(whole) if fits else None
            if size is None or size > statistics.SMALL_GRAPH:
                began, fetcher = (
                    time.monotonic(),
                    Fetcher(self._database, self.statistics, mark, shape, label_keys, control),
                )
                try:
                    part = self._part(scope, fetcher, size)
                except TooMuch as cause:
                    way_out = str(cause)
                else:
                    if size and fetcher.statements and self._has_paid(slot, size, began, allowed, control):
                        self._renew_behind(slot, whole, control)
                    return part
            if not is_too_large:
                with suppress(LimitExceeded):
                    return self._whole(slot, whole, mark, as_of, control)
            if not fits:
                counts = f"{census.node_count(whole):,} nodes and {census.edge_count(whole):,} relationships"
                needed = f"This question needs much of a graph of {counts}, and that takes too many bytes"
                raise control.limits.refusal("snapshot_bytes", needed, way_out)

    def _followed(self, slot: _Slot, shape: Shape, mark: Mark, control: Control) -> Snapshot | None:
        """None unless the log alone makes what is held current."""
        if not ((held := slot.held) and held.position and held.shape.covers(shape)):
            return None
        with waiting.holding(slot.lock, control):
            held = slot.held or held
            if held.position and not slot.serving(shape, mark) and not self._follow(slot, held, control):
                slot.held = replace(held, position=None)
            return slot.serving(shape, mark)

    def _part(self, scope: Scope, fetcher: Fetcher, size: int | None) -> Snapshot:
        """`size` is that of the whole, if that fits. A question that is asked again gets the same part."""
        mark, shape, control = fetcher.mark, fetcher.shape, fetcher.control

        def allowance(statements: int, rows: int) -> int:
            if size is None:
                return sys.maxsize
            most = rows_worth_fetching(statements, rows, size, would_last=True)
            # Asking whether the server is busy takes a round trip, which a small part is spared.
            if most < 4 * max(rows, _FEW_ROWS) and not self._would_last(control):
                return rows_worth_fetching(statements, rows, size, would_last=False)
            return most

        key = (shape, fetcher.label_keys, scope.query, scope.is_for_answer, repr(scope.arguments))
        slot = self._slot(key)
        with waiting.holding(slot.lock, control):
            if not slot.is_provisional and (snapshot := slot.serving(shape, mark)):
                return snapshot
            snapshot = PartReader(scope, fetcher, self._clock, allowance).read()
            if MIXED_PART in snapshot.warnings and size and self.statistics.has_log(control):
                raise TooMuch("")
            self._counters.add("neighbourhood_pulls")
            slot.is_provisional = fetcher.has_old_finding or MIXED_PART in snapshot.warnings
            return self._keep(slot, Held(snapshot, shape, fetcher.census.outline, mark.generation), control)

    def _would_last(self, control: Control) -> bool:
        """Whether a whole snapshot would stay current for a while."""
        if self._clock.quiet_seconds > _BUSY_SECONDS:
            self._clock.read(control)
        return self._clock.quiet_seconds > _BUSY_SECONDS or self.statistics.has_log(control)

    def _has_paid(self, slot: _Slot, size: int, began: float, allowed: float, control: Control) -> bool:
        """Counts a part. Whether those since the last commit that would have voided the whole have cost as much."""
        generation, now = self._clock.last.generation, time.monotonic()
        spent = slot.spent.setdefault(allowed > 0, _Spent(generation, began))
        if (
            spent.generation != generation
            and now - spent.since > allowed
            and not self.statistics.has_log(control)
        ):
            spent = slot.spent[allowed > 0] = _Spent(generation, now)
        spent.parts += 1
        # Parts that are read side by side wait for each other.
        spent.seconds = min(spent.seconds + now - began, now - spent.since)
        if not whole_pull_has_paid(spent.parts, spent.seconds, slot.pull_seconds or PULL_SECONDS * size):
            return False
        slot.spent.pop(allowed > 0, None)
        return True

    def _whole(self, slot: _Slot, shape: Shape, mark: Mark, as_of: float, control: Control) -> Snapshot:
        with waiting.holding(slot.lock, control):
            if snapshot := slot.serving(shape, mark):
                return slot.confirmed(snapshot, as_of)
            began, fitted = time.monotonic(), shape
            if not shape.every_node:
                fitted = self.statistics.census(mark, control).fitted(shape, control)
            try:
                refresh = self._refresh(
                    slot, fitted.keeping(slot.held.shape) if slot.held else fitted, control
                )
                snapshot = self._keep(slot, refresh.run(), control)
            except LimitExceeded:
                slot.too_large.add((shape, control.limits.snapshot_bytes))
                raise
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
                # Parts are many and cheap, so they must not push whole snapshots out.
                older = list(self._slots)[:-1]
                del self._slots[next((key for key in older if not self._slots[key].is_whole), older[0])]
            return slot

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
            total, dropped = sum(other.nbytes for other in self._slots.values()), []
            for key, other in sorted(self._slots.items(), key=lambda item: item[1].is_whole):
                if other is slot or other.held is None:
                    continue
                is_outdated = not other.is_whole and other.held.generation < held.generation
                if is_outdated or total > limits.snapshot_bytes:
                    total -= self._slots.pop(key).nbytes
                    dropped += [] if other.is_whole else [other.held.snapshot]
        for part in dropped:
            # What is derived from it refers to it, so it would linger.
            part.topology.derived.clear()
        if held.position:
            self._epoch = held.position.epoch
            if merging.has_grown(held.snapshot):
                self._merge_behind(slot, control)
        return held.snapshot
