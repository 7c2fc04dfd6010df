"""Recognises what Semipath 0.1 loaded from a file that it read otherwise."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Mask, Offsets
from semipath.errors import FileError
from semipath.formats.assembly import Edges, FileGraph
from semipath.formats.notices import FileWarning
from semipath.graph.cell_types import written_texts
from semipath.graph.column import Column
from semipath.graph.node_indexes import key_text
from semipath.graph.snapshot import Snapshot
from semipath.store.loading import rows
from semipath.store.loading.matching import NEW, Ends, StoredEdges

_BATCH_ROWS = 20_000


@dataclass(frozen=True)
class EarlierReading:
    file: Snapshot
    edges: Edges

    @classmethod
    def of(cls, file: FileGraph) -> "EarlierReading | None":
        """None if it is today's, or if 0.1 refused the file."""
        try:
            with warnings.catch_warnings(action="ignore", category=FileWarning):
                return cls(file.snapshot, file.earlier()) if file.earlier else None
        except FileError:
            return None

    @property
    def types(self) -> set[str]:
        return set(self._types.unique().to_pylist())

    @cached_property
    def _types(self) -> pa.Array:
        return self.edges.type_names()

    def claim(self, stored: StoredEdges, node_ids: Offsets) -> tuple[Mask, int]:
        """Which of the file's relationships are stored in this reading, and how many of those differ from today's."""
        topology, found, outdated = self.file.topology, np.zeros(len(self.edges), np.bool_), 0
        for batch in _batches(np.flatnonzero(~self._moved())):
            ends = self._ends(batch, node_ids[topology.tail[batch]], node_ids[topology.head[batch]])
            stamps = rows.stamps(self.edges.properties, batch)
            found[batch] = claimed = stored.claim(ends, stamps)
            types = [topology.type_names[code] for code in topology.edge_type[batch].tolist()]
            today = zip(types, rows.stamps(self.file.edge_properties, batch), strict=True)
            before = zip((each[2] for each in ends), stamps, strict=True)
            outdated += sum(
                bool(is_stored) and a != b for is_stored, a, b in zip(claimed, before, today, strict=True)
            )
        return found, outdated

    def refuse_other_nodes(self, stored: StoredEdges, graph: Snapshot) -> None:
        """Under other keys, the whole file would be loaded once more."""
        moved = np.flatnonzero(self._moved())
        if not len(moved):
            return
        numbers = dict(
            zip(map(key_text, graph.keys.to_list()), graph.topology.node_ids.numbers.tolist(), strict=True)
        )
        found = 0
        for batch in _batches(moved):
            tails, heads = (
                np.array([numbers.get(key, NEW) for key in keys.take(batch).to_pylist()])
                for keys in (self.edges.sources, self.edges.targets)
            )
            found += stored.count(self._ends(batch, tails, heads), rows.stamps(self.edges.properties, batch))
        if 2 * found > len(moved):
            row = int(moved[0])
            old, new = self.edges.sources[row].as_py(), self.file.keys.value(self.file.topology.tail[row])
            raise FileError(
                f"The database already has the relationships of {self.edges.name}, between nodes with other keys "
                f"(such as {old!r:.60} for {new!r:.60}), so this load would double them. Delete those nodes, or "
                "load into an empty database. Nothing was loaded."
            )

    def _moved(self) -> Mask:
        keys, topology = self.file.keys.part(pa.string()), self.file.topology
        same = pc.and_(
            pc.equal(keys.take(topology.tail), self.edges.sources),
            pc.equal(keys.take(topology.head), self.edges.targets),
        )
        return ~np.array(same.fill_null(False), np.bool_)

    def _ends(self, batch: Offsets, tails: Offsets, heads: Offsets) -> list[Ends]:
        types = self._types.take(batch).to_pylist()
        return list(zip(tails.tolist(), heads.tolist(), types, strict=True))


def written_temporals(columns: Mapping[str, Column]) -> list[str]:
    """The columns of temporal values, or of lists of them, that were read from a file's text."""
    return [
        name
        for name, column in columns.items()
        if any(written_texts(_items(part)) is not None for part in column.parts)
    ]


def stored_as_text(file: Snapshot, stored: Snapshot) -> list[str]:
    """Those of them that are text in the database, and nowhere in the file."""
    pairs = (file.edge_properties, stored.edge_column), (file.node_properties, stored.node_column)
    return [
        name
        for columns, stored_column in pairs
        for name in written_temporals(columns)
        if _has_text(stored_column(name)) and not _has_text(columns[name])
    ]


def _has_text(column: Column) -> bool:
    return any(_items(part).type == pa.string() for part in column.parts)


def _items(part: pa.Array) -> pa.Array:
    return part.flatten() if pa.types.is_list(part.type) else part


def _batches(edges: Offsets) -> list[Offsets]:
    return [edges[first : first + _BATCH_ROWS] for first in range(0, len(edges), _BATCH_ROWS)]
