"""Tells watches how far the database's commits have come, and waits for the next one."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

from semipath.control import Control
from semipath.graph.source import CommitPoint
from semipath.store.clock import Clock, Stamp, parse_stamp, request_stamp
from semipath.store.database import Database, Reader
from semipath.store.failures import Refusal

_AWAIT_COMMIT = "CALL semipath.internal.awaitCommit($epoch, $since, $millis)"
_POLL_SECONDS = 0.25
_PLUGIN_RECHECK_SECONDS = 10.0


class Moments:
    """With the plugin, a moment is a position in its log. Without it, a moment is a generation of the clock."""

    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self._lacked_log_at = -inf

    def next(self, control: Control, after: CommitPoint | None, seconds: float) -> CommitPoint:
        asked_at = time.monotonic()
        if asked_at - self._lacked_log_at > _PLUGIN_RECHECK_SECONDS:
            if stamp := self._stamp(control, after, seconds):
                return CommitPoint(stamp.epoch, stamp.position, asked_at)
            self._lacked_log_at = asked_at
        elif after is not None:
            time.sleep(min(seconds, _POLL_SECONDS))
        asked_at = time.monotonic()
        return CommitPoint(None, self._clock.read(control).generation, asked_at)

    def _stamp(self, control: Control, after: CommitPoint | None, seconds: float) -> Stamp | None:
        epoch, since = (after.epoch, after.number) if after else (None, 0)
        try:
            [text] = Reader(self._database, control).row(
                _AWAIT_COMMIT, epoch=epoch, since=since, millis=int(1000 * seconds)
            )
        except Refusal as refusal:
            if ".Procedure." in refusal.status or ".Statement." in refusal.status or refusal.lacks_rights:
                return None
            raise
        return parse_stamp(text and text.encode())


@contextmanager
def stamped(moment: CommitPoint) -> Iterator[None]:
    """Snapshots then follow the log up to the moment, as they do for a procedure's call, and need no probe."""
    token = request_stamp.set(Stamp(moment.epoch, moment.number, 0, 0, "nobody") if moment.epoch else None)
    try:
        yield
    finally:
        request_stamp.reset(token)
