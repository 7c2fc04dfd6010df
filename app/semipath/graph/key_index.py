"""Finds live nodes by key: a table for the merged keys, and a small one for those that commits wrote."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Indices
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.rows import ABSENT, NO_ROWS, among, has_row
from semipath.graph.snapshot import Snapshot
from semipath.graph.texts import TextTable

__all__ = ["ABSENT", "KeyIndex", "key_index", "key_text", "warm_keys"]

Key = str | int | float


def key_text(key: Key) -> str:
    """30, 30.0 and "30" are one key; "030" is another."""
    return str(int(key)) if isinstance(key, float) and key.is_integer() else str(key)


class KeyIndex:
    def __init__(self, keys: Column, deleted: Indices = NO_ROWS) -> None:
        base, self._written_rows, written = keys.layers()
        self._base = _table(base)
        self._written = None if written is None else _table(written)
        self._deleted = deleted
        self._is_plain = written is None and not len(deleted)

    @property
    def has_repeats(self) -> bool:
        """False only if no two nodes share a key."""
        return self._base.has_repeats or self._written is not None

    def nodes_with(self, key: Key) -> list[int]:
        """Ascending."""
        text = (key_text(key) if isinstance(key, float) else str(key)).encode(errors="surrogatepass")
        nodes = self._base.rows_with(text)
        if self._is_plain:
            return nodes
        if self._written is not None:
            nodes = [node for node in nodes if not has_row(self._written_rows, node)]
            nodes += [self._written_rows.item(place) for place in self._written.rows_with(text)]
        return sorted(node for node in nodes if not has_row(self._deleted, node))

    def first_nodes(self, keys: Sequence[Key]) -> Indices:
        """The first node with each key, or ABSENT."""
        return self.look_up(keys)[0]

    def look_up(self, keys: Sequence[Key]) -> tuple[Indices, dict[int, list[int]]]:
        """The first node with each key or ABSENT, and by place all the nodes of each key that has several."""
        texts = list(map(_encoded, keys))
        first = self._base.first_rows(texts)
        is_unsure = among(first, self._written_rows) | among(first, self._deleted)
        if self._base.has_repeats:
            is_unsure |= (first != ABSENT) & (self._base.next_row[first] != ABSENT)
        if self._written is not None:
            is_unsure |= self._written.first_rows(texts) != ABSENT
        several = {}
        for place in np.flatnonzero(is_unsure).tolist():
            nodes = self.nodes_with(keys[place])
            first[place] = nodes[0] if nodes else ABSENT
            if len(nodes) > 1:
                several[place] = nodes
        return first, several


_INDEX = Kind[KeyIndex]("the nodes by key", is_lasting=True)
_TABLE = Kind[TextTable]("a column's rows by key", is_lasting=True)


def key_index(snapshot: Snapshot) -> KeyIndex:
    return snapshot.derived.get(
        _INDEX, None, (), lambda: KeyIndex(snapshot.keys, snapshot.topology.deleted_nodes)
    )


def warm_keys(snapshot: Snapshot, like: Snapshot) -> None:
    if like.keys.layers()[0].derived.peek(_TABLE, None):
        key_index(snapshot)


def _encoded(key: Key) -> bytes:
    return key_text(key).encode(errors="surrogatepass")


def _table(keys: Column) -> TextTable:
    def build() -> TextTable:
        parts = [text for part in keys.parts if (text := _as_text(part)) is not None]
        return TextTable(pc.coalesce(*parts) if parts else pa.nulls(len(keys), pa.string()))

    return keys.derived.get(_TABLE, None, (), build)


def _as_text(part: pa.Array) -> pa.Array | None:
    if part.type == pa.float64():
        return pa.array([None if key is None else key_text(key) for key in part.to_pylist()], pa.string())
    return part.cast(pa.string()) if part.type in (pa.int64(), pa.string()) else None
