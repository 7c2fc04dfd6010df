"""Property values from Bolt, as columns, and back."""

from collections.abc import Sequence
from datetime import timedelta, timezone
from typing import Any

import neo4j.spatial
import neo4j.time
import numpy as np
import pyarrow as pa
import pytz
from neo4j.types import UnsupportedType
from neo4j.vector import Vector

from semipath.arrays import Array
from semipath.control import paced
from semipath.errors import SetupError
from semipath.graph.cell_types import datetime_part, struct_part, whole_numbers
from semipath.graph.column import Column
from semipath.language.expressions.kinds import DURATION, LOCAL_TIME, TIME, Failure
from semipath.language.expressions.points import SYSTEMS, Point
from semipath.language.expressions.temporal import (
    SECOND,
    Date,
    DateTime,
    Duration,
    LocalDateTime,
    LocalTime,
    Temporal,
    Time,
    calendar_date,
    zone_of,
)
from semipath.language.expressions.temporal_text import parse_temporal
from semipath.language.expressions.values import value_of

_PLAIN = {bool, int, float, str, type(None)}
# The driver takes 90 times as long over a temporal value as over a number, so Cypher takes them apart. Times of day
# and durations repeat, and come as text: each case here adds to the time that Neo4j spends planning every pull.
# epochSeconds is a second late for some instants before 1970, and epochMillis overflows in the furthest years.
_TAKEN_APART = """CASE
WHEN all(v IN held WHERE v IS :: LOCAL TIME | ZONED TIME | DURATION | MAP) THEN {texts: toStringList(held)}
WHEN all(v IN held WHERE v IS :: DATE | MAP) THEN {days: [v IN held | v.year * 1000 + v.ordinalDay]}
WHEN any(v IN held WHERE CASE WHEN v IS :: ZONED DATETIME | LOCAL DATETIME | MAP THEN abs(v.year) > 99999999
  ELSE true END) THEN held
WHEN all(v IN held WHERE v IS :: ZONED DATETIME | MAP) THEN [zone IN [coalesce(held[0].timezone, 'Z')] | {
  millis: [v IN held | v.epochMillis], nanoseconds: [v IN held | v.nanosecond],
  zones: CASE WHEN any(v IN held WHERE v.timezone <> zone) THEN [v IN held | v.timezone] ELSE zone END}][0]
WHEN all(v IN held WHERE v IS :: LOCAL DATETIME | MAP) THEN {
  millis: [v IN held | CASE WHEN v <> {} THEN datetime(v).epochMillis END], nanoseconds: [v IN held | v.nanosecond]}
ELSE held END"""


def collected(values: Sequence[str]) -> str:
    """Cypher for a list that has what `pulled_column` takes, for each of these properties.

    An empty map stands in for null, which `collect` would drop. No property holds a map, and its fields are null.
    """
    lists = ", ".join(f"collect(coalesce({value}, {{}}))" for value in values)
    return f"[held IN [{lists}] | {_TAKEN_APART}]" if values else "[]"


def pulled_column(pulled: Sequence[Any] | dict[str, Any]) -> Column:
    if not isinstance(pulled, dict):
        return column_of(pulled)
    if "texts" in pulled:
        texts = pa.array(pulled["texts"], pa.string()).dictionary_encode()
        return Column.from_values([*map(_from_text, paced(texts.dictionary.to_pylist()))]).take(texts.indices)
    numbers = pa.array(pulled.get("days") or pulled["millis"], pa.int64())
    present, first = np.asarray(numbers.is_valid()), whole_numbers(numbers)
    if "days" in pulled:
        return Column(len(present), [struct_part(Date, present, _epoch_days(first))])
    nanoseconds = whole_numbers(pa.array(pulled["nanoseconds"], pa.int64()))
    if "zones" not in pulled:
        return Column(len(present), [struct_part(LocalDateTime, present, first // 1000, nanoseconds)])
    zones = pulled["zones"]
    zones = pa.repeat(zones, len(present)) if isinstance(zones, str) else pa.array(zones, pa.string())
    try:
        return Column(len(present), [datetime_part(present, first // 1000, nanoseconds, zones)])
    except Failure as failure:
        raise _unknown_zone(failure) from None


def _from_text(text: str) -> Temporal:
    has_offset = not set(text).isdisjoint("Z+-")
    return parse_temporal(DURATION if text[0] == "P" else TIME if has_offset else LOCAL_TIME, text)


def column_of(values: Sequence[Any]) -> Column:
    """From the driver's own objects. A UUID becomes its text, and a vector the stand-in `UNREAD`."""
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
    first = value[0] if type(value) is list and value else value
    if isinstance(first, Vector | UnsupportedType):
        return {"unread": "VECTOR" if isinstance(first, Vector) else first.name}
    if type(value) is list:
        return [_from_driver(item) for item in value]
    if type(value) is dict and "unread" in value:
        # The plugin's log has it in this form already.
        return value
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
