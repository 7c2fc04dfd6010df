"""How Arrow holds Cypher's temporal values and points: as structs of whole numbers, which lose nothing."""

from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Mask
from semipath.control import paced
from semipath.language.expressions import kinds
from semipath.language.expressions.points import Point
from semipath.language.expressions.temporal import (
    DAY_SECONDS,
    SECOND,
    Date,
    DateTime,
    Duration,
    LocalDateTime,
    LocalTime,
    Temporal,
    Time,
    zone_of,
)
from semipath.language.expressions.values import KIND_OF

_FIELD_TYPES = {
    **dict.fromkeys(("nanosecond", "nanoseconds", "offset", "srid"), pa.int32()),
    **dict.fromkeys(("zone", "text"), pa.string()),
    "coordinates": pa.list_(pa.float64()),
}
UNREAD = pa.struct([("unread", pa.string())])
"""Stands in for a value that expressions have no kind for, such as a vector, and names Cypher's type of it."""

_NANOSECONDS = {"s": SECOND, "ms": 10**6, "us": 1000, "ns": 1}


def struct_type(kind: type, written: bool = False) -> pa.DataType:
    """It has the class's fields, and with `written` the file's `text` last."""
    names = [field.name for field in fields(kind) if field.name != "text"] + ["text"] * written
    return pa.struct([(name, _FIELD_TYPES.get(name, pa.int64())) for name in names])


_TYPES: dict[tuple[type, bool], pa.DataType] = {
    (kind, written): struct_type(kind, written)
    for kind in (Date, LocalTime, Time, LocalDateTime, DateTime, Duration)
    for written in (False, True)
} | {(Point, False): struct_type(Point)}
_CLASSES: dict[pa.DataType, type] = {arrow_type: kind for (kind, _), arrow_type in _TYPES.items()}
_PLAIN_KINDS = {
    pa.bool_(): kinds.BOOLEAN,
    pa.int64(): kinds.INTEGER,
    pa.float64(): kinds.FLOAT,
    pa.string(): kinds.TEXT,
}


def kind_of(arrow_type: pa.DataType) -> int:
    """Of a part that is in Cypher's form."""
    if arrow_type in _CLASSES:
        return KIND_OF[_CLASSES[arrow_type]]
    if pa.types.is_list(arrow_type):
        return kinds.LIST
    return _PLAIN_KINDS.get(arrow_type, kinds.MAP if pa.types.is_struct(arrow_type) else kinds.BYTES)


def written_texts(part: pa.Array) -> pa.Array | None:
    """How a file wrote the part's temporal values, if it did."""
    is_written = part.type in _CLASSES and part.type.names[-1] == "text"
    return pc.struct_field(part, "text") if is_written else None


def encoded(value: Any) -> tuple[pa.DataType, Any] | None:
    """A temporal value, a point or a list of one kind of them, as Arrow takes it."""
    if type(value) is list and value and (first := encoded(value[0])):
        items = [encoded(item) or (None, None) for item in value]
        if all(arrow_type == first[0] for arrow_type, _ in items):
            return pa.list_(first[0]), [item for _, item in items]
    if not isinstance(value, Temporal | Point):
        return None
    arrow_type = _TYPES[type(value), getattr(value, "text", None) is not None]
    return arrow_type, {name: getattr(value, name) for name in arrow_type.names}


def decoded(arrow_type: pa.DataType, values: list[Any]) -> list[Any]:
    """From what Arrow gave for values of this type."""
    if pa.types.is_list(arrow_type) and pa.types.is_struct(arrow_type.value_type):
        return [value and decoded(arrow_type.value_type, value) for value in values]
    if not pa.types.is_struct(arrow_type) or (kind := _CLASSES.get(arrow_type)) is None:
        return values
    if kind is Point:
        return [value and Point(value["srid"], tuple(value["coordinates"])) for value in values]
    return [value and kind(**value) for value in values]


def struct_part(kind: type, present: Mask, *columns: Any) -> pa.Array:
    """From an array for each of the class's fields in order, and perhaps one more of a file's texts."""
    arrow_type = _TYPES[kind, len(columns) > _TYPES[kind, False].num_fields]
    arrays = [
        (column if isinstance(column, pa.Array) else pa.array(column)).cast(field.type)
        for column, field in zip(columns, arrow_type, strict=True)
    ]
    return pa.StructArray.from_arrays(arrays, fields=list(arrow_type), mask=pa.array(~present))


def whole_numbers(part: pa.Array, field: str | None = None) -> Array:
    """Of a part or of one of its fields, with 0 for null."""
    numbers = part if field is None else pc.struct_field(part, field)
    if numbers.type == pa.bool_() and not numbers.null_count:
        return np.asarray(numbers).astype(np.int64)
    return np.asarray(numbers.cast(pa.int64()).fill_null(0))


def in_cyphers_form(part: pa.Array) -> pa.Array:
    """Arrow's own temporal types, which Parquet files and data frames bring, become the structs."""
    arrow_type = part.type
    if not pa.types.is_temporal(arrow_type) or pa.types.is_interval(arrow_type):
        return part
    present = np.asarray(part.is_valid())
    ticks = whole_numbers(part.view(pa.int32() if arrow_type.bit_width == 32 else pa.int64()))
    if pa.types.is_date(arrow_type):
        return struct_part(Date, present, ticks if arrow_type == pa.date32() else ticks // 86_400_000)
    tick = _NANOSECONDS[arrow_type.unit]
    if pa.types.is_time(arrow_type):
        return struct_part(LocalTime, present, ticks * tick)
    seconds, fraction = np.divmod(ticks, SECOND // tick)
    if pa.types.is_duration(arrow_type):
        days, seconds = np.divmod(seconds, DAY_SECONDS)
        return struct_part(Duration, present, np.zeros_like(days), days, seconds, fraction * tick)
    if arrow_type.tz is None:
        return struct_part(LocalDateTime, present, seconds, fraction * tick)
    zones = pa.repeat("Z" if arrow_type.tz == "UTC" else arrow_type.tz, len(part))
    return datetime_part(present, seconds, fraction * tick, zones)


def datetime_part(present: Mask, seconds: Array, nanoseconds: Array, zones: pa.Array) -> pa.Array:
    """`zones` has each instant's offset or its zone's name, as text."""
    encoded = zones.fill_null("Z").dictionary_encode()
    codes, distinct = np.asarray(encoded.indices), [*map(zone_of, encoded.dictionary.to_pylist())]
    offsets = np.array([zone if isinstance(zone, int) else 0 for zone in distinct], np.int32)[codes]
    names = [zone if isinstance(zone, str) else None for zone in distinct]
    for code, name in enumerate(names):
        if name:
            rows = np.flatnonzero(codes == code)
            offsets[rows] = _offsets(seconds[rows], name)
    return struct_part(
        DateTime, present, seconds, nanoseconds, offsets, pa.array(names, pa.string()).take(codes)
    )


def _offsets(instants: Array, zone: str) -> Array:
    """Asked once a day, but on the days when the clocks change. Arrow's own rules for zones end in 2037."""

    def at(seconds: Array) -> Array:
        return np.array([DateTime.at(second, 0, zone).offset for second in paced(seconds.tolist())], np.int32)

    days, places = np.unique(instants // DAY_SECONDS, return_inverse=True)
    early, late = at(days * DAY_SECONDS), at((days + 1) * DAY_SECONDS - 1)
    offsets: Array = early[places]
    changing = np.flatnonzero((early != late)[places])
    offsets[changing] = at(instants[changing])
    return offsets
