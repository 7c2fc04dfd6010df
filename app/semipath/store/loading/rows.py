"""Checks a whole graph against what Neo4j can store, and turns its columns into rows."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time, timedelta
from hashlib import blake2b
from typing import Any

import pyarrow as pa

from semipath.arrays import Array
from semipath.errors import FileError
from semipath.formats.table import python_values
from semipath.graph.column import Column
from semipath.graph.node_indexes import key_text
from semipath.graph.snapshot import MEMO_TYPE, Snapshot
from semipath.language.expressions.points import Point
from semipath.language.expressions.temporal import Date, DateTime, LocalDateTime, Temporal, epoch_day
from semipath.language.expressions.values import text_of
from semipath.store.loading.form import FORMAT, STAMP
from semipath.store.reading.values import for_driver

Properties = dict[str, Any]

KEY_KINDS = (str, int, float)

# The default limits of a server: an index entry holds about 8 kB, and a name 16,383 characters.
_MOST_KEY_BYTES = 8000
_MOST_NAME_LENGTH = 16_383
_SCALARS = (bool, int, float, str, date, time, timedelta, Temporal, Point)
_PLAIN = {bool, int, float, str, type(None)}
# The years that the driver can write.
_DAYS = range(epoch_day(1, 1, 1), epoch_day(10_000, 1, 1))


def _text(value: Any) -> str:
    return text_of(value) if isinstance(value, Point) else str(value)


_encode = json.JSONEncoder(separators=(",", ":"), default=_text, check_circular=False).encode


def check(snapshot: Snapshot) -> None:
    _check_names("relationship type", snapshot.topology.type_names)
    _check_names("label", snapshot.labels)
    _check_names("property", [*snapshot.node_properties, *snapshot.edge_properties])
    seen: set[str] = set()
    for row, key in enumerate(snapshot.keys.to_list(), 1):
        if type(key) not in KEY_KINDS or key_text(key) in seen:
            fault = "no id" if key is None else f"the id {key!r}, which is not unique, or no text or number"
            raise FileError(f"Node {row} has {fault}. Give each node an id of its own. Nothing was loaded.")
        if isinstance(key, str) and len(key.encode()) > _MOST_KEY_BYTES:
            raise FileError(
                f"The id of node {row} ({key[:30]}…) is longer than the {_MOST_KEY_BYTES:,} bytes that Neo4j "
                "can index. Shorten it. Nothing was loaded."
            )
        seen.add(key_text(key))


def notices(snapshot: Snapshot) -> list[str]:
    """What will not be stored or read quite as the file has it."""
    columns = [*snapshot.node_properties.items(), *snapshot.edge_properties.items()]
    found = [
        f"Neo4j cannot store some values of `{name}` (maps, nested lists, lists with gaps, years past "
        "9999), so those are stored as JSON text."
        for name, column in columns
        if not _is_plain(column) and not all(map(_fits, python_values(column)))
    ]
    if MEMO_TYPE in snapshot.topology.type_names:
        found.append(f"No pattern walks a {MEMO_TYPE} relationship, as memos have that type. Rename it.")
    return found


def values_of(columns: Mapping[str, Column], rows: Array) -> dict[str, list[Any]]:
    """For each property, in order of name, what to store in each of `rows`."""
    values = {}
    for name in sorted(columns.keys() - {STAMP}):
        column = columns[name].take(rows)
        if column.parts:
            values[name] = (
                column.to_list() if _is_plain(column) else list(map(_storable, python_values(column)))
            )
    return values


def for_neo4j(values: Sequence[Any]) -> Sequence[Any]:
    """With the driver's own kinds for temporal values and points."""
    return values if set(map(type, values)) <= _PLAIN else list(map(for_driver, values))


def by_row(values: Mapping[str, Sequence[Any]], length: int) -> list[Properties]:
    rows: list[Properties] = [{} for _ in range(length)]
    for name, column in values.items():
        for row, value in zip(rows, column, strict=True):
            if value is not None:
                row[name] = value
    return rows


def stamp(properties: Properties) -> str:
    """The stored form's version, and a digest of what the file said. Later loads must get the same."""
    return f"{FORMAT}:{blake2b(_encode(properties).encode(), digest_size=8).hexdigest()}"


def stamps(columns: Mapping[str, Column], rows: Array) -> list[str]:
    return list(map(stamp, by_row(values_of(columns, rows), len(rows))))


def _check_names(what: str, names: Iterable[str]) -> None:
    for name in names:
        if not name or "\0" in name or len(name) > _MOST_NAME_LENGTH:
            raise FileError(
                f"Neo4j cannot name a {what} {name[:30]!r}: a name has 1 to {_MOST_NAME_LENGTH:,} "
                "characters, none of them NUL. Rename it. Nothing was loaded."
            )


def _is_plain(column: Column) -> bool:
    return all(part.type in (pa.bool_(), pa.int64(), pa.float64(), pa.string()) for part in column.parts)


def _fits(value: Any) -> bool:
    if isinstance(value, list):
        return len(set(map(type, value))) <= 1 and all(
            isinstance(item, _SCALARS) and _fits(item) for item in value
        )
    if isinstance(value, DateTime):
        return _fits(value.local) and _fits(LocalDateTime(value.epoch_second, 0))
    if isinstance(value, Date | LocalDateTime):
        return value.epoch_day in _DAYS
    return value is None or isinstance(value, (*_SCALARS, bytes))


def _storable(value: Any) -> Any:
    if _fits(value):
        return value
    return str(value) if isinstance(value, Temporal) else json.dumps(value, default=_text, ensure_ascii=False)
