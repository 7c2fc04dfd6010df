"""Adds to a database what it lacks of a graph. Batches commit whole, so a second run finishes the first."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from semipath.arrays import Offsets
from semipath.control import Control
from semipath.engine.source import Needs
from semipath.errors import DatabaseUnavailable
from semipath.graph.snapshot import Snapshot
from semipath.store.connection import Neo4jGraph
from semipath.store.cypher import token
from semipath.store.database import Reader, Refusal, Rows
from semipath.store.loading import rows as file_rows
from semipath.store.loading.form import DEFAULT_LABEL, STAMP
from semipath.store.loading.indexes import KeyIndexes
from semipath.store.loading.matching import NEW, Labels, StoredEdges, edge_ends, labels_of, match_nodes
from semipath.store.loading.report import LoadReport, counted
from semipath.store.loading.turn import taking_turns
from semipath.store.reading.pull import pull
from semipath.store.reading.shape import Shape

__all__ = ["LoadReport", "load_snapshot"]

BATCH_ROWS = 20_000

_WRITE_ATTEMPTS = 5
_CREATE_NODES = "UNWIND $rows AS row CREATE (n{labels}) SET n = row RETURN collect(id(n))"
_COMPLETE_NODES = "UNWIND $rows AS row MATCH (n) WHERE id(n) = row[0] SET n += row[1], n{labels}"
_CREATE_EDGES = """
UNWIND $rows AS row
MATCH (a) WHERE id(a) = row[0]
MATCH (b) WHERE id(b) = row[1]
CREATE (a)-[r:{type}]->(b) SET r = row[2]
RETURN count(r)
"""


def load_snapshot(graph: Neo4jGraph, snapshot: Snapshot, control: Control | None = None) -> LoadReport:
    """Write `snapshot` into the database. It only adds: nothing is deleted, and no value is overwritten."""
    control = control or Control()
    snapshot = _keyed_by(graph._database.settings.key, snapshot)
    file_rows.check(snapshot)
    graph._clock.read(control)
    with taking_turns(graph._database, control):
        reader = Reader(graph._database, control, graph._clock.read(control).bookmark)
        return _Load(reader, snapshot).run()


def _keyed_by(key: str, snapshot: Snapshot) -> Snapshot:
    if key == snapshot.key or key in snapshot.node_properties:
        return replace(snapshot, key=key)
    return replace(snapshot, node_properties={**snapshot.node_properties, key: snapshot.keys}, key=key)


class _Load:
    def __init__(self, reader: Reader, file: Snapshot) -> None:
        self._reader = reader
        self._file = file
        self._labels = labels_of(file)
        self._node_ids = np.full(file.topology.node_count, NEW, np.int64)
        self._report = LoadReport(warnings=file_rows.notices(file))

    def run(self) -> LoadReport:
        indexes = KeyIndexes.read(self._reader, self._file.key)
        stored = self._pull_stored(indexes)
        stored_edges = StoredEdges(stored)
        matches = match_nodes(self._file.keys.to_list(), self._labels, stored)
        self._create_indexes(indexes, matches == NEW)
        self._complete_nodes(np.flatnonzero(matches != NEW), matches, stored)
        self._create_nodes(np.flatnonzero(matches == NEW))
        self._create_edges(stored_edges)
        return self._report

    def _pull_stored(self, indexes: KeyIndexes) -> Snapshot:
        file = self._file
        labels = indexes.loaded_labels | {DEFAULT_LABEL, *file.labels}
        needs = Needs(None, frozenset([STAMP]), frozenset(file.node_properties), labels)
        shape = replace(Shape.of(needs, file.key), types=frozenset(file.topology.type_names))
        return pull(self._reader, shape).without_loose_edges().snapshot(file.key)

    def _create_indexes(self, indexes: KeyIndexes, is_new: Any) -> None:
        labels = {label for label, mask in self._file.labels.items() if mask.any()}
        if any(new and not own for new, own in zip(is_new.tolist(), self._labels, strict=True)):
            labels.add(DEFAULT_LABEL)
        for label, statement in indexes.statements(labels).items():
            try:
                self._write(statement)
                self._report.indexes_created.append(label)
            except Refusal as refusal:
                if "Forbidden" not in refusal.status:
                    raise
                self._report.warnings.append(f"This account may not index the key of {label}.")

    def _create_nodes(self, nodes: Offsets) -> None:
        for labels, batch in self._batches("Loading nodes", self._by_labels(nodes)):
            cypher, names = _label_cypher(labels or (DEFAULT_LABEL,))
            rows = self._node_rows(self._file, batch)
            self._node_ids[batch] = self._write(_CREATE_NODES.format(labels=cypher), rows=rows, **names)[0][0]
            self._report.nodes_created += len(batch)

    def _complete_nodes(self, nodes: Offsets, matches: Offsets, stored: Snapshot) -> None:
        """Give nodes that are there the labels and properties that they lack."""
        self._node_ids[nodes] = stored.topology.node_ids.numbers[matches[nodes]]
        self._report.nodes_found = len(nodes)
        stored_labels, kept = labels_of(stored), 0
        for labels, batch in self._batches("Comparing nodes", self._by_labels(nodes)):
            rows = []
            pairs = self._node_rows(self._file, batch), self._node_rows(stored, matches[batch])
            for node, wanted, present in zip(batch.tolist(), *pairs, strict=True):
                lacking = {name: value for name, value in wanted.items() if name not in present}
                kept += _contradicts(wanted, present, self._file.key)
                if lacking or not set(labels) <= set(stored_labels[matches[node]]):
                    rows.append([int(self._node_ids[node]), lacking])
            if rows:
                cypher, names = _label_cypher(labels)
                self._write(_COMPLETE_NODES.format(labels=cypher).removesuffix(", n"), rows=rows, **names)
                self._report.nodes_completed += len(rows)
        if kept:
            self._report.warnings.append(
                f"The file gives other values to {counted(kept, 'node')} than the database has. "
                "The database's stay: change them in Cypher, or load into an empty database."
            )

    def _create_edges(self, stored: StoredEdges) -> None:
        file, report = self._file, self._report
        codes = enumerate(file.topology.type_names)
        by_type = {name: np.flatnonzero(file.topology.edge_type == code) for code, name in codes}
        report.types = {name: len(edges) for name, edges in sorted(by_type.items())}
        created = np.zeros(file.topology.edge_count, np.bool_)
        for type_name, batch in self._batches("Loading relationships", by_type):
            columns = {name: column.take(batch) for name, column in file.edge_properties.items()}
            properties = file_rows.property_rows(columns, len(batch))
            stamps = list(map(file_rows.stamp, properties))
            ends = edge_ends(file, self._node_ids, batch)
            new = np.flatnonzero(~stored.claim(ends, stamps))
            rows = [[*ends[row][:2], properties[row] | {STAMP: stamps[row]}] for row in new.tolist()]
            if rows:
                self._write_edges(type_name, rows)
            created[batch[new]] = True
        report.relationships_created = int(created.sum())
        report.relationships_found = len(created) - report.relationships_created
        self._warn_of_rivals(np.flatnonzero(created), stored)

    def _write_edges(self, type_name: str, rows: list[list[Any]]) -> None:
        query = _CREATE_EDGES.format(type=token(type_name, "type"))
        if self._write(query, rows=rows, type=type_name)[0][0] < len(rows):
            raise DatabaseUnavailable("Nodes were deleted while they were being loaded. Load the file again.")

    def _warn_of_rivals(self, created: Offsets, stored: StoredEdges) -> None:
        unclaimed = stored.unclaimed_ends()
        rivals = unclaimed and sum(
            ends in unclaimed for ends in edge_ends(self._file, self._node_ids, created)
        )
        if rivals:
            self._report.warnings.append(
                f"Added {counted(rivals, 'relationship')} beside ones that an earlier load made with other "
                "properties. If this file replaces that one, delete those, or load into an empty database."
            )

    def _by_labels(self, nodes: Offsets) -> dict[Labels, Offsets]:
        groups = defaultdict(list)
        for node in nodes.tolist():
            groups[self._labels[node]].append(node)
        return {labels: np.array(members, np.int64) for labels, members in groups.items()}

    def _node_rows(self, snapshot: Snapshot, nodes: Offsets) -> list[file_rows.Properties]:
        columns = {name: column.take(nodes) for name, column in snapshot.node_properties.items()}
        return file_rows.property_rows(columns, len(nodes))

    def _batches(self, task: str, groups: dict[Any, Offsets]) -> Iterator[tuple[Any, Offsets]]:
        control, done, total = self._reader.control, 0, sum(map(len, groups.values()))
        for group, rows in groups.items():
            for first in range(0, len(rows), BATCH_ROWS):
                control.check()
                batch = rows[first : first + BATCH_ROWS]
                yield group, batch
                done += len(batch)
                control.progress(task, done, total)

    def _write(self, query: str, **parameters: Any) -> Rows:
        for _ in range(_WRITE_ATTEMPTS - 1):
            try:
                return self._commit(query, parameters)
            except Refusal as refusal:
                if not refusal.status.endswith("DeadlockDetected"):
                    raise
        return self._commit(query, parameters)

    def _commit(self, query: str, parameters: dict[str, Any]) -> Rows:
        # We commit, not the server: a batch whose loader has died must not land behind a second run's back.
        with self._reader.database.writing(self._reader.control.remaining()) as (_, transaction):
            rows = list(transaction.run(query, parameters))
            transaction.commit()
            return rows


def _label_cypher(labels: Labels) -> tuple[str, dict[str, str]]:
    names = {f"label{number}": label for number, label in enumerate(labels)}
    return "".join(f":{token(label, parameter)}" for parameter, label in names.items()), names


def _contradicts(wanted: file_rows.Properties, present: file_rows.Properties, key: str) -> bool:
    shared = (wanted.keys() & present.keys()) - {key}
    return any(wanted[name] != present[name] and repr(wanted[name]) != repr(present[name]) for name in shared)
