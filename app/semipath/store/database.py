"""Talks to Neo4j over Bolt."""

import os
import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any

import neo4j
from neo4j.exceptions import (
    ConfigurationError,
    ConnectionAcquisitionTimeoutError,
    DriverError,
    Neo4jError,
    ServiceUnavailable,
    SessionExpired,
)

from semipath.control import Control
from semipath.errors import DatabaseUnavailable, InvalidRequest, SetupError
from semipath.store import waiting
from semipath.store.cypher import versioned
from semipath.store.failures import Refusal as Refusal
from semipath.store.failures import explain, patiently
from semipath.store.pace import Pace
from semipath.store.settings import Settings

Rows = list[neo4j.Record]

CONNECTION_LOST = (ServiceUnavailable, SessionExpired, ConnectionAcquisitionTimeoutError)
CONNECT_SECONDS = 3.0
SUSPICION_SECONDS = 1.0
"""A connection that is silent for this long may have been dropped."""

# Lets an administrator tell our transactions apart in SHOW TRANSACTIONS.
_METADATA = {"app": "semipath"}
_READ_ATTEMPTS = 3
_STRAIN_SECONDS = 30.0
# Firewalls drop idle connections in silence, most after minutes. Ours are closed sooner, and tried before use.
_LIFETIME_SECONDS = 45.0
_TRUSTED_IDLE_SECONDS = 0.25


@dataclass
class _Pool:
    driver: neo4j.Driver
    sessions: int = 0
    used_at: float = inf

    def is_lost(self) -> bool:
        """The driver tries an idle connection too, but gives a dead one all the time that a new one may need."""
        if self.sessions or time.monotonic() - self.used_at < _TRUSTED_IDLE_SECONDS:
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

    @contextmanager
    def session(self, after: str | None = None, **options: Any) -> Iterator[neo4j.Session]:
        """Its transactions wait until the commit that the bookmark `after` names is wholly visible."""
        bookmarks = neo4j.Bookmarks.from_raw_values([after] if after else [])
        with (
            self._driver() as driver,
            driver.session(
                database=self.settings.database, bookmarks=bookmarks, fetch_size=-1, **options
            ) as session,
        ):
            yield session

    @contextmanager
    def writing(self, seconds: float | None) -> Iterator[tuple[neo4j.Session, neo4j.Transaction]]:
        """A transaction that is rolled back unless the caller commits it."""
        with self.explaining(), ExitStack() as stack:
            try:
                opened = stack.enter_context(self._transaction(seconds))
            except CONNECTION_LOST:
                opened = stack.enter_context(self._transaction(seconds))
            yield opened

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except (Neo4jError, DriverError) as error:
            raise explain(error, self.settings) from None
        except UnicodeEncodeError as error:
            raise InvalidRequest(
                f"Neo4j cannot hold the text {error.object!a:.100}, which has half a surrogate pair. Take that out."
            ) from None

    def replace_pool(self) -> None:
        """What ended one connection has most likely ended the others, each of which would cost a wait."""
        self._replace(self._pool)

    def check_open(self) -> None:
        if self._closed:
            raise DatabaseUnavailable("This graph is closed. Call `connect` again.")

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._pool.driver.close()

    @contextmanager
    def _transaction(self, seconds: float | None) -> Iterator[tuple[neo4j.Session, neo4j.Transaction]]:
        with self.session() as session:
            transaction = session.begin_transaction(_METADATA | {"writer": self.writer}, _timeout(seconds))
            try:
                yield session, transaction
            finally:
                transaction.close()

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
                max_connection_lifetime=_LIFETIME_SECONDS, liveness_check_timeout=_TRUSTED_IDLE_SECONDS
            )
        )


@dataclass(frozen=True)
class Reader:
    """Reads for one asker, who sees at least the commits up to the bookmark `after`.

    It waits while Neo4j has no transaction or memory to spare, unless the caller has a better answer to that.
    """

    database: Database
    control: Control
    after: str | None = None
    waits_for_transaction: bool = True
    waits_for_memory: bool = True

    def rows(self, query: str, **parameters: Any) -> Rows:
        return waiting.outcome(self.start(query, **parameters), self.control)

    def row(self, query: str, **parameters: Any) -> neo4j.Record:
        return self.rows(query, **parameters)[0]

    def start(self, query: str, **parameters: Any) -> Future[Rows]:
        self.control.check()
        return waiting.start(partial(self.read_here, query, parameters))

    def read_here(self, query: str, parameters: Mapping[str, Any]) -> Rows:
        """For a thread of `waiting.start`, as a silent socket would hold the asker's past its deadline."""
        return patiently(
            partial(self._read, query, parameters), self.waits_for, self.control, _STRAIN_SECONDS
        )

    def query(self, text: str) -> neo4j.Query:
        """With the asker's deadline, so that the database stops when we do."""
        return tagged(text, self.control.remaining())

    def waits_for(self, refusal: Refusal) -> bool:
        return (
            self.waits_for_transaction if refusal.is_busy else self.waits_for_memory and refusal.lacks_memory
        )

    def _read(self, query: str, parameters: Mapping[str, Any]) -> Rows:
        with self.database.explaining():
            for _ in range(_READ_ATTEMPTS - 1):
                try:
                    return self._read_once(query, parameters)
                except (Neo4jError, *CONNECTION_LOST) as error:
                    if not _may_pass(error):
                        raise
                    self.control.check()
            return self._read_once(query, parameters)

    def _read_once(self, text: str, parameters: Mapping[str, Any]) -> Rows:
        with self.database.session(self.after, default_access_mode=neo4j.READ_ACCESS) as session:
            return list(session.run(self.query(text), dict(parameters)))


def tagged(text: str, seconds: float | None) -> neo4j.Query:
    return neo4j.Query(versioned(text), _METADATA, _timeout(seconds))


def begin(session: neo4j.Session, seconds: float | None, **metadata: str) -> neo4j.Transaction:
    """Tries twice, as a pooled connection from before a restart fails once."""
    with suppress(*CONNECTION_LOST):
        return session.begin_transaction(_METADATA | metadata, seconds)
    return session.begin_transaction(_METADATA | metadata, seconds)


def _may_pass(error: Exception) -> bool:
    """A pooled connection from before a restart fails once, and so does a read of what is being deleted."""
    if not isinstance(error, Neo4jError):
        return True
    return (error.code or "").endswith(("EntityNotFound", "Outdated", "ExecutionFailed", "UnknownError"))


def _timeout(seconds: float | None) -> float | None:
    # To Neo4j, a time-out of 0 is none at all.
    return None if seconds is None else max(seconds, 0.001)
