"""A Neo4j database as a graph to ask questions of."""

import threading
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from copy import deepcopy
from typing import Any

from semipath.control import Control
from semipath.errors import OutOfTime
from semipath.graph.snapshot import MEMO_TYPE, Catalog, Snapshot
from semipath.graph.source import CommitPoint, Connection, Needs, Preview, Source
from semipath.store import waiting
from semipath.store.account import Account
from semipath.store.clock import STAMP_HEADER, Clock, parse_stamp, request_stamp
from semipath.store.cypher import quoted
from semipath.store.database import Counters, Database, Reader
from semipath.store.failures import ConnectionLost, Refusal, unreachable
from semipath.store.loading.form import STAMP
from semipath.store.memos.store import Neo4jMemos
from semipath.store.moments import Moments, stamped
from semipath.store.properties.store import Neo4jProperties
from semipath.store.reading.snapshots import Snapshots
from semipath.store.reading.statistics import Census
from semipath.store.settings import Settings

READY_SECONDS = 3.0
MOST_SCANNED = 2_000_000
"""With more nodes and relationships, `describe` takes the properties' names from the first of each label and type."""
_SAMPLED = 10_000

_NODE_VALUES = "UNWIND $ids AS id MATCH (n) WHERE elementId(n) = id RETURN id, n[$name]"
_PROPERTIES = "UNWIND $ids AS id MATCH ()-[r]->() WHERE elementId(r) = id RETURN id, properties(r)"
_ADVERTISED = """
SHOW SETTINGS 'server.bolt.advertised_address', 'server.http.advertised_address' YIELD name, value
RETURN split(name, '.')[1], value
"""
# Neo4j's own lists keep names that nothing has any more, so we scan the elements.
_NODES = "MATCH (n) RETURN labels(n), keys(n), count(*)"
_SAMPLED_NAMES = "CALL () {{ {} }} UNWIND keys(x) AS name RETURN collect(DISTINCT name)"
_EDGES = f"MATCH ()-[r]->() WHERE NOT r:{MEMO_TYPE} RETURN [type(r)], keys(r), count(*)"


class Neo4jSource(Source):
    memos: Neo4jMemos
    is_remote = True

    def __init__(self, settings: Settings) -> None:
        self.connection = Connection(settings.uri, settings.database, settings.key, settings.account)
        self.database = Database(settings)
        self.clock = Clock(self.database)
        self._totals = Counters()
        self.snapshots = Snapshots(self.database, self.clock, self._totals)
        self.memos = Neo4jMemos(self.database, self.clock, self.snapshots, self._totals)
        self.properties = Neo4jProperties(self.database, self.clock, self._totals, self.connection.identity)
        self._account = Account(self.database, self.clock, self._forget)
        self._moments = Moments(self.database, self.clock)
        self._describing = threading.Lock()
        self._description: tuple[int, dict[str, Any]] = (-1, {})

    def snapshot(self, needs: Needs, control: Control) -> Snapshot:
        self._account.check(control)
        return self.snapshots.get(needs, control)

    def catalog(self, control: Control) -> Catalog:
        return self._census(control).outline.catalog

    def preview(self, needs: Needs, wanted: Preview, control: Control) -> Snapshot:
        self._account.check(control)
        return self.snapshots.preview(needs, wanted, control)

    def counts(self, control: Control) -> tuple[Mapping[str, int], Mapping[str, int]]:
        census = self._census(control)
        return census.labels, census.types

    def _census(self, control: Control) -> Census:
        self._account.check(control)
        return self.snapshots.statistics.census(self.clock.read(control), control)

    def describe(self, control: Control) -> dict[str, Any]:
        self._account.check(control)
        mark = self.clock.read(control)
        with waiting.holding(self._describing, control):
            if self._description[0] < mark.generation:
                reader = Reader(self.database, control, mark.bookmark)
                self._description = mark.generation, _read_description(reader, self._census(control))
            return deepcopy(self._description[1])

    def node_values(self, name: str, element_ids: Sequence[str], control: Control) -> dict[str, Any]:
        rows = Reader(self.database, control).rows(_NODE_VALUES, name=name, ids=element_ids)
        return {row[0]: row[1] for row in rows}

    def relationship_properties(
        self, element_ids: Sequence[str], control: Control
    ) -> dict[str, dict[str, Any]]:
        self._account.check(control)
        rows = Reader(self.database, control).rows(_PROPERTIES, ids=element_ids)
        return {edge: {name: own[name] for name in own if name != STAMP} for edge, own in rows}

    def moment(self, control: Control, after: CommitPoint | None = None, seconds: float = 0) -> CommitPoint:
        self._account.check(control)
        return self._moments.next(control, after, seconds)

    def at(self, moment: CommitPoint) -> AbstractContextManager[None]:
        return stamped(moment)

    def counters(self) -> dict[str, int]:
        gauges = {"snapshot_bytes": self.snapshots.nbytes, "memos_queued": self.memos.queued}
        return self._totals.totals() | gauges

    def advertised_addresses(self, control: Control) -> dict[str, str]:
        try:
            return {row[0]: row[1] for row in Reader(self.database, control).rows(_ADVERTISED)}
        except Refusal:
            return {}

    def check_ready(self) -> None:
        self.clock.read(Control(), READY_SECONDS)
        try:
            self._account.check(Control(READY_SECONDS))
        except OutOfTime:
            raise unreachable(self.database.settings, f"has not answered for {READY_SECONDS:g} s") from None

    def check_account(self, control: Control) -> None:
        with suppress(ConnectionLost):
            self._account.check(control)

    def begin_request(self, headers: Mapping[bytes, bytes]) -> None:
        request_stamp.set(parse_stamp(headers.get(STAMP_HEADER)))

    def close(self) -> None:
        self.memos.close()
        self.database.close()
        self.clock.close()
        self.snapshots.clear()

    def _forget(self) -> None:
        self.snapshots.clear()
        self.memos.forget()


def _read_description(reader: Reader, census: Census) -> dict[str, Any]:
    if census.outline.node_count + census.outline.edge_count <= MOST_SCANNED or not census.is_complete:
        nodes, labels, node_properties = _tally(reader, _NODES)
        edges, types, edge_properties = _tally(reader, _EDGES)
    else:
        labels, types = dict(sorted(census.labels.items())), dict(sorted(census.types.items()))
        nodes, edges = census.outline.node_count, sum(types.values())
        node_properties = _sampled_names(reader, ["(x)", *(f"(x:{quoted(name)})" for name in labels)])
        edge_properties = _sampled_names(reader, [f"()-[x:{quoted(name)}]->()" for name in types])
    return {
        "nodes": nodes,
        "relationships": edges,
        "types": types,
        "labels": labels,
        "node_properties": node_properties,
        "relationship_properties": [name for name in edge_properties if name != STAMP],
        "key": reader.database.settings.key,
    }


def _sampled_names(reader: Reader, patterns: Sequence[str]) -> list[str]:
    samples = " UNION ALL ".join(f"MATCH {pattern} RETURN x LIMIT {_SAMPLED}" for pattern in patterns)
    return sorted(reader.row(_SAMPLED_NAMES.format(samples))[0]) if patterns else []


def _tally(reader: Reader, query: str) -> tuple[int, dict[str, int], list[str]]:
    """The number of elements, how many have each label or type, and their properties."""
    total = 0
    counts: dict[str, int] = {}
    properties: set[str] = set()
    for names, keys, count in reader.rows(query):
        total += count
        properties.update(keys)
        for name in names:
            counts[name] = counts.get(name, 0) + count
    return total, dict(sorted(counts.items())), sorted(properties)
