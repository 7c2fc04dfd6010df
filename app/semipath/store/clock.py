"""Tells whether anyone else has committed, from the bookmarks that any Neo4j hands out.

Only two bookmarks that name one commit of one database, over one connection, prove that no one has.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from math import inf

from semipath.control import Control
from semipath.store import waiting
from semipath.store.database import SUSPICION_SECONDS, Database
from semipath.store.failures import unreachable
from semipath.store.probe import Probe, commits_between

PATIENCE_SECONDS = 8.0
_OWN_COMMIT_SECONDS = 0.25


@dataclass(frozen=True)
class Mark:
    """A moment in the database's history. Two of one `generation` differ by our own memos at most."""

    generation: int
    bookmark: str | None


@dataclass
class _Round:
    """One question to the server. Of the `probes` that are still asking it, the first to answer counts."""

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

    def read(self, control: Control, patience: float = PATIENCE_SECONDS) -> Mark:
        """A mark that covers every commit before this call. Concurrent callers share a round trip."""
        once = partial(self._read, control, patience)
        return self._database.retrying(once, control, patience)

    def sign_in_again(self) -> None:
        """The next read uses a new connection, and so begins a new generation."""
        self._probe.sign_in_again()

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
        """On a new connection. A server that is merely slow answers the old one first, which spares a pull."""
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
        # What moved may be a memo whose commit has not come back yet.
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
