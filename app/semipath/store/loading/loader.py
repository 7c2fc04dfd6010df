"""Adds to a database what it lacks of a graph. Batches commit whole, so a second run finishes the first."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from functools import partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from semipath.arrays import Offsets
from semipath.control import Control
from semipath.formats.assembly import FileGraph
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, source_of
from semipath.language.expressions.temporal import Temporal
from semipath.language.expressions.values import value_of
from semipath.store import waiting
from semipath.store.connection import Neo4jSource
from semipath.store.database import Reader
from semipath.store.failures import ConnectionLost, Refusal
from semipath.store.loading import rows
from semipath.store.loading.earlier import EarlierReading, stored_as_text, written_temporals
from semipath.store.loading.form import DEFAULT_LABEL, STAMP, KeyIndexes
from semipath.store.loading.matching import (
    NEW,
    Labels,
    StoredEdges,
    count_namesakes,
    edge_ends,
    labels_of,
    match_nodes,
)
from semipath.store.loading.writes import Values, Writes, taking_turns
from semipath.store.reading.pull import pull
from semipath.store.reading.shape import Shape

BATCH_ROWS = 20_000

Group = TypeVar("Group")


@dataclass
class LoadReport:
    """What was `found` was in the database before. `types` counts the file's relationships."""

    nodes_created: int = 0
    nodes_found: int = 0
    nodes_completed: int = 0
    relationships_created: int = 0
    relationships_found: int = 0
    indexes_created: list[str] = field(default_factory=list)
    types: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def followed_by(self, later: "LoadReport") -> "LoadReport":
        """One report for an interrupted attempt and the next, which has found what the first one created."""
        return LoadReport(
            self.nodes_created + later.nodes_created,
            max(0, later.nodes_found - self.nodes_created),
            self.nodes_completed + later.nodes_completed,
            self.relationships_created + later.relationships_created,
            max(0, later.relationships_found - self.relationships_created),
            self.indexes_created + later.indexes_created,
            later.types,
            later.warnings,
        )

    def __str__(self) -> str:
        sentences = [f"Created {_amounts(self.nodes_created, self.relationships_created)}."]
        if self.nodes_found or self.relationships_found:
            sentences.append(f"Found {_amounts(self.nodes_found, self.relationships_found)} already there.")
        if self.nodes_completed:
            sentences.append(f"Added labels or properties to {counted(self.nodes_completed, 'node')}.")
        if self.indexes_created:
            sentences.append(f"Indexed the key of {', '.join(self.indexes_created)}.")
        return " ".join(sentences)


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def _amounts(nodes: int, relationships: int) -> str:
    return f"{counted(nodes, 'node')} and {counted(relationships, 'relationship')}"


def load_snapshot(graph: Graph, snapshot: Snapshot, control: Control | None = None) -> LoadReport:
    return load_file(graph, FileGraph(snapshot), control)


def load_file(graph: Graph, file: FileGraph, control: Control | None = None) -> LoadReport:
    """Write `file` into the database. It only adds: nothing is deleted, and no value is overwritten."""
    control, source = control or Control(), source_of(graph)
    assert isinstance(source, Neo4jSource)
    snapshot = _keyed_by(source.database.settings.key, file.snapshot)
    rows.check(snapshot)
    attempts: list[LoadReport] = []

    def attempt() -> None:
        source.clock.read(control)
        with taking_turns(source.database, control):
            load = _Load(Reader(source.database, control, source.clock.read(control).bookmark), snapshot)
            attempts.append(load.report)
            load.run(file)

    source.database.retrying(
        attempt,
        control,
        should_retry=lambda failure: isinstance(failure, ConnectionLost) and failure.is_retryable,
    )
    return reduce(LoadReport.followed_by, attempts)


def _keyed_by(key: str, snapshot: Snapshot) -> Snapshot:
    if key == snapshot.key or key in snapshot.node_properties:
        return replace(snapshot, key=key)
    return replace(snapshot, node_properties={**snapshot.node_properties, key: snapshot.keys}, key=key)


class _EdgeBatch(NamedTuple):
    """Of `size` relationships of the file, those that the database lacks."""

    size: int
    type_name: str
    edges: Offsets
    values: Values


class _Load:
    def __init__(self, reader: Reader, file: Snapshot) -> None:
        self._reader = reader
        self._writes = Writes(reader.database, reader.control)
        self._file = file
        self._labels = labels_of(file)
        self._node_ids = np.full(file.topology.node_count, NEW, np.int64)
        self._recognised = np.zeros(file.topology.edge_count, np.bool_)
        self.report = LoadReport(warnings=rows.notices(file))

    def run(self, source: FileGraph) -> None:
        indexes = KeyIndexes.read(self._reader, self._file.key)
        types = frozenset(self._file.topology.type_names)
        stored = self._pull_stored(indexes, types)
        earlier = EarlierReading.of(source) if stored.topology.node_count else None
        if earlier and not earlier.types <= types:
            stored = self._pull_stored(indexes, types | earlier.types)
        stored_edges = StoredEdges(stored)
        matches = match_nodes(self._file.keys.to_list(), self._labels, stored)
        found = np.flatnonzero(matches != NEW)
        self._node_ids[found] = stored.topology.node_ids.numbers[matches[found]]
        if earlier and not stored_edges.is_empty:
            earlier.refuse_other_nodes(stored_edges, stored)
            self._recognise(earlier, stored_edges)
        self._complete_nodes(found, matches, stored)
        new = np.flatnonzero(matches == NEW)
        self._warn_of_namesakes(new, stored)
        labels = self._create_nodes(new)
        labels.update(label for label, mask in stored.labels.items() if mask[matches[found]].any())
        # An index is filled faster all at once than node by node.
        self._create_indexes(indexes, labels.union(*self._labels))
        self._create_edges(stored_edges)
        if names := stored_as_text(self._file, stored):
            self.report.warnings.append(
                f"The database has text in {', '.join(f'`{name}`' for name in names)}, where the file has "
                "dates or times. That text stays, is ordered as text and compares with no date. Load the file into "
                "an empty database, or convert ISO text in Cypher, as in `SET r.since = date(r.since)`."
            )
        if source.bare_ids and self.report.relationships_created:
            self._warn_of_id_spaces(found)

    def _recognise(self, earlier: EarlierReading, stored: StoredEdges) -> None:
        self._recognised, outdated = earlier.claim(stored, self._node_ids)
        if outdated:
            self.report.warnings.append(
                f"Semipath 0.1 loaded {counted(outdated, 'relationship')} of this file, and read their values or "
                "types otherwise. They stay as they are: to correct them, delete them and load the file again."
            )

    def _warn_of_id_spaces(self, found: Offsets) -> None:
        if unlabelled := sum(not self._labels[node] for node in found.tolist()):
            self.report.warnings.append(
                f"Found {counted(unlabelled, 'node')} of this file by id alone, and the database does not know id "
                "spaces. If an earlier file has the same ids in another space, load all the files in one command."
            )

    def _pull_stored(self, indexes: KeyIndexes, types: frozenset[str]) -> Snapshot:
        file = self._file
        labels = indexes.loaded_labels | {DEFAULT_LABEL, *file.labels}
        shape = Shape(
            types,
            frozenset([STAMP, *written_temporals(file.edge_properties)]),
            frozenset([*file.node_properties, file.key]),
            labels,
        )
        return pull(self._reader, shape).without_loose_edges().snapshot(file.key)

    def _create_indexes(self, indexes: KeyIndexes, labels: set[str]) -> None:
        for label, statement in indexes.statements(labels).items():
            try:
                self._writes.commit(statement)
                self.report.indexes_created.append(label)
            except Refusal as refusal:
                if "Forbidden" not in refusal.status:
                    raise
                self.report.warnings.append(f"This account may not index the key of {label}.")

    def _create_nodes(self, nodes: Offsets) -> set[str]:
        """Returns the labels that they got."""
        given: set[str] = set()
        for own, batch in self._node_batches(nodes):
            labels = own or (DEFAULT_LABEL,)
            values = rows.values_of(self._file.node_properties, batch)
            self._node_ids[batch] = self._writes.create_nodes(labels, values)
            given.update(labels)
            self.report.nodes_created += len(batch)
            self._advance("Loading nodes", self.report.nodes_created, len(nodes))
        return given

    def _complete_nodes(self, nodes: Offsets, matches: Offsets, stored: Snapshot) -> None:
        """Give the nodes that are there the labels and properties that they lack."""
        stored_labels, contradicted = labels_of(stored), 0
        for labels, batch in self._node_batches(nodes):
            additions = {}
            pairs = _node_rows(self._file, batch), _node_rows(stored, matches[batch])
            for node, wanted, present in zip(batch.tolist(), *pairs, strict=True):
                lacking = {name: value for name, value in wanted.items() if name not in present}
                contradicted += _contradicts(wanted, present, self._file.key)
                if lacking or not set(labels) <= set(stored_labels[matches[node]]):
                    additions[int(self._node_ids[node])] = lacking
            if additions:
                self._writes.complete_nodes(labels, additions)
            self.report.nodes_completed += len(additions)
            self.report.nodes_found += len(batch)
            self._advance("Comparing nodes", self.report.nodes_found, len(nodes))
        if contradicted:
            self.report.warnings.append(
                f"The file gives other values to {counted(contradicted, 'node')} than the database has. "
                "The database's stay: change them in Cypher, or load into an empty database."
            )

    def _create_edges(self, stored: StoredEdges) -> None:
        topology, report = self._file.topology, self.report
        by_type = {
            name: np.flatnonzero(topology.edge_type == code) for code, name in enumerate(topology.type_names)
        }
        report.types = {name: len(edges) for name, edges in sorted(by_type.items())}
        created = np.zeros(topology.edge_count, np.bool_)
        for batch in waiting.one_ahead(partial(self._prepare_edges, stored), _batches(by_type)):
            if len(batch.edges):
                tails, heads = (
                    self._node_ids[ends[batch.edges]].tolist() for ends in (topology.tail, topology.head)
                )
                self._writes.create_edges(batch.type_name, tails, heads, batch.values)
            created[batch.edges] = True
            report.relationships_created += len(batch.edges)
            report.relationships_found += batch.size - len(batch.edges)
            self._advance(
                "Loading relationships",
                report.relationships_created + report.relationships_found,
                len(created),
            )
        self._warn_of_rivals(np.flatnonzero(created), stored)

    def _prepare_edges(self, stored: StoredEdges, batch: tuple[str, Offsets]) -> _EdgeBatch:
        type_name, whole = batch
        edges = whole[~self._recognised[whole]]
        values = rows.values_of(self._file.edge_properties, edges)
        values[STAMP] = list(map(rows.stamp, rows.by_row(values, len(edges))))
        if stored.is_empty:
            return _EdgeBatch(len(whole), type_name, edges, values)
        new = np.flatnonzero(~stored.claim(edge_ends(self._file, self._node_ids, edges), values[STAMP]))
        values = {name: [column[row] for row in new.tolist()] for name, column in values.items()}
        return _EdgeBatch(len(whole), type_name, edges[new], values)

    def _warn_of_namesakes(self, new: Offsets, stored: Snapshot) -> None:
        if namesakes := count_namesakes(self._file.keys.take(new).to_list(), stored):
            self.report.warnings.append(
                f"Created {counted(namesakes, 'node')} whose {self._file.key} a node with other labels has too, "
                "so that key selects both. To add to the nodes that are there, give their label in a node list."
            )

    def _warn_of_rivals(self, created: Offsets, stored: StoredEdges) -> None:
        unclaimed = stored.unclaimed_ends()
        ends = edge_ends(self._file, self._node_ids, created) if unclaimed else []
        if rivals := sum(map(unclaimed.__contains__, ends)):
            self.report.warnings.append(
                f"Added {counted(rivals, 'relationship')} beside ones that an earlier load made with other "
                "properties. If this file replaces that one, delete those, or load into an empty database."
            )

    def _node_batches(self, nodes: Offsets) -> list[tuple[Labels, Offsets]]:
        groups = defaultdict(list)
        for node in nodes.tolist():
            groups[self._labels[node]].append(node)
        return _batches({labels: np.array(members, np.int64) for labels, members in groups.items()})

    def _advance(self, task: str, done: int, total: int) -> None:
        self._reader.control.progress(task, done, total)
        if done < total:
            self._reader.control.check()


def _batches(groups: Mapping[Group, Offsets]) -> list[tuple[Group, Offsets]]:
    return [
        (group, members[first : first + BATCH_ROWS])
        for group, members in groups.items()
        for first in range(0, len(members), BATCH_ROWS)
    ]


def _node_rows(snapshot: Snapshot, nodes: Offsets) -> list[rows.Properties]:
    return rows.by_row(rows.values_of(snapshot.node_properties, nodes), len(nodes))


def _contradicts(wanted: rows.Properties, present: rows.Properties, key: str) -> bool:
    shared = (wanted.keys() & present.keys()) - {key}
    return any(_differ(wanted[name], present[name]) for name in shared)


def _differ(wanted: Any, present: Any) -> bool:
    # NaN differs from itself, but its text does not. A file's temporal value may be stored as its text.
    if wanted == present or repr(wanted) == repr(present):
        return False
    if isinstance(wanted, list) and isinstance(present, list) and len(wanted) == len(present):
        return any(map(_differ, wanted, present))
    if isinstance(wanted, date | time | timedelta):
        wanted = value_of(wanted)
    return wanted != present and not (isinstance(wanted, Temporal) and str(wanted) == present)
