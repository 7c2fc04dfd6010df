"""Asks Neo4j for the bookmark of its last commit, and reads bookmarks."""

import base64

import neo4j
from neo4j.exceptions import DriverError, Neo4jError, WriteServiceUnavailable

from semipath.store.cypher import versioned
from semipath.store.database import CONNECTION_LOST, Database
from semipath.store.failures import Refusal

_LEAST_QUERY = versioned("RETURN 1")
_INTEGER_WIDTHS = {0xC9: 2, 0xCA: 4, 0xCB: 8}


class Probe:
    """One connection of its own. While that lasts, the server has not been restarted on other data."""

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
                # A routing driver reconnects unasked, but it describes each connection by one object.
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
