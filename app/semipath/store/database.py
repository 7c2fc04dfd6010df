"""Talks to Neo4j over Bolt: the pool of connections, the one way to retry, and reads."""

import os
import random
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from math import inf
from typing import Any, TypeVar

import neo4j
from neo4j.auth_management import AuthManager
from neo4j.exceptions import (
    AuthError,
    ConfigurationError,
    ConnectionAcquisitionTimeoutError,
    ServiceUnavailable,
    SessionExpired,
)

from semipath.control import Control
from semipath.errors import DatabaseUnavailable, SetupError
from semipath.store import waiting
from semipath.store.cypher import versioned
from semipath.store.failures import DRIVER_ERRORS, ConnectionLost, DriverFailure, Refusal, explain
from semipath.store.pace import Pace
from semipath.store.settings import Settings

T = TypeVar("T")
Rows = list[neo4j.Record]

CONNECTION_LOST = (ServiceUnavailable, SessionExpired, ConnectionAcquisitionTimeoutError)
CONNECT_SECONDS = 3.0
SUSPICION_SECONDS = 1.0
"""A connection that is silent for this long may have been dropped."""
RETRY_SECONDS = 30.0
"""For how long work is tried again after its first failure, unless the caller or its deadline allows less."""
OUTAGE_SECONDS = 10.0
"""Once Neo4j has been out of reach for this long, work fails at once, so that requests do not pile up."""
TRUSTED_IDLE_SECONDS = 0.25
"""Firewalls drop idle connections in silence, so one that has idled for longer is tested before it is used."""

# Lets an administrator tell our transactions apart in SHOW TRANSACTIONS.
_METADATA = {"app": "semipath"}
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.002, 0.2
# Shorter than the minutes that most firewalls allow, and than the minute that a dropped account may go on working.
_LIFETIME_SECONDS = 45.0
# A read of what another transaction is deleting can fail with one of these, which the driver does not call retryable.
_RACES = ("EntityNotFound", "ExecutionFailed", "UnknownError")
_RACE_RETRIES = 2
_COUNTERS = (
    "pulls",
    "column_pulls",
    "neighbourhood_pulls",
    "applied_changes",
    "merges",
    "memos_written",
    "memos_dropped",
    "properties_set",
    "properties_removed",
)


def _is_retryable(failure: DriverFailure) -> bool:
    return failure.is_retryable


@dataclass
class _Pool:
    driver: neo4j.Driver
    sessions: int = 0
    used_at: float = inf

    def is_lost(self) -> bool:
        """The driver tests idle connections too, but waits much longer for a dead one than we want to."""
        if self.sessions or time.monotonic() - self.used_at < TRUSTED_IDLE_SECONDS:
            return False
        trial = waiting.start(self.driver.verify_connectivity)
        return not waiting.finishes(trial, Control(), SUSPICION_SECONDS) or trial.exception() is not None


class Database:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.pace = Pace()
        # By this name the plugin tells our commits of memos from those of others.
        self.writer = os.urandom(8).hex()
        self._pool = self._new_pool()
        self._lock = threading.Lock()
        self._closed = False
        # None while Neo4j answers. A server that has never answered is not waited for: its address may be wrong.
        self._outage_began: float | None = -inf

    def new_driver(self, **options: Any) -> neo4j.Driver:
        try:
            return neo4j.GraphDatabase.driver(
                self.settings.uri,
                auth=self.settings.auth,
                connection_timeout=CONNECT_SECONDS,
                connection_acquisition_timeout=2 * CONNECT_SECONDS,
                notifications_min_severity="OFF",
                telemetry_disabled=True,
                **options,
            )
        except (ConfigurationError, ValueError):
            raise SetupError("The Neo4j driver refuses the address. Check NEO4J_URI.") from None

    def retrying(
        self,
        work: Callable[[], T],
        control: Control,
        seconds: float | None = None,
        should_retry: Callable[[DriverFailure], bool] = _is_retryable,
    ) -> T:
        """Run `work`, and repeat it with growing pauses while it fails in a way that may pass.

        It gives up a little before the deadline, since Neo4j's error tells more than a time-out would.
        """
        end, pause = None, _FIRST_PAUSE_SECONDS
        while True:
            try:
                with self.explaining():
                    result = work()
            except DriverFailure as failure:
                now, is_first = time.monotonic(), end is None
                if end is None:
                    remaining = control.remaining()
                    allowed = RETRY_SECONDS if seconds is None else seconds
                    end = now + min(allowed, inf if remaining is None else 0.9 * remaining)
                is_down = False
                if isinstance(failure, ConnectionLost):
                    self._outage_began = began = self._outage_began or now
                    # The first failure may only be that of a pooled connection from before a restart.
                    is_down = now - began > OUTAGE_SECONDS and not is_first
                if is_down or now + pause > end or not should_retry(failure):
                    raise
            else:
                self._outage_began = None
                return result
            time.sleep(random.uniform(pause / 2, pause))
            control.check()
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    @contextmanager
    def session(self, after: str | None = None, **options: Any) -> Iterator[neo4j.Session]:
        """Its transactions wait until the commit that the bookmark `after` names is wholly visible."""
        bookmarks = neo4j.Bookmarks.from_raw_values([after] if after else [])
        options = {"database": self.settings.database, "bookmarks": bookmarks, "fetch_size": -1} | options
        with self._driver() as driver, driver.session(**options) as session:
            yield session

    @contextmanager
    def writing(self, seconds: float | None) -> Iterator[neo4j.Transaction]:
        """A transaction that is rolled back unless the caller commits it."""
        with self.session() as session:
            transaction = begin(session, _timeout(seconds))
            try:
                yield transaction
            finally:
                transaction.close()

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except DRIVER_ERRORS as error:
            failure = explain(error, self.settings)
            if isinstance(error, AuthError) and isinstance(failure, Refusal) and not failure.is_retryable:
                failure.is_retryable = self._renew_credentials(error)
            raise failure from None

    def _renew_credentials(self, error: AuthError) -> bool:
        """True if an AuthManager has other ones. The driver does not tell it when a new connection is refused."""
        manager = self.settings.auth
        if not isinstance(manager, AuthManager):
            return False
        refused = manager.get_auth()
        return manager.handle_security_exception(refused, error) and manager.get_auth() != refused

    def replace_pool(self) -> None:
        """Later sessions get new connections. When one has been lost, the others most likely have been too."""
        self._replace(self._pool)

    def check_open(self) -> None:
        if self._closed:
            raise DatabaseUnavailable("This graph is closed. Call `connect` again.")

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._pool.driver.close()

    @contextmanager
    def _driver(self) -> Iterator[neo4j.Driver]:
        """A pool that has been replaced stays open for the sessions that it still has."""
        if (pool := self._pool).is_lost():
            self._replace(pool)
        with self._lock:
            self.check_open()
            pool = self._pool
            pool.sessions += 1
        try:
            yield pool.driver
        except CONNECTION_LOST:
            self._replace(pool)
            raise
        finally:
            with self._lock:
                pool.sessions, pool.used_at = pool.sessions - 1, time.monotonic()
                is_done = pool is not self._pool and not pool.sessions
            if is_done:
                pool.driver.close()

    def _replace(self, pool: _Pool) -> None:
        with self._lock:
            if pool is not self._pool or self._closed:
                return
            self._pool = self._new_pool()
            is_done = not pool.sessions
        if is_done:
            pool.driver.close()

    def _new_pool(self) -> _Pool:
        return _Pool(
            self.new_driver(
                max_connection_lifetime=_LIFETIME_SECONDS, liveness_check_timeout=TRUSTED_IDLE_SECONDS
            )
        )


@dataclass(frozen=True)
class Reader:
    """Reads for one asker, who sees at least the commits up to the bookmark `after`.

    It also retries while Neo4j has no transaction or memory to spare, unless the caller would rather ask for less.
    """

    database: Database
    control: Control
    after: str | None = None
    waits_for_transaction: bool = True
    waits_for_memory: bool = True
    seen: set[str | None] | None = None
    """Gathers the bookmark of the last commit as each read ends."""

    def rows(self, query: str, **parameters: Any) -> Rows:
        return waiting.outcome(self.start(query, **parameters), self.control)

    def row(self, query: str, **parameters: Any) -> neo4j.Record:
        return self.rows(query, **parameters)[0]

    def start(self, query: str, **parameters: Any) -> Future[Rows]:
        self.control.check()
        return waiting.start(partial(self.read_here, query, parameters))

    def read_here(self, query: str, parameters: Mapping[str, Any]) -> Rows:
        """Call it on a thread of `waiting.start`: a silent socket would keep the asker past its deadline."""
        races = count(1)

        def should_retry(failure: DriverFailure) -> bool:
            return (
                next(races) <= _RACE_RETRIES if failure.status.endswith(_RACES) else self.waits_for(failure)
            )

        read = partial(self._read_once, query, parameters)
        return self.database.retrying(read, self.control, should_retry=should_retry)

    def query(self, text: str) -> neo4j.Query:
        """With the asker's deadline, so that the database stops when we do."""
        return tagged(text, self.control.remaining())

    def waits_for(self, failure: DriverFailure) -> bool:
        if isinstance(failure, Refusal) and failure.is_strain:
            return self.waits_for_transaction if failure.is_busy else self.waits_for_memory
        return failure.is_retryable

    def _read_once(self, text: str, parameters: Mapping[str, Any]) -> Rows:
        with self.database.session(self.after, default_access_mode=neo4j.READ_ACCESS) as session:
            rows = list(session.run(self.query(text), dict(parameters)))
            if self.seen is not None:
                self.seen.update(session.last_bookmarks().raw_values or [None])
            return rows


def tagged(text: str, seconds: float | None, **metadata: str) -> neo4j.Query:
    return neo4j.Query(versioned(text), _METADATA | metadata, _timeout(seconds))


def begin(session: neo4j.Session, seconds: float | None, **metadata: str) -> neo4j.Transaction:
    return session.begin_transaction(_METADATA | metadata, seconds)


def _timeout(seconds: float | None) -> float | None:
    # To Neo4j, a time-out of 0 is none at all.
    return None if seconds is None else max(seconds, 0.001)


class Counters:
    """Running totals of what was read and written, for the service's metrics."""

    def __init__(self) -> None:
        self._totals = dict.fromkeys(_COUNTERS, 0)
        self._lock = threading.Lock()

    def add(self, name: str, amount: int = 1) -> None:
        with self._lock:
            self._totals[name] += amount

    def totals(self) -> dict[str, int]:
        with self._lock:
            return dict(self._totals)
