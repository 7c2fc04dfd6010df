"""Finds memos, and queues new ones so that no answer waits for a write."""

import atexit
import logging
import math
import threading
import time
from collections.abc import Sequence

from semipath.control import Control, default_limits
from semipath.engine.source import Memo
from semipath.errors import SemipathError
from semipath.graph.snapshot import Snapshot
from semipath.store.clock import Clock
from semipath.store.counters import Counters
from semipath.store.database import Database, Reader, Refusal
from semipath.store.memos import queries
from semipath.store.memos.format import from_properties, size_of
from semipath.store.memos.writer import BATCH_ROWS, MemoWriter, Replacement
from semipath.store.reading.snapshots import Snapshots

QUEUE_ANSWERS = 1000
QUEUE_BYTES = 128 << 20
CLOSING_SECONDS = 10.0

_BATCH_ANSWERS = 32
_ATTEMPTS = 5
_FIRST_PAUSE_SECONDS = 0.1
_READ_ONLY_SECONDS = 60.0

_log = logging.getLogger("semipath.store")

_Key = tuple[str, tuple[str, ...] | None]


class Neo4jMemos:
    def __init__(self, database: Database, clock: Clock, snapshots: Snapshots, counters: Counters) -> None:
        self.most = default_limits().memos
        self._database = database
        self._clock = clock
        self._snapshots = snapshots
        self._counters = counters
        self._writer = MemoWriter(database, clock)
        self._writing = threading.Lock()
        self._changed = threading.Condition()
        self._queue: dict[_Key, Replacement] = {}
        self._is_draining = False
        self._is_closing = False
        self._refused_until = 0.0

    def find(self, question: str, anchors: Sequence[str] | None, control: Control) -> list[Memo]:
        key = _key(question, anchors)
        if queued := self._queue.get(key):
            return list(queued.memos)
        reader = Reader(self._database, control, self._clock.last.bookmark)
        rows = reader.rows(queries.find(anchors is not None), question=question, anchors=key[1])
        return [memo for row in rows if (memo := from_properties(*row))]

    def save(
        self, question: str, anchors: Sequence[str] | None, memos: Sequence[Memo], snapshot: Snapshot
    ) -> bool:
        is_refused = time.monotonic() < self._refused_until
        if not self._database.settings.write_memos or is_refused or len(memos) > self.most:
            return False
        key, ends = _key(question, anchors), {end for memo in memos for end in (memo.source, memo.target)}
        keys = {end: _key_of(end, snapshot) for end in ends}
        generation = self._snapshots.generation_of(snapshot)
        replacement = Replacement(*key, tuple(memos), keys, generation, sum(map(size_of, memos)))
        with self._changed:
            others = [queued.nbytes for other, queued in self._queue.items() if other != key]
            if (
                self._is_closing
                or len(others) >= QUEUE_ANSWERS
                or sum(others) + replacement.nbytes > QUEUE_BYTES
            ):
                self._counters.add("memos_dropped", len(memos))
                return False
            self._queue[key] = replacement
            if not self._is_draining:
                self._is_draining = True
                threading.Thread(target=self._drain, name="semipath-memos", daemon=True).start()
                atexit.register(self.close)
        return True

    def clear(self) -> int:
        with self._changed:
            self._queue.clear()
        with self._writing:
            return self._writer.clear()

    @property
    def queued(self) -> int:
        with self._changed:
            return sum(len(replacement.memos) for replacement in self._queue.values())

    def flush(self, seconds: float = CLOSING_SECONDS) -> bool:
        """Wait until nothing is queued; False if that takes more than `seconds`."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._is_draining, seconds)

    def close(self) -> None:
        with self._changed:
            self._is_closing = True
            self._changed.notify_all()
        self.flush()
        with self._changed:
            self._queue.clear()

    def _drain(self) -> None:
        while True:
            with self._writing:
                batch = self._next_batch()
                if not batch:
                    return
                failure = self._write(batch)
            self._settle(batch, failure)

    def _next_batch(self) -> dict[_Key, Replacement]:
        """What has failed before goes alone, so that one locked node holds up no other memo."""
        with self._changed:
            batch: dict[_Key, Replacement] = {}
            rows = 0
            for key, replacement in self._queue.items():
                if batch and (replacement.failures or rows >= BATCH_ROWS or len(batch) >= _BATCH_ANSWERS):
                    break
                batch[key] = replacement
                rows += BATCH_ROWS if replacement.failures else len(replacement.memos)
            if not batch:
                self._is_draining = False
                atexit.unregister(self.close)
                self._changed.notify_all()
            return batch

    def _write(self, batch: dict[_Key, Replacement]) -> Exception | None:
        try:
            written = self._writer.write(list(batch.values()))
            self._counters.add("memos_written", written)
            self._counters.add("memos_dropped", sum(len(one.memos) for one in batch.values()) - written)
            self._writer.trim(self.most)
        except Exception as error:  # No one waits for this thread, so it must outlive any fault.
            return error
        return None

    def _settle(self, batch: dict[_Key, Replacement], failure: Exception | None) -> None:
        """Take the batch off the queue, or put it at the back for another attempt."""
        is_read_only = isinstance(failure, Refusal) and failure.lacks_rights
        with self._changed:
            if is_read_only:
                self._refused_until = time.monotonic() + _READ_ONLY_SECONDS
            for key, replacement in batch.items():
                if self._queue.get(key) is not replacement:
                    continue
                del self._queue[key]
                if failure is None:
                    continue
                replacement.failures += 1
                if is_read_only or replacement.failures >= (2 if self._is_closing else _ATTEMPTS):
                    self._drop(replacement, failure)
                else:
                    self._queue[key] = replacement
            if failure is not None and self._queue and not self._is_closing:
                self._changed.wait(_FIRST_PAUSE_SECONDS * 2 ** max(one.failures for one in batch.values()))

    def _drop(self, replacement: Replacement, failure: Exception) -> None:
        self._counters.add("memos_dropped", len(replacement.memos))
        cause = failure if isinstance(failure, SemipathError) else type(failure).__name__
        _log.warning("An answer was given, but its memo was not written: %s", cause)


def _key(question: str, anchors: Sequence[str] | None) -> _Key:
    return question, None if anchors is None else tuple(sorted(set(anchors)))


def _key_of(element_id: str, snapshot: Snapshot) -> str | float | None:
    node = snapshot.topology.node_ids.find(element_id)
    key = None if node is None else snapshot.keys.value(node)
    return key if isinstance(key, str | int) or (isinstance(key, float) and not math.isnan(key)) else None
