"""Finds nodes by key, or by the value of any property, with no scan after the first time.

Each index has a large table for a column's merged rows, and a small one for the rows that commits wrote.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Indices
from semipath.control import checkpoint, paced
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.rows import ABSENT, NO_ROWS, among, has_row
from semipath.graph.snapshot import Snapshot
from semipath.graph.texts import TextTable
from semipath.language.expressions import kinds
from semipath.language.expressions.comparing import as_text, equal
from semipath.language.expressions.temporal_text import temporal_or_none
from semipath.language.expressions.values import Given, value_of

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


_PLAIN_KINDS = {pa.int64(): (int,), pa.string(): (str, Given)}


def nodes_where(snapshot: Snapshot, name: str, value: Any) -> Indices:
    """The live nodes, ascending, whose property equals `value` as in Cypher."""
    if snapshot.composed and type(value) is str:
        value = normalize("NFC", value)
    nodes = rows_equal_to(snapshot.node_column(name), value)
    deleted = snapshot.topology.deleted_nodes
    return nodes[~among(nodes, deleted)] if len(deleted) else nodes


def rows_equal_to(column: Column, value: Any) -> Indices:
    if type(value) is int and not -(2**63) <= value < 2**63:
        value = str(value)
    base, patched, values = column.layers()
    rows = base.derived.get(_VALUE_INDEX, None, (), lambda: _ValueIndex(base)).rows(value_of(value))
    if values is None:
        return rows
    return np.sort(np.concatenate([rows[~among(rows, patched)], patched[rows_equal_to(values, value)]]))


class _ValueIndex:
    """Groups of rows that share a value, found by the value's hash."""

    def __init__(self, column: Column) -> None:
        groups = np.full(len(column), -1, np.int32)
        distinct: list[Column] = []
        for part in column.typed.parts:
            present = np.flatnonzero(np.asarray(part.is_valid()))
            values, codes = part.drop_null(), np.arange(len(present))
            if not pa.types.is_nested(part.type):
                encoded = values.dictionary_encode()
                values, codes = encoded.dictionary, np.asarray(encoded.indices)
            groups[present] = codes + sum(map(len, distinct))
            distinct.append(Column(len(values), [values]))
            checkpoint()
        joined = Column.concatenate(distinct)
        # Arrays and not a column, which the cache would take for a part of the graph.
        self._count, self._parts = len(joined), joined.parts
        self._rows = np.argsort(groups, kind="stable").astype(np.int32)
        self._rows.flags.writeable = False
        self._starts = np.cumsum(np.bincount(groups + 1, minlength=1), dtype=np.int32)
        values = joined.to_list()
        hashes = np.fromiter(map(_hash, paced(values)), np.int64, len(values))
        owners = np.arange(len(values), dtype=np.int32)
        self._may_hold_temporals = any(pa.types.is_struct(part.type) for part in joined.parts)
        if self._may_hold_temporals:
            written = [group for group, value in enumerate(values) if getattr(value, "text", None)]
            hashes = np.append(hashes, np.array([hash(values[group].text) for group in written], np.int64))
            owners = np.append(owners, np.array(written, np.int32))
        order = np.argsort(hashes)
        self._hashes, self._owners = hashes[order], owners[order]
        self.nbytes = joined.nbytes + self._rows.nbytes + 2 * self._hashes.nbytes

        self._plain_kinds = _PLAIN_KINDS.get(joined.parts[0].type, ()) if len(joined.parts) == 1 else ()

    def rows(self, value: Any) -> Indices:
        if type(value) in self._plain_kinds:
            return self._plain_rows(value)
        hashes = {_hash(value), _hash(as_text(value))}
        if type(value) is Given and self._may_hold_temporals:
            hashes.update(hash(temporal_or_none(kind, value)) for kind in kinds.MAKERS)
        groups: set[int] = set()
        for wanted in hashes - {hash(None)}:
            begin, end = self._hashes.searchsorted(wanted), self._hashes.searchsorted(wanted, "right")
            groups.update(self._owners[begin:end].tolist())
        values = Column(self._count, self._parts)
        found = [
            self._rows[self._starts[group] : self._starts[group + 1]]
            for group in paced(groups)
            if equal(value_of(values.value(group)), value)
        ]
        return found[0] if len(found) == 1 else np.sort(np.concatenate([NO_ROWS, *found]))

    def _plain_rows(self, value: int | str) -> Indices:
        """Where the column holds only the value's own kind, Python's equality is Cypher's."""
        hashes, wanted = self._hashes.data, hash(value)
        for place in range(bisect_left(hashes, wanted), len(hashes)):
            if hashes[place] != wanted:
                break
            if self._parts[0][group := self._owners.item(place)].as_py() == value:
                return self._rows[self._starts.item(group) : self._starts.item(group + 1)]
        return NO_ROWS


_VALUE_INDEX = Kind[_ValueIndex]("a column's rows by value")


def _hash(value: Any) -> int:
    if type(value) is list:
        # An item that may equal another kind's value tells nothing.
        return hash(tuple(item if type(item) in (bool, int, float) else None for item in value))
    return len(value) if type(value) is dict else hash(value)
