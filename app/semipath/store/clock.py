"""Tells whether anyone else has committed to the database since a snapshot was read.

The `Clock` compares the bookmarks that a `Probe` fetches. Only two bookmarks that name the same commit of the same
database, over the same connection, prove that nothing has changed. A procedure's call needs no probe: the plugin
sends a `Stamp` with it, which says how far its log of commits has come.
"""

import base64
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from math import inf
from typing import NamedTuple

import neo4j
from neo4j.exceptions import DriverError, Neo4jError, WriteServiceUnavailable

from semipath.control import Control
from semipath.store import waiting
from semipath.store.cypher import versioned
from semipath.store.database import CONNECTION_LOST, SUSPICION_SECONDS, Database
from semipath.store.failures import Refusal, unreachable

_LEAST_QUERY = versioned("RETURN 1")
_INTEGER_WIDTHS = {0xC9: 2, 0xCA: 4, 0xCB: 8}
_PATIENCE_SECONDS = 8.0
_OWN_COMMIT_SECONDS = 0.25
_MOST_WRITES_NOTED = 1024
STAMP_HEADER = b"semipath-stamp"

_STAMP_FORM = re.compile(rb"([0-9a-f-]{36}) ([0-9]{1,18}) ([0-9]{1,18}) ([0-9]{1,18}) ([0-9a-z]{1,64})")


class Probe:
    """Fetches the bookmark of the last commit, over a connection of its own.

    `connection` is another object whenever that was lost, since the server may then have restarted on other data.
    """

    def __init__(self, database: Database) -> None:
        self.connection = object()
        self._database = database
        self._is_direct = database.settings.uri.startswith("bolt")
        self._driver = self._new_driver()
        self._must_sign_in = False

    def sign_in_again(self) -> None:
        """Before the next question, since a connection keeps the roles and the home database that it began with."""
        self._must_sign_in = True

    def bookmark(self) -> str | None:
        if self._must_sign_in:
            self._driver.close()
            self._driver, self.connection, self._must_sign_in = self._new_driver(), object(), False
        with self._database.explaining():
            try:
                return self._ask(neo4j.WRITE_ACCESS)
            except (DriverError, Neo4jError) as error:
                status = (error.code or "") if isinstance(error, Neo4jError) else ""
                if Refusal("", status).is_strain:
                    raise
                self.connection = object()
                self._must_sign_in |= ".Security." in status
                # Only a cluster's leader knows the last commit, but a read-only database has no leader.
                is_leaderless = isinstance(error, WriteServiceUnavailable) or "WRITE" in str(error)
                if not (isinstance(error, CONNECTION_LOST) and is_leaderless):
                    raise
                return self._ask(neo4j.READ_ACCESS)

    def _new_driver(self) -> neo4j.Driver:
        return self._database.new_driver(max_connection_pool_size=1, max_connection_lifetime=-1)

    def close(self) -> None:
        self._driver.close()

    def _ask(self, mode: str) -> str | None:
        name = self._database.settings.database
        with self._driver.session(database=name, default_access_mode=mode) as session:
            if self._is_direct:
                # An empty transaction costs half as much as the least query, which has to be planned.
                session.begin_transaction().commit()
                if _decode(bookmark := bookmark_of(session)):
                    return bookmark
                # At its limit of transactions, Neo4j commits an empty one with a bookmark that names nothing.
                session.run(_LEAST_QUERY).consume()
            else:
                # A routing driver reconnects without telling us, but its `server` is a new object each time.
                self.connection = session.run(_LEAST_QUERY).consume().server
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


@dataclass(frozen=True)
class Mark:
    """A moment in the database's history. Between two of the same `generation`, only our own memos changed."""

    generation: int
    bookmark: str | None


@dataclass
class _Round:
    """One request for the bookmark. If its probe is slow, a second one joins `probes`, and the first answer counts."""

    probes: list[Probe]
    began: float = field(default_factory=time.perf_counter)
    mark: Future[Mark] = field(default_factory=Future)
    probed_at: float = field(default_factory=time.perf_counter)


class Clock:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._probe = Probe(database)
        self._mark = Mark(0, None)
        self._connection: object = None
        self._asking = threading.Lock()
        self._latest: _Round | None = None
        self._moving = threading.Lock()
        self._others_wrote_at = -inf
        self._first_read_at = inf
        self._written: dict[int, str] = {}

    @property
    def watched_seconds(self) -> float:
        """How long ago the clock was first read."""
        return time.monotonic() - self._first_read_at

    @property
    def quiet_seconds(self) -> float:
        """How long ago someone else's commit was last noticed."""
        return time.monotonic() - self._others_wrote_at

    @property
    def last(self) -> Mark:
        """The latest that is known without asking."""
        return self._mark

    def read(self, control: Control, patience: float = _PATIENCE_SECONDS) -> Mark:
        """A mark that covers every commit before this call. Concurrent callers share a round trip."""
        once = partial(self._read, control, patience)
        return self._database.retrying(once, control, patience)

    def sign_in_again(self) -> None:
        """The next read uses a new connection, and so begins a new generation."""
        self._probe.sign_in_again()

    def commit_unnoticed(self, commit: Callable[[], str | None]) -> None:
        """Run a commit that changes nothing that a snapshot holds.

        `commit` must return its bookmark if it has surely written something, and else None.
        """
        with self._moving:
            before, after = self._mark, commit()
            with self._asking:
                # If the database has moved on by just one commit, that commit was ours.
                if self._mark is before and commits_between(before.bookmark, after) == 1:
                    self._mark = Mark(before.generation, after)

    def note_written(self, name: str, before: Mark, after: str | None, commits: int) -> None:
        """`write` has made so many commits to a property since the mark `before`, and then got the bookmark `after`."""
        with self._asking:
            # If the database has moved on by just that many commits, they were all ours.
            if commits and self._mark is before and commits_between(before.bookmark, after) == commits:
                self._mark = Mark(before.generation + 1, after)
                self._written[self._mark.generation] = name
                if len(self._written) > _MOST_WRITES_NOTED:
                    del self._written[next(iter(self._written))]

    def written_between(self, earlier: int, later: int) -> frozenset[str] | None:
        """The properties that `write` set between two generations. None if anything else may have changed."""
        names = [
            self._written.get(generation + 1)
            for generation in range(earlier, later)[: _MOST_WRITES_NOTED + 1]
        ]
        return None if None in names else frozenset(filter(None, names))

    def close(self) -> None:
        self._probe.close()

    def _read(self, control: Control, patience: float) -> Mark:
        arrival = time.perf_counter()
        suspicion = min(SUSPICION_SECONDS, patience / 3, (control.remaining() or inf) / 3)
        while True:
            asked = self._join_or_begin(arrival)
            if not waiting.finishes(asked.mark, control, asked.probed_at + suspicion - time.perf_counter()):
                self._ask_anew(asked, suspicion)
            if not waiting.finishes(asked.mark, control, patience - suspicion):
                self._abandon(asked, patience)
            if asked.began > arrival or asked.mark.exception():
                return asked.mark.result()

    def _join_or_begin(self, arrival: float) -> _Round:
        self._database.check_open()
        with self._asking:
            latest = self._latest
            if latest is None or (latest.began <= arrival and latest.mark.done()):
                self._latest = latest = _Round([self._probe])
                waiting.start(partial(self._ask, latest, self._probe))
            return latest

    def _ask_anew(self, asked: _Round, suspicion: float) -> None:
        """Ask on a new connection too. If the server is merely slow, the old one answers first, and spares a pull."""
        with self._asking:
            if asked.probes and time.perf_counter() - asked.probed_at >= suspicion:
                asked.probed_at = time.perf_counter()
                asked.probes.append(Probe(self._database))
                waiting.start(partial(self._ask, asked, asked.probes[-1]))

    def _abandon(self, asked: _Round, patience: float) -> None:
        """A connection that hangs may do so for minutes, so the next caller gets new ones."""
        with self._asking:
            if not asked.probes:
                return
            asked.probes, self._probe = [], Probe(self._database)
        self._database.replace_pool()
        asked.mark.set_exception(unreachable(self._database.settings, f"has not answered for {patience:g} s"))

    def _ask(self, asked: _Round, probe: Probe) -> None:
        before, bookmark, failure = self._mark, None, None
        try:
            bookmark = probe.bookmark()
        except Exception as error:
            failure = error
        with self._asking:
            counts = asked.probes == [probe] if failure else probe in asked.probes
            asked.probes = [] if counts else [other for other in asked.probes if other is not probe]
            is_successor = counts and probe is not self._probe
            if counts:
                self._probe = probe
        if not counts:
            probe.close()
            return
        if is_successor:
            self._database.replace_pool()
        if failure:
            asked.mark.set_exception(failure)
        else:
            asked.mark.set_result(self._advance(before, bookmark, probe.connection))

    def _advance(self, before: Mark, bookmark: str | None, connection: object) -> Mark:
        if commits_between(before.bookmark, bookmark) == 0 and connection is self._connection:
            return self._mark
        # The change may be our own memo, whose commit is visible but has not returned yet, so wait for that.
        settled = self._moving.acquire(timeout=_OWN_COMMIT_SECONDS)
        try:
            with self._asking:
                steps = (
                    commits_between(before.bookmark, bookmark),
                    commits_between(bookmark, self._mark.bookmark),
                )
                is_accounted_for = all(step is not None and step >= 0 for step in steps)
                self._first_read_at = min(self._first_read_at, time.monotonic())
                if not is_accounted_for and before.bookmark not in (None, bookmark):
                    self._others_wrote_at = time.monotonic()
                if not is_accounted_for or connection is not self._connection:
                    self._mark, self._connection = Mark(self._mark.generation + 1, bookmark), connection
                return self._mark
        finally:
            if settled:
                self._moving.release()


class Stamp(NamedTuple):
    """Every commit before the call stands at or before `position` in the log of `epoch`.

    Commits of memos are only counted. The count was `before_last_writer` when `last_writer` began to make them all.
    A forged stamp can make only its own request's answer stale.
    """

    epoch: str
    position: int
    memo_commits: int
    before_last_writer: int
    last_writer: str

    def foreign_memo_commits(self, writer: str) -> int:
        """A number that changes with each commit of memos by anyone but `writer`."""
        return self.before_last_writer if self.last_writer == writer else self.memo_commits


request_stamp: ContextVar[Stamp | None] = ContextVar("request_stamp", default=None)


def parse_stamp(text: bytes | None) -> Stamp | None:
    """None if the text is no stamp. The request then asks the clock, as any other does."""
    if not (found := text and _STAMP_FORM.fullmatch(text)):
        return None
    return Stamp(found[1].decode(), int(found[2]), int(found[3]), int(found[4]), found[5].decode())
