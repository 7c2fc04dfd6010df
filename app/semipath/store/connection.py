"""A Neo4j database as a graph to ask questions of."""

import threading
from copy import deepcopy
from typing import Any

from semipath.control import Control
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, Needs
from semipath.store import waiting
from semipath.store.clock import Clock
from semipath.store.counters import Counters
from semipath.store.database import Database, Reader
from semipath.store.describing import describe
from semipath.store.memos.store import Neo4jMemos
from semipath.store.reading.snapshots import Snapshots
from semipath.store.settings import Credentials, MemoPolicy, Settings

_READY_SECONDS = 3.0


def connect(
    uri: str | None = None,
    auth: Credentials | None = None,
    *,
    database: str | None = None,
    key: str | None = None,
    write_memos: MemoPolicy | None = None,
) -> "Neo4jGraph":
    """A graph in Neo4j. The first question opens the connection, so Neo4j need not be up yet.

    Args:
        uri: The server's Bolt address. By default NEO4J_URI.
        auth: A user name and a password. By default NEO4J_USERNAME and NEO4J_PASSWORD.
        database: By default NEO4J_DATABASE, else the user's home database.
        key: The node property that keys look up. By default SEMIPATH_KEY, else `id`. SEMIPATH_KEYS names the
            keys of labels, beside those of constraints.
        write_memos: Whether results are written back as memos. By default SEMIPATH_WRITE_MEMOS, else true. With
            `"asked"`, only a request with `memoize=True` writes one.
    """
    return Neo4jGraph(Settings.resolve(uri, auth, database, key, write_memos))


class Neo4jGraph(Graph):
    _memos: Neo4jMemos

    def __init__(self, settings: Settings) -> None:
        self._database = Database(settings)
        self._clock = Clock(self._database)
        self._totals = Counters()
        self._snapshots = Snapshots(self._database, self._clock, self._totals)
        self._memos = Neo4jMemos(self._database, self._clock, self._snapshots, self._totals)
        self._describing = threading.Lock()
        self._description: tuple[int, dict[str, Any]] = (-1, {})

    def _snapshot(self, needs: Needs, control: Control) -> Snapshot:
        return self._snapshots.get(needs, control)

    def describe(self) -> dict[str, Any]:
        return self._describe(Control())

    def _describe(self, control: Control) -> dict[str, Any]:
        mark = self._clock.read(control)
        with waiting.holding(self._describing, control):
            if self._description[0] < mark.generation:
                self._description = mark.generation, describe(Reader(self._database, control, mark.bookmark))
            return deepcopy(self._description[1])

    def _check_ready(self) -> None:
        """Raise DatabaseUnavailable unless the database answers this account, and soon."""
        self._clock.read(Control(), _READY_SECONDS)

    def _counters(self) -> dict[str, int]:
        """Totals that only grow, and the present `snapshot_bytes` and `memos_queued`."""
        gauges = {"snapshot_bytes": self._snapshots.nbytes, "memos_queued": self._memos.queued}
        return self._totals.totals() | gauges

    def close(self) -> None:
        self._memos.close()
        self._database.close()
        self._clock.close()
        self._snapshots.clear()

    def __repr__(self) -> str:
        return f"<semipath graph: Neo4j at {self._database.settings.uri}>"
