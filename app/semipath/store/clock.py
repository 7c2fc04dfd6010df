"""Tells whether anyone else has committed, from the bookmarks that any Neo4j hands out."""

import base64
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from math import inf

import neo4j
from neo4j.exceptions import DriverError, Neo4jError, WriteServiceUnavailable

from semipath.control import Control
from semipath.store import waiting
from semipath.store.database import CONNECT_SECONDS, CONNECTION_LOST, Database

_PATIENCE_SECONDS = 8.0
_OWN_COMMIT_SECONDS = 0.25
_INTEGER_WIDTHS = {0xC9: 2, 0xCA: 4, 0xCB: 8}


@dataclass(frozen=True)
class Mark:
    """A moment in the database's history. Two of one `generation` differ by our own memos at most."""

    generation: int
    bookmark: str | None


class Clock:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._probe = _Probe(database)
        self._mark = Mark(0, None)
        self._connection: object = None
        self._asking = threading.Lock()
        self._latest: tuple[float, Future[Mark]] | None = None
        self._moving = threading.Lock()
        self._others_wrote_at = -inf

    @property
    def quiet_seconds(self) -> float:
        """How long ago another's commit was last noticed."""
        return time.monotonic() - self._others_wrote_at

    @property
    def last(self) -> Mark:
        """The latest that is known without asking."""
        return self._mark

    def read(self, control: Control, patience: float = _PATIENCE_SECONDS) -> Mark:
        """A mark that covers every commit before this call. Concurrent callers share a round trip."""
        arrival = time.perf_counter()
        while True:
            began, future = self._join_or_begin(arrival)
            if not waiting.finishes(future, control, patience):
                self._abandon(future)
                raise self._database.unreachable(f"has not answered for {patience:g} s")
            if began > arrival or future.exception():
                return future.result()

    def commit_unnoticed(self, commit: Callable[[], str | None]) -> None:
        """Run a commit that changes nothing that a snapshot holds.

        It returns its bookmark, or None unless it is sure that it wrote.
        """
        with self._moving:
            before, after = self._mark, commit()
            with self._asking:
                # The commit lies between the two, so a step of one is that commit alone.
                if self._mark is before and commits_between(before.bookmark, after) == 1:
                    self._mark = Mark(before.generation, after)

    def close(self) -> None:
        self._probe.close()

    def _join_or_begin(self, arrival: float) -> tuple[float, Future[Mark]]:
        self._database.check_open()
        with self._asking:
            if self._latest is None or (self._latest[0] <= arrival and self._latest[1].done()):
                self._latest = time.perf_counter(), waiting.start(partial(self._advance, self._probe))
            return self._latest

    def _abandon(self, future: Future[Mark]) -> None:
        """A connection that hangs may do so for minutes, so the next caller gets a new one."""
        with self._asking:
            if self._latest is not None and self._latest[1] is future:
                hung, self._probe, self._latest = self._probe, _Probe(self._database), None
                future.add_done_callback(lambda _: hung.close())

    def _advance(self, probe: "_Probe") -> Mark:
        before, bookmark = self._mark, probe.bookmark()
        if bookmark and bookmark == before.bookmark and probe.connection is self._connection:
            return self._mark
        # What moved may be a memo whose commit has not come back yet.
        settled = self._moving.acquire(timeout=_OWN_COMMIT_SECONDS)
        try:
            with self._asking:
                steps = (
                    commits_between(before.bookmark, bookmark),
                    commits_between(bookmark, self._mark.bookmark),
                )
                is_accounted_for = all(step is not None and step >= 0 for step in steps)
                if not is_accounted_for and before.bookmark:
                    self._others_wrote_at = time.monotonic()
                if not is_accounted_for or probe.connection is not self._connection:
                    self._mark, self._connection = Mark(self._mark.generation + 1, bookmark), probe.connection
                return self._mark
        finally:
            if settled:
                self._moving.release()


class _Probe:
    """One connection of its own. While that lasts, the server has not been restarted on other data."""

    def __init__(self, database: Database) -> None:
        self.connection = object()
        self._database = database
        self._is_direct = database.settings.uri.startswith("bolt")
        self._driver = database.new_driver(max_connection_pool_size=1, max_connection_lifetime=-1)

    def bookmark(self) -> str | None:
        with self._database.explaining():
            began = time.monotonic()
            try:
                return self._ask(neo4j.WRITE_ACCESS)
            except (DriverError, Neo4jError) as error:
                self.connection = object()
                if not isinstance(error, CONNECTION_LOST) or time.monotonic() - began > CONNECT_SECONDS / 2:
                    raise
                # Only a cluster's leader knows the last commit, but a read-only database has no leader.
                leaderless = isinstance(error, WriteServiceUnavailable) or "WRITE" in str(error)
                return self._ask(neo4j.READ_ACCESS if leaderless else neo4j.WRITE_ACCESS)

    def close(self) -> None:
        self._driver.close()

    def _ask(self, mode: str) -> str | None:
        name = self._database.settings.database
        with self._driver.session(database=name, default_access_mode=mode) as session:
            if self._is_direct:
                # An empty transaction costs half as much as the least query, which has to be planned.
                session.begin_transaction().commit()
            else:
                # A routing driver reconnects unasked, but it describes each connection by one object.
                self.connection = session.run("RETURN 1").consume().server
            return bookmark_of(session)


def bookmark_of(session: neo4j.Session) -> str | None:
    return max(session.last_bookmarks().raw_values, default=None)


def commits_between(earlier: str | None, later: str | None) -> int | None:
    """None unless both bookmarks decode, and are of one database. Their form is no public contract."""
    first, second = _decode(earlier), _decode(later)
    if first is None or second is None or first[0] != second[0]:
        return None
    return second[1] - first[1]


def _decode(bookmark: str | None) -> tuple[bytes, int] | None:
    """The database's id and its last transaction, from the PackStream list [[id, number], []]."""
    if bookmark is None or not bookmark.startswith("FB:"):
        return None
    try:
        packed = base64.b64decode(bookmark[3:], validate=True)
    except ValueError:
        return None
    identity, number, tail = packed[3:19], packed[19:-1], packed[-1:]
    if packed[:3] != b"\x91\xcc\x10" or tail != b"\x90" or not number:
        return None
    if len(number) == 1 and number[0] < 0x80:
        return identity, number[0]
    return (
        (identity, int.from_bytes(number[1:])) if _INTEGER_WIDTHS.get(number[0]) == len(number) - 1 else None
    )
