"""What the engine, the service and the command line ask of a graph, wherever it is stored."""

import hashlib
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from semipath.control import Control, paced
from semipath.errors import InvalidValue
from semipath.graph.cell_types import UNREAD
from semipath.graph.handle import Graph as Graph
from semipath.graph.handle import source_of as source_of
from semipath.graph.snapshot import MEMO_TYPE, Catalog, Snapshot
from semipath.language.expressions.syntax import Reads
from semipath.language.expressions.values import json_of
from semipath.language.fields import Selector
from semipath.language.patterns.syntax import Pattern


@dataclass(frozen=True)
class Preview:
    """What a page wants to show of a graph that may be too large to read whole. None of it need exist.

    It wants the `nodes` of some selectors, the `relationships` with these element ids, about so many `neighbours` of
    both, the first few of each label and type for an `overview`, and the nodes whose `captions` hold the `text`.
    """

    nodes: Sequence[Selector] = ()
    relationships: Sequence[str] = ()
    neighbours: int = 0
    overview: bool = False
    text: str | None = None
    captions: Sequence[str] = ()


@dataclass(frozen=True)
class Needs:
    """The least that a snapshot must hold, besides the nodes' keys. `types` None is every type.

    Without `every_node`, it may lack the nodes that have no relationship of the types. With a question's `scope` (see
    `query/scope.py`), it may be just the part of the graph that the matching walks pass. A feature that looks at
    anything else, such as steps that fail a filter, the other direction or a pattern as a condition, sets
    `beyond_walks` in its query's needs, and gets every node and every relationship of the types.

    The snapshot may lack the commits of the last `max_staleness` seconds. None stands for the source's default.
    """

    types: frozenset[str] | None = None
    edge_properties: frozenset[str] = frozenset()
    node_properties: frozenset[str] = frozenset()
    labels: frozenset[str] = frozenset()
    every_node: bool = True
    scope: object = None
    beyond_walks: bool = False
    max_staleness: float | None = 0.0

    def reading(self, *reads: Pattern | Reads) -> "Needs":
        """With the properties and labels that these read."""
        of_edges, of_nodes, labels = self.edge_properties, self.node_properties, self.labels
        for read in reads:
            of_edges, of_nodes = of_edges | read.edge_properties, of_nodes | read.node_properties
            labels |= read.labels
        return replace(self, edge_properties=of_edges, node_properties=of_nodes, labels=labels)


@dataclass(frozen=True)
class Memo:
    """One row of an answer, as it is stored.

    `question` is a digest of the question, `data` one of the part of the graph that it depends on; `rows`
    says how many memos make up the whole answer. `source` and `target` are element ids. `value` is the
    value as JSON holds it, and `request` the JSON text of a request that asks for this pair again.
    """

    question: str
    data: str
    rows: int
    source: str
    target: str
    pattern: str
    semiring: str
    weight: str | None
    value: Any
    algorithm: str
    request: str


class MemoStore(Protocol):
    def find(self, question: str, anchors: Sequence[str] | None, control: Control) -> list[Memo]:
        """The question's memos, current or not. Each has an end among the element ids `anchors`, if any."""

    def takes(self, is_asked: bool) -> bool:
        """Whether it would write memos now. `is_asked` says that the request has `memoize: true`."""

    def save(
        self, question: str, anchors: Sequence[str] | None, memos: Sequence[Memo], snapshot: Snapshot
    ) -> bool:
        """Queue `memos`, computed from `snapshot`, to replace the question's. False if none will be written."""

    def clear(self, control: Control | None = None) -> int:
        """Remove every memo, queued ones too, and return how many were stored."""


class Connection(NamedTuple):
    """Which Neo4j database a source reads, and how. `account` is None where only the driver knows it."""

    uri: str
    database: str | None
    key: str
    account: str | None

    @property
    def identity(self) -> str:
        """Names the folder of its jobs and watches, and of the records of what `write` has written."""
        return hashlib.sha256(repr((self.uri, self.database, self.key, self.account)).encode()).hexdigest()[
            :16
        ]


class CommitPoint(NamedTuple):
    """How far a graph's commits had come at `asked_at`, a reading of `time.monotonic`.

    Numbers of one `epoch` compare. The epoch is None unless the plugin logs what each commit changes.
    """

    epoch: str | None
    number: int
    asked_at: float

    def covers(self, other: "CommitPoint") -> bool:
        """Whether it has every commit that the other has."""
        return self.number >= other.number if self.epoch == other.epoch else self.asked_at >= other.asked_at


class WrittenProperty(Protocol):
    """One property, as one question writes it."""

    def write(
        self,
        values: Mapping[str, Any],
        snapshot: Snapshot,
        of_relationships: bool,
        is_whole: bool,
        control: Control,
    ) -> dict[str, int]:
        """Sets these JSON values, by the ids of elements of `snapshot`, and counts what it has `set` and `removed`.

        None takes back what the question wrote there. With `is_whole`, so does being left out.
        """

    def remove(self, control: Control) -> int:
        """Takes back all that the question wrote."""


class PropertyStore(Protocol):
    """Only the `writable` names may be given to it. It keeps its records under `jobs_dir`."""

    writable: frozenset[str]
    jobs_dir: Path

    def written_by(self, question: str, name: str) -> WrittenProperty:
        """`question` is a digest."""

    def remove_all(self, name: str, control: Control) -> int:
        """Takes back what all questions wrote to this property."""

    def only_written(self, earlier: CommitPoint, later: CommitPoint) -> frozenset[str] | None:
        """The properties that it wrote between the two moments. None if anything else may have changed."""


class Source(ABC):
    """Where a graph's data comes from: a file's arrays, or Neo4j. The defaults suit data that is in memory."""

    memos: MemoStore | None = None
    properties: PropertyStore | None = None
    connection: Connection | None = None
    is_remote = False
    """Whether reading costs anything, so that it matters how little of the graph will do, and how old."""

    @abstractmethod
    def snapshot(self, needs: Needs, control: Control) -> Snapshot:
        """A snapshot that holds `needs`, and every commit made before this call. The latest may be an overlay.

        A remote source says in `control.freshness` how old it is, and what reading it took.
        """

    @abstractmethod
    def describe(self, control: Control) -> dict[str, Any]:
        """What `Graph.describe` returns."""

    def catalog(self, control: Control) -> Catalog:
        return self.snapshot(Needs(frozenset()), control).catalog

    def preview(self, needs: Needs, wanted: Preview, control: Control) -> Snapshot:
        """The whole graph, or a part with what is `wanted`. A part need not be of one committed state."""
        return self.snapshot(needs, control)

    def counts(self, control: Control) -> tuple[Mapping[str, int], Mapping[str, int]]:
        """How many nodes each label has, and how many relationships each type. It is quicker than `describe`."""
        described = self.describe(control)
        return described["labels"], described["types"]

    def node_values(self, name: str, element_ids: Sequence[str], control: Control) -> dict[str, Any]:
        """The property `name` of each of these nodes that exists, by element id."""
        snapshot = self.snapshot(Needs(frozenset(), node_properties=frozenset([name])), control)
        column, find = snapshot.node_column(name), snapshot.topology.node_ids.find
        return {node: column.value(row) for node in paced(element_ids) if (row := find(node)) is not None}

    def relationship_properties(
        self, element_ids: Sequence[str], control: Control
    ) -> dict[str, dict[str, Any]]:
        """All that each of these relationships has, by element id, as values that read well as text."""
        snapshot = self.snapshot(Needs(edge_properties=self.catalog(control).properties), control)
        columns, find = snapshot.edge_properties.items(), snapshot.topology.edge_ids.find
        return {
            edge: {
                name: json_of(value) for name, column in columns if (value := column.value(row)) is not None
            }
            for edge in paced(element_ids)
            if (row := find(edge)) is not None
        }

    def moment(self, control: Control, after: CommitPoint | None = None, seconds: float = 0) -> CommitPoint:
        """The present one. It may first wait up to `seconds` for a commit that the moment `after` lacks."""
        time.sleep(seconds)
        return CommitPoint(None, 0, time.monotonic())

    def at(self, moment: CommitPoint) -> AbstractContextManager[None]:
        """Inside it, this thread's snapshots need hold only the commits of `moment`, which may spare a check."""
        return nullcontext()

    def counters(self) -> dict[str, int]:
        """Readings for the service's metrics, by name."""
        return {}

    def advertised_addresses(self, control: Control) -> dict[str, str]:
        """The `bolt` and `http` addresses that the server gives to its clients, as far as it tells."""
        return {}

    def check_ready(self) -> None:  # noqa: B027
        """Raise DatabaseUnavailable unless a question could be answered now."""

    def check_account(self, control: Control) -> None:  # noqa: B027
        """Raise DatabaseUnavailable if Neo4j refuses the account. It passes while Neo4j cannot be reached."""

    def begin_request(self, headers: Mapping[bytes, bytes]) -> None:  # noqa: B027
        """Called with each HTTP request's headers, where Neo4j's plugin says how far its log of commits has come."""

    def close(self) -> None:  # noqa: B027
        """Finish writing memos, and release connections."""


def refuse_unread(snapshot: Snapshot, needs: Needs) -> None:
    """For a question that computes with the properties of `needs`. Others may share a column that holds vectors."""
    topology = snapshot.topology
    for of_edges, names in ((True, needs.edge_properties), (False, needs.node_properties)):
        for name in sorted(names):
            column = snapshot.edge_column(name) if of_edges else snapshot.node_column(name)
            base, _, written = column.layers()
            if all(part.type != UNREAD for part in (*base.parts, *(written.parts if written else ()))):
                continue
            rows = (topology.edge_ids if of_edges else topology.node_ids).live_rows()
            if of_edges and needs.types is not None:
                is_wanted = np.array([kind in needs.types for kind in topology.type_names], np.bool_)
                rows = rows[is_wanted[topology.edge_type[rows]]]
            if len(rows := rows[np.asarray(column.take(rows).part(UNREAD).is_valid())]):
                row = int(rows[0])
                owner = (
                    f"relationship {snapshot.edge_name(row)}"
                    if of_edges
                    else f"node {snapshot.node_name(row)}"
                )
                raise InvalidValue(
                    f"The property `{name}` holds a {column.value(row)['unread']} on the {owner}, and Semipath "
                    "cannot compute with those. Store what you need of it as a number or a list, and name that."
                )


class MemorySource(Source):
    def __init__(self, snapshot: Snapshot) -> None:
        self._whole = snapshot

    def snapshot(self, needs: Needs, control: Control) -> Snapshot:
        return self._whole

    def describe(self, control: Control) -> dict[str, Any]:
        snapshot, topology = self._whole, self._whole.topology
        counts = np.bincount(topology.edge_type, minlength=len(topology.type_names)).tolist()
        types = dict(sorted(zip(topology.type_names, counts, strict=True)))
        types.pop(MEMO_TYPE, None)
        return {
            "nodes": topology.node_count,
            "relationships": sum(types.values()),
            "types": types,
            "labels": {label: int(mask.sum()) for label, mask in sorted(snapshot.labels.items())},
            "node_properties": sorted(snapshot.node_properties),
            "relationship_properties": sorted(snapshot.edge_properties),
            "key": snapshot.key,
        }


class MemoryGraph(Graph):
    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(MemorySource(snapshot))
        self._whole = snapshot

    def __repr__(self) -> str:
        topology = self._whole.topology
        return f"<semipath graph: {topology.node_count:,} nodes, {topology.edge_count:,} relationships>"
