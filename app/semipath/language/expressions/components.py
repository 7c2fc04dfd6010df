"""The parts of a value: `at.year`, `place.latitude`, `tags[0]` and `$limits[kind]`."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.points import SYSTEMS, Point
from semipath.language.expressions.temporal import DAY_SECONDS, SECOND, Duration, Moment, offset_text
from semipath.language.expressions.values import described


def _first_day(days: Any, unit: str) -> Any:
    """Of the month (M) or the year (Y) that a day since 1970 lies in."""
    return np.asarray(days).astype("M8[D]").astype(f"M8[{unit}]").astype("M8[D]").astype(np.int64)


def _months(days: Any) -> Any:
    """Since 1970."""
    return np.asarray(days).astype("M8[D]").astype("M8[M]").astype(np.int64)


def _thursday(days: Any) -> Any:
    """A week belongs to the year in which its Thursday lies."""
    return days - (days + 3) % 7 + 3


def _day_of_quarter(days: Any) -> Any:
    return days - np.asarray(_months(days) // 3 * 3).astype("M8[M]").astype("M8[D]").astype(np.int64) + 1


def _whole(amount: int, unit: int, below: int | None = None) -> int:
    """Rounded towards 0, as a negative duration's parts are."""
    count = abs(amount) // unit
    return (count if below is None else count % below) * (1 if amount >= 0 else -1)


# The names are in lower case, since Cypher ignores their case. The first three tables also work on arrays.
_OF_DAY: dict[str, Callable[[Any], Any]] = {
    "year": lambda days: _months(days) // 12 + 1970,
    "quarter": lambda days: _months(days) % 12 // 3 + 1,
    "month": lambda days: _months(days) % 12 + 1,
    "week": lambda days: (_thursday(days) - _first_day(_thursday(days), "Y")) // 7 + 1,
    "weekyear": lambda days: _months(_thursday(days)) // 12 + 1970,
    "day": lambda days: days - _first_day(days, "M") + 1,
    "ordinalday": lambda days: days - _first_day(days, "Y") + 1,
    **dict.fromkeys(("dayofweek", "weekday"), lambda days: (days + 3) % 7 + 1),
    **dict.fromkeys(("dayofquarter", "quarterday"), _day_of_quarter),
}
_OF_CLOCK: dict[str, Callable[[Any], Any]] = {
    "hour": lambda nanos: nanos // (3600 * SECOND),
    "minute": lambda nanos: nanos // (60 * SECOND) % 60,
    "second": lambda nanos: nanos // SECOND % 60,
    "millisecond": lambda nanos: nanos % SECOND // 10**6,
    "microsecond": lambda nanos: nanos % SECOND // 1000,
    "nanosecond": lambda nanos: nanos % SECOND,
}
_OF_INSTANT: dict[str, Callable[[Any, Any], Any]] = {
    # Neo4j divides the milliseconds, and so rounds up before 1970.
    "epochseconds": lambda second, nanos: second + ((second < 0) & (nanos >= 10**6)),
    "epochmillis": lambda second, nanos: second * 1000 + nanos // 10**6,
}
_OF_ZONE: dict[str, Callable[[int, str | None], Any]] = {
    "timezone": lambda offset, zone: zone or offset_text(offset),
    "offset": lambda offset, zone: offset_text(offset),
    "offsetminutes": lambda offset, zone: _whole(offset, 60),
    "offsetseconds": lambda offset, zone: offset,
}
# Each is a field of the duration, a unit of it, and the count at which it starts again.
_OF_DURATION: dict[str, tuple[str, int, int | None]] = {
    "years": ("months", 12, None), "quarters": ("months", 3, None), "months": ("months", 1, None),
    "quartersofyear": ("months", 3, 4), "monthsofyear": ("months", 1, 12), "monthsofquarter": ("months", 1, 3),
    "weeks": ("days", 7, None), "days": ("days", 1, None), "daysofweek": ("days", 1, 7),
    "hours": ("seconds", 3600, None), "minutes": ("seconds", 60, None), "seconds": ("seconds", 1, None),
    "minutesofhour": ("seconds", 60, 60), "secondsofminute": ("seconds", 1, 60),
    "millisecondsofsecond": ("nanoseconds", 10**6, None), "microsecondsofsecond": ("nanoseconds", 1000, None),
    "nanosecondsofsecond": ("nanoseconds", 1, None),
}  # fmt: skip
_FRACTIONS = {"milliseconds": 10**6, "microseconds": 1000, "nanoseconds": 1}
_AXES = {"x": 0, "y": 1, "z": 2, "longitude": 0, "latitude": 1, "height": 2}

COMPONENTS = frozenset(
    [*_OF_DAY, *_OF_CLOCK, *_OF_INSTANT, *_OF_ZONE, *_OF_DURATION, *_FRACTIONS, *_AXES, "crs", "srid"]
)


def calendar_component(name: str, fields: Mapping[str, Any]) -> Any:
    """From the fields of a date or a time, which may be arrays. None if those have no such number."""
    name, days, clock = name.lower(), fields.get("epoch_day"), fields.get("nano_of_day")
    if "epoch_second" in fields:
        if name in _OF_INSTANT and "offset" in fields:
            return _OF_INSTANT[name](fields["epoch_second"], fields["nanosecond"])
        days, seconds = divmod(fields["epoch_second"] + fields.get("offset", 0), DAY_SECONDS)
        clock = seconds * SECOND + fields["nanosecond"]
    if name in _OF_DAY and days is not None:
        return _OF_DAY[name](days)
    return _OF_CLOCK[name](clock) if name in _OF_CLOCK and clock is not None else None


def component(value: Any, name: str) -> Any:
    """Cypher's `value.name`."""
    if type(value) is dict:
        return value.get(name)
    if (found := _component(value, name.lower())) is not None:
        return found
    way_out = "Check the name"
    if isinstance(value, str):
        way_out = "Convert it first, as with date(...) or datetime(...)"
    raise Failure(f"{described(value)} has no component {name!r:.60}. {way_out}")


def _component(value: Any, name: str) -> Any:
    if isinstance(value, Moment):
        fields = asdict(value)
        if name in _OF_ZONE and "offset" in fields:
            return _OF_ZONE[name](fields["offset"], fields.get("zone"))
        return None if (number := calendar_component(name, fields)) is None else int(number)
    if type(value) is Duration:
        if name in _OF_DURATION:
            field, unit, below = _OF_DURATION[name]
            return _whole(getattr(value, field), unit, below)
        return value.clock_nanoseconds // _FRACTIONS[name] if name in _FRACTIONS else None
    if type(value) is Point:
        crs, dimensions, on_earth = SYSTEMS[value.srid]
        if _AXES.get(name, dimensions) < dimensions and (on_earth or len(name) == 1):
            return value.coordinates[_AXES[name]]
        return {"crs": crs, "srid": value.srid}.get(name)
    return None


def item(value: Any, index: Any) -> Any:
    """Cypher's `value[index]`. A negative index counts from the end, and one past either end gives null."""
    if type(value) is list and type(index) is int:
        return value[index] if -len(value) <= index < len(value) else None
    if type(value) is dict and isinstance(index, str):
        return value.get(index)
    problem = f"{described(value)} has no item at {described(index)}"
    raise Failure(f"{problem}. Index a list by a whole number, and a map by text")
