"""Property values from Bolt, as columns, and back."""

from collections.abc import Sequence
from datetime import timedelta, timezone
from functools import reduce
from typing import Any

import neo4j.spatial
import neo4j.time
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytz

from semipath.arrays import Array, Mask
from semipath.errors import SetupError
from semipath.expressions.kinds import Failure
from semipath.expressions.points import SYSTEMS, Point
from semipath.expressions.temporal import (
    SECOND,
    Date,
    DateTime,
    Duration,
    LocalDateTime,
    LocalTime,
    Time,
    calendar_date,
    zone_of,
)
from semipath.expressions.values import value_of
from semipath.graph.cell_types import datetime_part, struct_part
from semipath.graph.column import Column

_PLAIN = {bool, int, float, str, type(None)}
_DAY = "v.year * 1000 + v.ordinalDay"
_CLOCK = f"(v.hour * 3600 + v.minute * 60 + v.second) * {SECOND} + v.nanosecond"
# The driver takes 90 times as long over a temporal value as over a number, so Cypher takes them apart.
_NUMBERS_OF = {
    "ZONED DATETIME": ["v.epochSeconds", "v.nanosecond"],
    "DATE": [_DAY],
    "LOCAL DATETIME": [_DAY, _CLOCK],
    "DURATION": ["v.months", "v.days", "v.seconds", "v.nanosecondsOfSecond"],
    "LOCAL TIME": [_CLOCK],
    "ZONED TIME": [_CLOCK, "v.offsetSeconds"],
}
_ZONES = "zones: CASE WHEN any(v IN held WHERE v.timezone <> 'Z') THEN [v IN held | v.timezone] END, "
_BY_KIND = "WHEN all(v IN held WHERE v IS :: MAP) THEN held " + " ".join(
    f"WHEN all(v IN held WHERE v IS :: {kind} | MAP) THEN {{kind: '{kind}', {_ZONES * (kind == 'ZONED DATETIME')}"
    f"numbers: [{', '.join(f'[v IN held | {number}]' for number in numbers)}]}}"
    for kind, numbers in _NUMBERS_OF.items()
)


def collected(value: str) -> str:
    """Cypher that gathers a property for `pulled_column`: its values, or their numbers if all are of a temporal kind.

    An empty map stands in for null, which `collect` would drop. No property holds a map, and its fields are null.
    """
    return f"[held IN [collect(coalesce({value}, {{}}))] | CASE {_BY_KIND} ELSE held END][0]"


def pulled_column(pulled: Sequence[Any] | dict[str, Any]) -> Column:
    if not isinstance(pulled, dict):
        return column_of(pulled)
    kind, arrays = pulled["kind"], [pa.array(numbers, pa.int64()) for numbers in pulled["numbers"]]
    present = np.asarray(arrays[0].is_valid())
    first, *rest = (np.asarray(array.fill_null(0)) for array in arrays)
    if kind == "ZONED DATETIME":
        zones = (
            pa.array(pulled["zones"], pa.string()) if pulled["zones"] else pa.nulls(len(present), pa.string())
        )
        try:
            part = datetime_part(present, first, rest[0], zones)
        except Failure as failure:
            raise _unknown_zone(failure) from None
    elif kind == "DATE":
        part = struct_part(Date, present, _epoch_days(first))
    elif kind == "LOCAL DATETIME":
        part = struct_part(
            LocalDateTime, present, _epoch_days(first) * 86_400 + rest[0] // SECOND, rest[0] % SECOND
        )
    else:
        part = struct_part(
            {"DURATION": Duration, "LOCAL TIME": LocalTime, "ZONED TIME": Time}[kind], present, first, *rest
        )
    return Column(len(present), [part])


def column_of(values: Sequence[Any]) -> Column:
    """From the driver's own objects."""
    if set(map(type, values)) <= _PLAIN:
        return Column.from_values(values)
    try:
        return Column.from_values(
            [value if type(value) in _PLAIN else _from_driver(value) for value in values]
        )
    except Failure as failure:
        raise _unknown_zone(failure) from None


def _unknown_zone(failure: Failure) -> SetupError:
    cause = str(failure).partition(". ")[0]
    return SetupError(f"Neo4j holds a value that Python cannot place: {cause}. Upgrade the package tzdata.")


def _epoch_days(packed: Array) -> Array:
    years, days = np.divmod(packed, 1000)
    firsts: Array = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
    return np.asarray(firsts + days - 1)


def _from_driver(value: Any) -> Any:
    if type(value) is list:
        return [_from_driver(item) for item in value]
    if type(value) is dict:
        # The plugin's form of a datetime.
        return DateTime.at(value["second"], value["nanosecond"], zone_of(value["zone"])) if value else None
    if (raw := getattr(value, "raw_data", None)) is None:
        return value_of(value)
    # The driver leaves a stand-in for what Python's calendar cannot hold, with the numbers that Bolt sent.
    match raw.tag, raw.fields:
        case b"D", [days]:
            return Date(days)
        case b"d", [second, nanosecond]:
            return LocalDateTime(second, nanosecond)
        case b"I" | b"i", [second, nanosecond, zone]:
            return DateTime.at(second, nanosecond, zone)
        case b"T", [clock, offset]:
            return Time(clock, offset)
        case b"E", [months, days, seconds, nanoseconds]:
            return Duration.of(months, days, seconds * SECOND + nanoseconds)
    return {"text": str(raw)}


def for_driver(value: Any) -> Any:
    """A column's value as the driver writes it. A year outside 1 to 9999 raises ValueError."""
    match value:
        case list():
            return [for_driver(item) for item in value]
        case Date(days):
            return neo4j.time.Date(*calendar_date(days))
        case LocalTime(clock):
            return neo4j.time.Time.from_ticks(clock)
        case Time(clock, offset):
            return neo4j.time.Time.from_ticks(clock).replace(tzinfo=pytz.FixedOffset(offset // 60))
        case LocalDateTime():
            return neo4j.time.DateTime.combine(
                for_driver(Date(value.epoch_day)), for_driver(LocalTime(value.nano_of_day))
            )
        case DateTime(second, nanosecond, offset, None):
            return for_driver(value.local).replace(tzinfo=timezone(timedelta(seconds=offset)))
        case DateTime(second, nanosecond, _, str(zone)):
            return (
                for_driver(LocalDateTime(second, nanosecond))
                .replace(tzinfo=pytz.UTC)
                .as_timezone(pytz.timezone(zone))
            )
        case Duration(months, days, seconds, nanoseconds):
            return neo4j.time.Duration(months=months, days=days, seconds=seconds, nanoseconds=nanoseconds)
        case Point(srid, coordinates):
            return (neo4j.spatial.WGS84Point if SYSTEMS[srid][2] else neo4j.spatial.CartesianPoint)(
                coordinates
            )
    return value


def differing(first: Column, second: Column) -> Mask:
    """The rows in which two columns of one length differ. NaN equals NaN here, and 1 is not 1.0."""
    differs = np.zeros(len(first), np.bool_)
    for kind in {part.type for part in first.parts + second.parts}:
        left, right = first.part(kind), second.part(kind)
        if not left.equals(right):
            differs |= _differing_values(left, right)
    return differs


def _differing_values(left: pa.Array, right: pa.Array) -> Mask:
    if pa.types.is_struct(left.type):
        fields = map(_differing_values, left.flatten(), right.flatten())
        return reduce(np.logical_or, fields, np.asarray(pc.xor(left.is_null(), right.is_null())))
    if pa.types.is_nested(left.type):
        pairs = zip(left.to_pylist(), right.to_pylist(), strict=True)
        return np.array([repr(one) != repr(other) for one, other in pairs], np.bool_)
    if left.type == pa.float64():
        left, right = left.view(pa.int64()), right.view(pa.int64())
    one_is_missing = pc.xor(left.is_null(), right.is_null())
    differs: Mask = pc.coalesce(pc.not_equal(left, right), one_is_missing).to_numpy(zero_copy_only=False)
    return differs
