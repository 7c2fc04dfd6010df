"""What reading a part needs to know of the rest of the graph: its sizes, its indexes, and what surveys of it found."""

import threading
import time
from collections import OrderedDict
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf
from typing import Any, NamedTuple

import neo4j

from semipath.control import Control
from semipath.graph.snapshot import MEMO_TYPE
from semipath.limits import Limits
from semipath.store import waiting
from semipath.store.clock import Mark
from semipath.store.cypher import is_quotable, quoted
from semipath.store.database import Database, Reader
from semipath.store.failures import Refusal
from semipath.store.memos.format import PROPERTY_NAMES
from semipath.store.reading.changes import log_position
from semipath.store.reading.outline import Outline
from semipath.store.reading.shape import Shape

SMALL_GRAPH = 10_000
"""So few nodes and relationships are read in about the time that a few statements take."""

_MOST_COUNTED = 100
_MOST_SURVEYS = 256
_TRUSTED_SECONDS = 10.0
# A survey is repeated no sooner than this many times as long as it took, so that it keeps Neo4j busy for little.
_REST_A_SURVEY, _LEAST_REST_SECONDS = 20, 1.0
_FIRST_BOLT_WITH_UUIDS = (6, 1)
_INDEXES = """
SHOW INDEXES YIELD type, entityType, labelsOrTypes, properties, state
WHERE entityType = 'NODE' AND type = 'RANGE' AND state = 'ONLINE'
RETURN labelsOrTypes[0], properties
"""


@dataclass(frozen=True)
class Census:
    """The graph's names, and how many nodes each label has and how many relationships each type."""

    outline: Outline
    labels: Mapping[str, int]
    types: Mapping[str, int]
    is_complete: bool
    """False if some names were not counted. Those have a count that no other passes."""

    def may_have(self, name: str) -> bool:
        """The catalog can lack a property that shares its name with one of the memos'."""
        return name in self.outline.catalog.properties or name in PROPERTY_NAMES

    def edge_count(self, shape: Shape) -> int:
        counts = (self.types.get(name, 0) for name in self.outline.type_names(shape.types))
        return min(sum(counts), self.outline.edge_count)

    def node_count(self, shape: Shape) -> int:
        every = self.outline.node_count
        return every if shape.every_node else min(every, 2 * self.edge_count(shape))

    def size(self, shape: Shape) -> int:
        """At most how many nodes and relationships a whole pull takes."""
        return self.node_count(shape) + self.edge_count(shape)

    def fits(self, shape: Shape, control: Control) -> bool:
        """Long texts and lists can prove it wrong."""
        of_node = 8 + 8 * len(shape.node_properties) + len(shape.labels)
        of_edge = 20 + 8 * len(shape.edge_properties)
        nbytes = self.node_count(shape) * of_node + self.edge_count(shape) * of_edge
        return nbytes <= control.limits.snapshot_bytes

    def fitted(self, shape: Shape, control: Control) -> Shape:
        """With every node, where scanning them all costs about as little as looking up those of its types."""
        wide = replace(shape, every_node=True)
        is_cheap = self.node_count(wide) <= max(SMALL_GRAPH, 2 * self.node_count(shape))
        return wide if is_cheap and self.fits(wide, control) else shape


class NodeIndex(NamedTuple):
    label: str
    properties: frozenset[str]


class Finding(NamedTuple):
    """The one row of a survey, None if Neo4j failed to compute it. It saw every commit up to `generation`."""

    row: list[Any] | None
    generation: int


@dataclass
class _Survey:
    """`latest` is waited for only the first time. No other begins before the time `due`."""

    latest: Future[Finding] = field(default_factory=Future)
    due: float = inf


class Statistics:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._lock = threading.Lock()
        self._counting = threading.Lock()
        self.forget()

    def forget(self) -> None:
        self._census: tuple[int, Census] | None = None
        self._indexes: tuple[float, list[NodeIndex] | None] = (-inf, None)
        self._log: tuple[float, bool] = (-inf, False)
        self._surveys: OrderedDict[tuple[str, str], _Survey] = OrderedDict()

    def census(self, mark: Mark, control: Control) -> Census:
        """One that is no older than `mark`."""
        with waiting.holding(self._counting, control):
            known = self._census
            if known is None or known[0] < mark.generation:
                known = self._census = mark.generation, _count(Reader(self._database, control, mark.bookmark))
            return known[1]

    def shows_no_memos(self, generation: int) -> bool:
        """Whether a census of that generation is at hand, and found none."""
        known = self._census
        return known is not None and known[0] == generation and MEMO_TYPE not in known[1].outline.stored_types

    def indexes(self, control: Control, anew: bool = False) -> list[NodeIndex] | None:
        """None if the account may not list them."""
        read_at, indexes = self._indexes
        if anew or time.monotonic() - read_at > _TRUSTED_SECONDS:
            try:
                rows = Reader(self._database, control).rows(_INDEXES)
                indexes = [NodeIndex(label, frozenset(names)) for label, names in rows]
            except Refusal as refusal:
                if not refusal.lacks_rights:
                    raise
                indexes = None
            self._indexes = time.monotonic(), indexes
        return indexes

    def has_log(self, control: Control) -> bool:
        """Whether the plugin would keep a whole snapshot current."""
        if time.monotonic() - self._log[0] > _TRUSTED_SECONDS:
            self._log = time.monotonic(), log_position(Reader(self._database, control)) is not None
        return self._log[1]

    def takes_uuids(self, control: Control) -> bool:
        def ask() -> bool:
            database = self._database
            with database.explaining(), database.session(default_access_mode=neo4j.READ_ACCESS) as session:
                summary = session.run(Reader(database, control).query("RETURN 1")).consume()
                return summary.server.protocol_version >= _FIRST_BOLT_WITH_UUIDS

        return waiting.outcome(waiting.start(ask), control)

    def survey(self, query: str, parameters: Mapping[str, Any], mark: Mark, control: Control) -> Finding:
        """For a query that may scan the graph.

        Only the first asker waits for it. After commits it is repeated behind the requests, so it can be out of date.
        """
        key, run = (query, repr(parameters)), partial(self._run, query, parameters, mark, control.limits)
        with self._lock:
            survey = self._surveys.get(key)
            if survey is None or (survey.latest.done() and survey.latest.exception()):
                survey = self._surveys[key] = _Survey()
                survey.latest = waiting.start(partial(run, survey))
                if len(self._surveys) > _MOST_SURVEYS:
                    self._surveys.popitem(last=False)
            self._surveys.move_to_end(key)
        finding = waiting.outcome(survey.latest, control)
        with self._lock:
            if finding.generation < mark.generation and time.monotonic() >= survey.due:
                survey.due = inf
                waiting.start(partial(run, survey)).add_done_callback(partial(setattr, survey, "latest"))
        return finding

    def _run(
        self, query: str, parameters: Mapping[str, Any], mark: Mark, limits: Limits, survey: _Survey
    ) -> Finding:
        """It outlasts the asker's time-out, or a large graph would never have an outcome."""
        began, reader = (
            time.monotonic(),
            Reader(self._database, Control(limits.timeout_seconds, limits), mark.bookmark),
        )
        try:
            return Finding(list(reader.read_here(query, parameters)[0]), mark.generation)
        except Refusal as refusal:
            if not refusal.status.endswith(("ArithmeticError", "ArgumentError", "TypeError")):
                raise
            return Finding(None, mark.generation)
        finally:
            survey.due = began + max(_LEAST_REST_SECONDS, _REST_A_SURVEY * (time.monotonic() - began))


def _count(reader: Reader) -> Census:
    """Neo4j keeps these counts, but gives them only for a name that is written into the query."""
    outline = Outline.read(reader)
    labels, types = (
        sorted(filter(is_quotable, names))[:_MOST_COUNTED]
        for names in (outline.catalog.labels, outline.stored_types - {MEMO_TYPE})
    )
    patterns = ["(x)", *(f"(x:{quoted(name)})" for name in labels), "(x)"]
    patterns += [f"()-[x:{quoted(name)}]->()" for name in types]
    counts = (
        f"MATCH {pattern} WITH count(x) AS total RETURN {place} AS place, total"
        for place, pattern in enumerate(patterns)
    )
    query = f"CALL () {{ {' UNION ALL '.join(counts)} }} WITH * ORDER BY place RETURN collect(total)"
    for _ in range(3):
        # A label's count says whether every node has it only if no node came or went meanwhile.
        before, *totals = reader.row(query)[0]
        if before == totals[len(labels)]:
            break
    nodes = totals.pop(len(labels))
    return Census(
        replace(outline, node_count=nodes),
        dict.fromkeys(outline.catalog.labels, nodes + 1) | dict(zip(labels, totals, strict=False)),
        dict.fromkeys(outline.catalog.types, outline.edge_count)
        | dict(zip(types, totals[len(labels) :], strict=True)),
        len(labels) + len(types) == len(outline.catalog.labels) + len(outline.catalog.types),
    )
