"""The values of expressions: how Python's and the driver's objects become them, and how they are written."""

import datetime
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np

from semipath.language.expressions import kinds
from semipath.language.expressions.kinds import Failure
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
    epoch_day,
)

_MOST_NESTING = 32


class Given(str):
    """Text from a parameter. JSON has no dates, so beside a temporal value it is read as one."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Node:
    element_id: str


KIND_OF: dict[type, int] = {
    type(None): kinds.NULL,
    bool: kinds.BOOLEAN,
    int: kinds.INTEGER,
    float: kinds.FLOAT,
    str: kinds.TEXT,
    Given: kinds.TEXT,
    Node: kinds.NODE,
    Point: kinds.POINT,
    list: kinds.LIST,
    dict: kinds.MAP,
    bytes: kinds.BYTES,
    **{each: each.kind for each in (Date, LocalTime, Time, LocalDateTime, DateTime, Duration)},
}
_AS_THEY_ARE = KIND_OF.keys() - {int, list, dict}


def value_of(thing: Any, depth: int = 0) -> Any:
    """From Python's, NumPy's or the Neo4j driver's own kinds."""
    if type(thing) in _AS_THEY_ARE:
        return thing
    if type(thing) is int:
        if not -(2**63) <= thing < 2**63:
            raise Failure("a whole number has more than 64 bits. Pass it as a float or as text")
        return thing
    if depth > _MOST_NESTING:
        raise Failure(f"lists and maps are nested more than {_MOST_NESTING} deep. Flatten them")
    if isinstance(element_id := getattr(thing, "element_id", None), str):
        return Node(element_id)
    if isinstance(thing, Mapping):
        return {str(name): value_of(item, depth + 1) for name, item in thing.items()}
    if (special := _temporal_or_point(thing)) is not None:
        return special
    if isinstance(thing, np.datetime64 | np.timedelta64):
        return _from_numpy(thing)
    if isinstance(thing, np.generic | np.ndarray):
        return value_of(thing.tolist(), depth + 1)
    if isinstance(thing, list | tuple | set | frozenset | range):
        return [value_of(item, depth + 1) for item in thing]
    if isinstance(thing, numbers.Integral):
        return value_of(int(thing))
    if isinstance(thing, numbers.Real | Decimal):
        return float(thing)
    if isinstance(thing, str):
        return str.__str__(thing)
    if isinstance(thing, UUID):
        return str(thing)
    if isinstance(thing, bytearray):
        return bytes(thing)
    raise Failure(f"Cypher has no value like a {type(thing).__name__}. Pass a number, text, a date or a list")


def _temporal_or_point(thing: Any) -> Temporal | Point | None:
    """The driver's classes are known by their attributes, so that this layer need not import it."""
    if isinstance(thing, datetime.timedelta):
        fraction = thing.microseconds * 1000 + getattr(thing, "nanoseconds", 0)
        return Duration.of(0, thing.days, thing.seconds * SECOND + fraction)
    if hasattr(thing, "months") and hasattr(thing, "nanoseconds"):
        return Duration.of(
            thing.months, thing.days, getattr(thing, "seconds", 0) * SECOND + thing.nanoseconds
        )
    if getattr(thing, "srid", None) in SYSTEMS:
        return Point(thing.srid, tuple(map(float, thing)))
    has_day, has_clock = (type(getattr(thing, name, None)) is int for name in ("day", "second"))
    day = epoch_day(thing.year, thing.month, thing.day) if has_day else 0
    if not has_clock:
        return Date(day) if has_day else None
    clock = (thing.hour * 3600 + thing.minute * 60 + thing.second) * SECOND
    clock += getattr(thing, "microsecond", 0) * 1000 + getattr(thing, "nanosecond", 0)
    if (ahead := thing.utcoffset()) is None:
        return LocalDateTime.of(day, clock) if has_day else LocalTime(clock)
    offset = int(ahead.total_seconds())
    if not has_day:
        return Time(clock, offset)
    moment = DateTime.shown(LocalDateTime.of(day, clock), offset)
    # The driver gives one and the same object for the offset Z and for the zone named UTC.
    zone = getattr(thing.tzinfo, "key", None) or getattr(thing.tzinfo, "zone", None)
    return moment if zone in (None, "UTC") else DateTime.at(moment.epoch_second, moment.nanosecond, zone)


def _from_numpy(thing: Any) -> Any:
    if np.datetime_data(thing.dtype)[0] != "ns" or np.isnat(thing):
        return value_of(thing.item())
    if isinstance(thing, np.datetime64):
        return LocalDateTime.of(0, int(thing.astype(np.int64)))
    return Duration.of(0, *divmod(int(thing.astype(np.int64)), 86_400 * SECOND))


def python_of(value: Any) -> Any:
    """To the microsecond, with datetimes in UTC. What Python has no class for is a map, and a file's value its text."""
    if (text := getattr(value, "text", None)) is not None:
        return text
    try:
        match value:
            case list():
                return [*map(python_of, value)]
            case Point(srid, coordinates):
                return {"srid": srid, "coordinates": list(coordinates)}
            case Duration(months, days, seconds, nanoseconds):
                return {"months": months, "days": days, "seconds": seconds, "nanoseconds": nanoseconds}
            case Date():
                return datetime.date.fromisoformat(value.iso())
            case LocalTime() | Time():
                return datetime.time.fromisoformat(value.iso())
            case LocalDateTime():
                return datetime.datetime.fromisoformat(value.iso())
            case DateTime(second, nanosecond):
                return datetime.datetime.fromisoformat(DateTime(second, nanosecond, 0).iso())
    except ValueError:
        return {"text": str(value)}
    return value


def text_of(value: Any) -> str:
    """Cypher's toString."""
    match value:
        case str():
            return str.__str__(value)
        case bool():
            return "true" if value else "false"
        case int():
            return str(value)
        case float():
            return _float_text(value)
        case Temporal():
            return value.iso()
        case Point(srid, coordinates):
            axes = "".join(
                f"{axis}: {_float_text(at)}, " for axis, at in zip("xyz", coordinates, strict=False)
            )
            return f"point({{{axes}crs: '{SYSTEMS[srid][0]}'}})"
    raise Failure(f"{described(value)} cannot become text. Use a number, a boolean or a temporal value")


def _float_text(number: float) -> str:
    if not math.isfinite(number):
        return "NaN" if number != number else "Infinity" if number > 0 else "-Infinity"
    if number == 0 or 1e-3 <= abs(number) < 1e7:
        return repr(number)
    digits, _, exponent = np.format_float_scientific(number, trim="0").partition("e")
    return f"{digits}E{int(exponent)}"


def json_of(value: Any) -> Any:
    """A property's value as JSON holds it: ISO text for a temporal value, and a map for a point."""
    if value is None or type(value) in (bool, int, str):
        return value
    match value := value_of(value):
        case float():
            return value if math.isfinite(value) else _float_text(value)
        case Temporal():
            return value.iso()
        case Point(srid, coordinates):
            return {"crs": SYSTEMS[srid][0], **dict(zip("xyz", coordinates, strict=False))}
        case Node(element_id):
            return {"element_id": element_id}
        case list() | bytes():
            return [json_of(item) for item in value]
        case dict():
            return {name: json_of(item) for name, item in value.items()}
    return value


def described(value: Any) -> str:
    """For messages: text ('abc')."""
    kind = KIND_OF[type(value)]
    if kind in (kinds.NULL, kinds.NODE, kinds.LIST, kinds.MAP, kinds.BYTES):
        return kinds.NAMES[kind]
    return f"{kinds.NAMES[kind]} ({repr(value[:60]) if kind == kinds.TEXT else text_of(value)})"
