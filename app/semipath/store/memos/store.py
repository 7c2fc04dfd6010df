"""Finds memos, and queues new ones so that no answer waits for a write."""

import atexit
import logging
import math
import threading
import time
from collections.abc import Collection, Sequence
from functools import partial

from semipath.control import Control, default_limits
from semipath.errors import SemipathError
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Memo
from semipath.store import waiting
from semipath.store.clock import Clock
from semipath.store.database import Counters, Database, Reader
from semipath.store.failures import Refusal
from semipath.store.giving_way import OthersWriting
from semipath.store.memos.format import size_of
from semipath.store.memos.ledger import Ledger
from semipath.store.memos.writer import BATCH_ROWS, MemoWriter, Replacement
from semipath.store.reading.snapshots import Snapshots

QUEUE_ANSWERS = 1000
QUEUE_BYTES = 128 << 20
CLOSING_SECONDS = 10.0
ATTEMPTS = 5
WARY_SECONDS = 10.0
"""For so long after someone else's commit, each of ours holds one answer: fewer locks mean fewer collisions."""

_BATCH_ANSWERS = 64
# A write takes time from the requests beside it, so a stream of answers is written in few commits.
_GATHERING_SECONDS = 0.15
_FIRST_PAUSE_SECONDS = 0.1
_BUSY_PAUSE_SECONDS = 1.0
_READ_ONLY_SECONDS = 60.0

_log = logging.getLogger("semipath.store")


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
        self._queue: dict[str, Replacement] = {}
        self._ledger = Ledger(-1)
        self._flushers = 0
        self._is_draining = False
        self._is_closing = False
        self._refused_until = 0.0

    def find(self, question: str, anchors: Sequence[str] | None, control: Control) -> list[Memo]:
        mark, stamp = self._clock.last, self._snapshots.stamp()
        foreign = stamp and (stamp.epoch, stamp.foreign_memo_commits(self._database.writer))
        with self._changed:
            if queued := self._queue.get(question):
                return list(queued.memos)
            if self._ledger.foreign != foreign if foreign else self._ledger.generation < mark.generation:
                # A server that is never quiet gets no memos, and would be asked for one after each commit.
                is_empty = not (foreign or self._counters.totals()["memos_written"])
                is_empty = is_empty and self._snapshots.statistics.shows_no_memos(mark.generation)
                self._ledger = Ledger(mark.generation, foreign, is_empty)
            ledger = self._ledger
        return ledger.find(question, anchors, Reader(self._database, control, mark.bookmark))

    def takes(self, is_asked: bool) -> bool:
        policy = self._database.settings.write_memos
        return (is_asked if policy == "asked" else policy) and time.monotonic() >= self._refused_until

    def save(
        self, question: str, anchors: Sequence[str] | None, memos: Sequence[Memo], snapshot: Snapshot
    ) -> bool:
        if not self.takes(is_asked=True) or len(memos) > self.most:
            return False
        ends = {end for memo in memos for end in (memo.source, memo.target)}
        keys = {end: _key_of(end, snapshot) for end in ends}
        replacement = Replacement(question, anchors, tuple(memos), keys, sum(map(size_of, memos)))
        if None in keys.values():
            replacement.nodes = snapshot.topology.node_ids
            replacement.generation = self._snapshots.generation_of(replacement.nodes)
        with self._changed:
            others = [queued.nbytes for other, queued in self._queue.items() if other != question]
            if (
                self._is_closing
                or len(others) >= QUEUE_ANSWERS
                or sum(others) + replacement.nbytes > QUEUE_BYTES
            ):
                self._counters.add("memos_dropped", len(memos))
                return False
            self._queue[question] = replacement
            if len(self._queue) == _BATCH_ANSWERS:
                self._changed.notify_all()
            if not self._is_draining:
                self._is_draining = True
                threading.Thread(target=self._drain, name="semipath-memos", daemon=True).start()
                atexit.register(self.close)
        return True

    def clear(self, control: Control | None = None) -> int:
        control = control or Control()
        with self._changed:
            self._queue.clear()
        return waiting.outcome(waiting.start(partial(self._clear_stored, control)), control)

    def _clear_stored(self, control: Control) -> int:
        with waiting.holding(self._writing, control):
            try:
                return self._writer.clear(control)
            finally:
                self.forget()

    def forget(self) -> None:
        """Drop what is known of the stored memos."""
        with self._changed:
            self._ledger = Ledger(-1)

    @property
    def queued(self) -> int:
        with self._changed:
            return sum(len(replacement.memos) for replacement in self._queue.values())

    def flush(self, seconds: float = CLOSING_SECONDS) -> bool:
        """Wait until nothing is queued; False if that takes more than `seconds`."""
        with self._changed:
            self._flushers += 1
            self._changed.notify_all()
            try:
                return self._changed.wait_for(lambda: not self._is_draining, seconds)
            finally:
                self._flushers -= 1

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
            if isinstance(failure, OthersWriting):
                self._stand_by(failure)
            else:
                self._settle(batch, failure)

    def _stand_by(self, failure: OthersWriting) -> None:
        """The queue waits for as long as others keep writing, unless the graph is being closed."""
        with self._changed:
            if self._is_closing:
                while self._queue:
                    self._drop(self._queue.popitem()[1], failure)
            self._changed.wait_for(lambda: self._is_closing, _BUSY_PAUSE_SECONDS)

    def _next_batch(self) -> dict[str, Replacement]:
        """What has failed before goes alone, so that one locked node holds up no other memo."""
        with self._changed:
            batch: dict[str, Replacement] = {}
            rows, most = 0, 1 if self._meets_writers() else _BATCH_ANSWERS
            for question, replacement in self._queue.items():
                if batch and (replacement.failures or rows >= BATCH_ROWS or len(batch) >= most):
                    break
                batch[question] = replacement
                rows += BATCH_ROWS if replacement.failures else len(replacement.memos)
            if not batch:
                self._is_draining = False
                atexit.unregister(self.close)
                self._changed.notify_all()
            return batch

    def _write(self, batch: dict[str, Replacement]) -> Exception | None:
        try:
            self._confirm_nodes(batch.values())
            written = self._writer.write(list(batch.values()))
            self._counters.add("memos_written", written)
            self._counters.add("memos_dropped", sum(len(one.memos) for one in batch.values()) - written)
            self._trim()
        except Exception as error:  # No one waits for this thread, so it must outlive any fault.
            self.forget()
            return error
        return None

    def _trim(self) -> None:
        try:
            if self._writer.trim(self.most):
                self.forget()
        except SemipathError as error:
            self.forget()
            _log.info("The oldest memos stay until the next one is written: %s", error)

    def _confirm_nodes(self, replacements: Collection[Replacement]) -> None:
        for nodes in {one.nodes for one in replacements if one.nodes is not None}:
            self._snapshots.catch_up(nodes)
        for one in replacements:
            if one.nodes is not None:
                one.generation = max(one.generation, self._snapshots.generation_of(one.nodes))

    def _settle(self, batch: dict[str, Replacement], failure: Exception | None) -> None:
        """Take the batch off the queue, or put it at the back for another attempt."""
        is_read_only = isinstance(failure, Refusal) and failure.lacks_rights
        with self._changed:
            self._ledger.note_write(list(batch))
            if is_read_only:
                self._refused_until = time.monotonic() + _READ_ONLY_SECONDS
            for question, replacement in batch.items():
                if self._queue.get(question) is not replacement:
                    continue
                del self._queue[question]
                if failure is None:
                    continue
                replacement.failures += 1
                if is_read_only or replacement.failures >= (2 if self._is_closing else ATTEMPTS):
                    # A server that stays a follower takes no writes either.
                    if isinstance(failure, Refusal) and failure.status.endswith("NotALeader"):
                        self._refused_until = time.monotonic() + _READ_ONLY_SECONDS
                    self._drop(replacement, failure)
                else:
                    self._queue[question] = replacement
            if failure is None:
                self._changed.wait_for(self._is_urgent, _GATHERING_SECONDS)
            elif self._queue:
                pause = _FIRST_PAUSE_SECONDS * 2 ** max(one.failures for one in batch.values())
                self._changed.wait_for(lambda: self._is_closing, pause)

    def _is_urgent(self) -> bool:
        return self._flushers > 0 or (len(self._queue) >= _BATCH_ANSWERS and not self._meets_writers())

    def _meets_writers(self) -> bool:
        return self._clock.quiet_seconds < WARY_SECONDS

    def _drop(self, replacement: Replacement, failure: Exception) -> None:
        self._counters.add("memos_dropped", len(replacement.memos))
        cause = failure if isinstance(failure, SemipathError) else type(failure).__name__
        _log.warning("An answer was given, but its memo was not written: %s", cause)


def _key_of(element_id: str, snapshot: Snapshot) -> str | float | None:
    node = snapshot.topology.node_ids.find(element_id)
    key = None if node is None else snapshot.keys.value(node)
    return key if isinstance(key, str | int) or (isinstance(key, float) and not math.isnan(key)) else None
