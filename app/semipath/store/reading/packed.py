"""Relationships as columns of bytes from the plugin, which spares both sides an object for each value."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from semipath.arrays import Array
from semipath.graph.column import Column
from semipath.store.database import Reader
from semipath.store.failures import Refusal
from semipath.store.reading.chunks import Scan
from semipath.store.reading.columns import EdgeColumns
from semipath.store.reading.table import Table

_CALL = "CALL semipath.internal.relationships($type, $properties, $isCommon) YIELD words, kinds RETURN words, kinds"
_INTEGER, _FLOAT, _OTHER = 1, 2, 3
# Fewer values are not worth a call that a server without the plugin refuses.
LEAST_VALUES = 100_000
# One call shows no progress, and its bytes are held twice.
_MOST_VALUES = 32_000_000


def may_be_packed(scan: Scan) -> bool:
    columns = scan.columns
    has_one_type = isinstance(columns, EdgeColumns) and columns.only_type is not None
    return has_one_type and LEAST_VALUES <= scan.count * columns.width <= _MOST_VALUES


def read_packed(reader: Reader, scan: Scan) -> Table | None:
    """None leaves the scan to Cypher: the server has no plugin or refuses, or some property is no number."""
    columns = scan.columns
    assert isinstance(columns, EdgeColumns)
    names = sorted(columns.shape.edge_properties)
    reader = replace(reader, waits_for_transaction=False, waits_for_memory=False)
    try:
        [[stored]] = reader.read_here("MATCH ()-[r]->() RETURN count(r)", {})
        given = {"type": columns.only_type, "properties": names, "isCommon": 2 * scan.count > stored}
        blocks = reader.read_here(_CALL, given)
    except Refusal:
        return None
    words, kinds = (b"".join(block[name] for block in blocks) for name in ("words", "kinds"))
    if _OTHER in kinds:
        return None
    rows = np.frombuffer(words, "<i8").reshape(-1, 3 + len(names))
    row_kinds = np.frombuffer(kinds, np.uint8).reshape(len(rows), len(names))
    properties = {name: _column(rows[:, 3 + at], row_kinds[:, at]) for at, name in enumerate(names)}
    if not columns.joined:
        return Table(rows[:, 0], {}, properties)
    kind = np.full(len(rows), columns.type_names.index(columns.only_type), np.int32)
    return Table(rows[:, 0], {"tail": rows[:, 1], "head": rows[:, 2], "type": kind}, properties)


def _column(words: Array, kinds: Array) -> Column:
    parts = []
    for kind, numbers in ((_INTEGER, words), (_FLOAT, words.view("<f8"))):
        is_other = kinds != kind
        if not is_other.all():
            parts.append(pa.array(np.ascontiguousarray(numbers), mask=is_other if is_other.any() else None))
    return Column(len(words), parts)
