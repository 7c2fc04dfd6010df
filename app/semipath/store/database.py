"""Talks to Neo4j over Bolt, and puts its failures in our own words."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import neo4j
from neo4j.exceptions import (
    ConfigurationError,
    DriverError,
    Neo4jError,
    ServiceUnavailable,
    SessionExpired,
)

from semipath.control import Control
from semipath.errors import DatabaseUnavailable, InvalidRequest, OutOfTime, SemipathError, SetupError
from semipath.store import waiting
from semipath.store.settings import Settings

Rows = list[neo4j.Record]

CONNECTION_LOST = (ServiceUnavailable, SessionExpired)
CONNECT_SECONDS = 3.0

# Lets an administrator tell our transactions apart in SHOW TRANSACTIONS.
_METADATA = {"app": "semipath"}
_READ_ATTEMPTS = 3


class Refusal(DatabaseUnavailable):
    """Neo4j answered with an error, whose code is `status`."""

    def __init__(self, message: str, status: str = "") -> None:
        super().__init__(message)
        self.status = status

    @property
    def lacks_rights(self) -> bool:
        return any(word in self.status for word in ("Forbidden", "ReadOnly", "AccessMode", "NotALeader"))


class Database:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._driver = self.new_driver()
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

    def session(self, after: str | None = None, **options: Any) -> neo4j.Session:
        """Its transactions wait until the commit that the bookmark `after` names is wholly visible."""
        self.check_open()
        bookmarks = neo4j.Bookmarks.from_raw_values([after] if after else [])
        return self._driver.session(
            database=self.settings.database, bookmarks=bookmarks, fetch_size=-1, **options
        )

    @contextmanager
    def writing(self, seconds: float | None) -> Iterator[tuple[neo4j.Session, neo4j.Transaction]]:
        """A transaction that is rolled back unless the caller commits it."""
        with self.explaining(), self.session() as session:
            transaction = begin(session, _timeout(seconds))
            try:
                yield session, transaction
            finally:
                transaction.close()

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except (Neo4jError, DriverError) as error:
            raise self._explain(error) from None
        except UnicodeEncodeError as error:
            raise InvalidRequest(
                f"Neo4j cannot hold the text {error.object!a:.100}, which has half a surrogate pair. Take that out."
            ) from None

    def unreachable(self, cause: str) -> DatabaseUnavailable:
        return DatabaseUnavailable(
            f"Neo4j at {self.settings.uri} {cause}. Start it, or check NEO4J_URI, and ask again."
        )

    def check_open(self) -> None:
        if self._closed:
            raise DatabaseUnavailable("This graph is closed. Call `connect` again.")

    def close(self) -> None:
        self._closed = True
        self._driver.close()

    def _explain(self, error: Neo4jError | DriverError) -> SemipathError:
        if not isinstance(error, Neo4jError):
            return self.unreachable(f"cannot be reached ({str(error).partition(chr(10))[0].rstrip(':.')})")
        status, where = error.code or "", f"Neo4j at {self.settings.uri}"
        if "TransactionTimedOut" in status:
            return OutOfTime("Neo4j stopped the work at its time-out. Raise `timeout`, or ask for less.")
        if ".Security." in status and "Forbidden" not in status:
            reason = status.rpartition(".")[2]
            message = f"{where} refuses the account ({reason}). Check NEO4J_USERNAME and NEO4J_PASSWORD."
        elif status.endswith("DatabaseNotFound"):
            message = f"{where} has no database {self.settings.database or 'for this account'!r}. "
            message += "Check NEO4J_DATABASE."
        else:
            message = f"{where} refused the work: {error.message} ({status})"
        return Refusal(message, status)


@dataclass(frozen=True)
class Reader:
    """Reads for one asker, who sees at least the commits up to the bookmark `after`."""

    database: Database
    control: Control
    after: str | None = None

    def rows(self, query: str, **parameters: Any) -> Rows:
        return waiting.outcome(self.start(query, **parameters), self.control)

    def row(self, query: str, **parameters: Any) -> neo4j.Record:
        return self.rows(query, **parameters)[0]

    def start(self, query: str, **parameters: Any) -> Future[Rows]:
        self.control.check()
        return waiting.start(partial(self._read, query, parameters))

    def query(self, text: str) -> neo4j.Query:
        """With the asker's deadline, so that the database stops when we do."""
        return tagged(text, self.control.remaining())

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
    return neo4j.Query(text, _METADATA, _timeout(seconds))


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
