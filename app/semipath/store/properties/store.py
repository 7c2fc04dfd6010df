"""Brings a property in line with an answer, and keeps the record by which it can be removed again."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Indices
from semipath.control import Control
from semipath.folders import jobs_home
from semipath.graph.element_ids import ElementIds
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import CommitPoint
from semipath.journal import locked, storing
from semipath.store.clock import Clock
from semipath.store.database import Counters, Database
from semipath.store.memos.format import native
from semipath.store.properties.record import Record, Values
from semipath.store.properties.writer import PropertyWriter


class Neo4jProperties:
    """The records lie beside the jobs of the graph whose `identity` this is."""

    def __init__(self, database: Database, clock: Clock, counters: Counters, identity: str) -> None:
        self.writable = database.settings.writable
        self.jobs_dir = jobs_home()
        self.database, self.clock, self.counters, self._identity = database, clock, counters, identity

    def written_by(self, question: str, name: str) -> "Neo4jProperty":
        return Neo4jProperty(self, name, Record(self._folder(name) / f"{question}.values"))

    def remove_all(self, name: str, control: Control) -> int:
        paths = sorted(self._folder(name).glob("*.values"))
        return sum(Neo4jProperty(self, name, Record(path)).remove(control) for path in paths)

    def only_written(self, earlier: CommitPoint, later: CommitPoint) -> frozenset[str] | None:
        is_by_clock = earlier.epoch is None and later.epoch is None
        return self.clock.written_between(earlier.number, later.number) if is_by_clock else None

    def _folder(self, name: str) -> Path:
        # A property's name may be no name for a folder.
        digest = hashlib.sha256(name.encode()).hexdigest()[:16]
        return self.jobs_dir / f"graph-{self._identity}" / "written" / digest


class Neo4jProperty:
    """One property, as one question writes it."""

    def __init__(self, store: Neo4jProperties, name: str, record: Record) -> None:
        self._store, self._name, self._record = store, name, record

    def write(
        self,
        values: Mapping[str, Any],
        snapshot: Snapshot,
        of_relationships: bool,
        is_whole: bool,
        control: Control,
    ) -> dict[str, int]:
        with storing(self._record.path):
            for folder in reversed(self._record.path.parents[:3]):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with locked(self._record.path.with_suffix(".lock"), control):
            self._record.read()
            wanted = self._record.steadied(values)
            wanted |= dict.fromkeys(self._record.elements() - wanted.keys() if is_whole else ())
            return self._write(wanted, snapshot, of_relationships, control)

    def remove(self, control: Control) -> int:
        if not self._record.path.exists():
            return 0
        with locked(self._record.path.with_suffix(".lock"), control):
            self._record.read()
            wanted = dict.fromkeys(self._record.elements())
            return self._write(wanted, None, self._record.of_relationships, control)["removed"]

    def _write(
        self, wanted: Values, snapshot: Snapshot | None, of_relationships: bool, control: Control
    ) -> dict[str, int]:
        record, store = self._record, self._store
        kept = [element for element, value in wanted.items() if value is not None]
        gone = (
            [element for element, value in wanted.items() if value is None] if len(kept) < len(wanted) else []
        )
        writer = PropertyWriter(store.database, store.clock, self._name, of_relationships, control)
        record.begin(wanted, of_relationships)
        counts = {
            "set": 0,
            "removed": writer.remove(gone, [_for_cypher(record.possible_values(one)) for one in gone]),
        }
        if snapshot is not None:
            values = _for_cypher([*map(wanted.get, kept)])
            counts["set"] = writer.set(kept, values, _identities(snapshot, kept, of_relationships))
        record.confirm()
        for name, count in counts.items():
            store.counters.add(f"properties_{name}", count)
        return counts


def _for_cypher(values: list[Any]) -> list[Any]:
    return values if set(map(type, values)) <= {int, float, bool} else [*map(native, values)]


def _identities(snapshot: Snapshot, element_ids: list[str], of_relationships: bool) -> list[Any]:
    topology = snapshot.topology
    if of_relationships:
        edges = _rows(topology.edge_ids, element_ids)
        return list(
            topology.node_ids.numbers[np.stack([topology.tail[edges], topology.head[edges]], 1)].tolist()
        )
    keys, plain = snapshot.keys.take(_rows(topology.node_ids, element_ids)), np.full(len(element_ids), None)
    for part in keys.parts:
        if part.type in (pa.int64(), pa.string()):
            plain[np.asarray(part.is_valid())] = np.asarray(part.drop_null())
    return list(plain.tolist())


def _rows(ids: ElementIds, element_ids: list[str]) -> Indices:
    if ids.texts is not None:
        live = ids.live_rows()
        return np.asarray(
            live[np.asarray(pc.index_in(pa.array(element_ids, ids.texts.type), ids.texts.take(live)))]
        )
    digits = pc.utf8_slice_codeunits(pa.array(element_ids, pa.string()), len(ids.prefix))
    return ids.rows_of(np.asarray(digits.cast(pa.int64())))
