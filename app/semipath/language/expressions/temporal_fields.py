"""Temporal values from a map of fields, and from each other."""

from collections.abc import Mapping
from typing import Any

from semipath.language.expressions import kinds
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.temporal import (
    DAY,
    SECOND,
    Date,
    DateTime,
    Duration,
    LocalDateTime,
    LocalTime,
    Moment,
    Time,
    calendar_date,
    epoch_day,
    zone_of,
)

Fields = Mapping[str, Any]

_CALENDARS = (("month", "day"), ("week", "dayofweek"), ("quarter", "dayofquarter"), ("ordinalday",))
_DAY_FIELDS = {"year", "date", *(name for calendar in _CALENDARS for name in calendar)}
_FRACTIONS = {"millisecond": 10**6, "microsecond": 1000, "nanosecond": 1}
_CLOCK_FIELDS = {"hour", "minute", "second", "time", *_FRACTIONS}
_EPOCHS = {"epochseconds": SECOND, "epochmillis": 10**6}
_FIELDS = {
    kinds.DATE: _DAY_FIELDS,
    kinds.LOCAL_TIME: _CLOCK_FIELDS,
    kinds.TIME: {*_CLOCK_FIELDS, "timezone"},
    kinds.LOCAL_DATETIME: {*_DAY_FIELDS, *_CLOCK_FIELDS, "datetime"},
    kinds.DATETIME: {*_DAY_FIELDS, *_CLOCK_FIELDS, "datetime", "timezone", *_EPOCHS},
}
_AMOUNTS = (
    "years", "months", "weeks", "days", "hours", "minutes", "seconds", "milliseconds", "microseconds", "nanoseconds",
)  # fmt: skip


def converted(kind: int, moment: Moment) -> Moment:
    """As `date(at)` and its like."""
    name = "date" if kind == kinds.DATE else "time" if kind in (kinds.LOCAL_TIME, kinds.TIME) else "datetime"
    return moment_of(kind, {name: moment})


def moment_of(kind: int, given: Fields) -> Moment:
    fields = _checked(given, _FIELDS[kind], kinds.MAKERS[kind])
    zone = _zone(fields.pop("timezone")) if "timezone" in fields else None
    for name, value in fields.items():
        if name not in ("date", "time", "datetime") and type(value) is not int:
            raise Failure(f"the field `{name}` needs a whole number. Use toInteger")
    for name in _EPOCHS.keys() & fields.keys():
        second, nanosecond = divmod(fields.pop(name) * _EPOCHS[name], SECOND)
        fields["datetime"] = DateTime.at(second, nanosecond, zone or 0)
    day_source, clock_source = (fields.get(name, fields.get("datetime")) for name in ("date", "time"))
    has_clock = kind in (kinds.LOCAL_TIME, kinds.TIME) or not _CLOCK_FIELDS.isdisjoint(fields)
    if kind not in (kinds.LOCAL_TIME, kinds.TIME) and day_source is None:
        calendar = ("year", *_calendar(fields))
        _require(fields, calendar, len(calendar) if has_clock else 1)
    if has_clock and clock_source is None:
        _require(fields, ("hour", "minute", "second"), 1 if _FRACTIONS.keys().isdisjoint(fields) else 3)
    clock = clock_of(fields, 0 if clock_source is None else _part(clock_source, "nano_of_day", "time of day"))
    if kind == kinds.LOCAL_TIME:
        return LocalTime(clock)
    if kind == kinds.TIME:
        return _time(clock, getattr(clock_source, "offset", None), zone)
    day = day_of(fields, None if day_source is None else _part(day_source, "epoch_day", "date"))
    if kind == kinds.DATE:
        return Date(day)
    local = LocalDateTime.of(day, clock)
    if kind == kinds.LOCAL_DATETIME:
        return local
    if not isinstance(clock_source, Time | DateTime):
        return DateTime.shown(local, zone or 0)
    own_zone = getattr(clock_source, "zone", None) or clock_source.offset
    moment = DateTime.shown(local, own_zone, clock_source.offset)
    return moment if zone is None else DateTime.at(moment.epoch_second, moment.nanosecond, zone)


def duration_of(given: Fields) -> Duration:
    fields = _checked(given, set(_AMOUNTS), "duration")
    for name, value in fields.items():
        if type(value) not in (int, float):
            raise Failure(f"the field `{name}` needs a number. Use toFloat")
    years, months, weeks, days, hours, minutes, seconds, milli, micro, nano = (
        fields.get(name, 0) for name in _AMOUNTS
    )
    months, days = years * 12 + months, weeks * 7 + days
    seconds, nano = hours * 3600 + minutes * 60 + seconds, milli * 10**6 + micro * 1000 + nano
    if all(type(value) is int for value in fields.values()):
        return Duration.of(months, days, seconds * SECOND + nano)
    return Duration.near(months, days, seconds, nano)


def day_of(fields: Fields, base: int | None = None) -> int:
    """Days since 1970. A field that is left out is that of the day `base`, or the first."""
    calendar = _calendar(fields)
    year, *rest = (0, 1, 1) if base is None else _in_calendar(base, calendar[0])
    year = fields.get("year", year)
    part, day = fields.get(calendar[0], rest[0]), fields.get(calendar[-1], rest[-1])
    if calendar[0] == "month":
        # A day that was not asked for gives way to a shorter month.
        while "day" not in fields and day > 28 and 1 <= part < 12 and day > _month_length(year, part):
            day -= 1
        return epoch_day(year, part, day)
    if calendar[0] == "ordinalday":
        found = epoch_day(year, 1, 1) + day - 1
    elif calendar[0] == "week":
        found = _monday(epoch_day(year, 1, 4)) + 7 * (part - 1) + day - 1
    else:
        found = epoch_day(year, min(max(3 * part - 2, 1), 12), 1) + day - 1
    if _in_calendar(found, calendar[0]) != (year, part, day):
        raise Failure(f"the year {year} has no such {' and '.join(calendar)}. Correct the date")
    return int(found)


def clock_of(fields: Fields, base: int = 0) -> int:
    """Nanoseconds since midnight. A field that is left out is that of `base`."""
    seconds, fraction = divmod(base, SECOND)
    hour = _within(fields, "hour", seconds // 3600, 24)
    minute = _within(fields, "minute", seconds // 60 % 60, 60)
    second = _within(fields, "second", seconds % 60, 60)
    room = SECOND
    for name, unit in _FRACTIONS.items():
        if name in fields:
            fraction = (fraction if room < SECOND else 0) + _within(fields, name, 0, room // unit) * unit
            room = unit
    return (hour * 3600 + minute * 60 + second) * SECOND + fraction


def _checked(given: Fields, known: set[str], function: str) -> dict[str, Any]:
    fields = {name.lower(): value for name, value in given.items()}
    if unknown := [name for name in given if name.lower() not in known]:
        raise Failure(f"{function} has no field {unknown[0]!r:.60}. Use {', '.join(sorted(known))}")
    if not fields.keys() - {"timezone"}:
        raise Failure(
            f"{function} has no field to go by. Give it some; the present time is a parameter's job"
        )
    return fields


def _require(fields: Fields, names: tuple[str, ...], least: int) -> None:
    """The first `least` of `names`, and all before any that is given."""
    needed = max([least, *(place for place, name in enumerate(names) if name in fields)])
    if missing := [name for name in names[:needed] if name not in fields]:
        raise Failure(f"the field `{missing[0]}` is missing. Add it")


def _calendar(fields: Fields) -> tuple[str, ...]:
    used = [calendar for calendar in _CALENDARS if any(name in fields for name in calendar)]
    if len(used) > 1:
        raise Failure(f"a date cannot go by both {used[0][0]} and {used[1][0]}. Choose one")
    return used[0] if used else _CALENDARS[0]


def _in_calendar(days: int, unit: str) -> tuple[int, int, int]:
    """The year, the month, week or quarter, and the day within that."""
    if unit == "week":
        year = calendar_date(_monday(days) + 3)[0]
        return year, (days - _monday(epoch_day(year, 1, 4))) // 7 + 1, days - _monday(days) + 1
    year, month, day = calendar_date(days)
    if unit == "quarter":
        return year, (month + 2) // 3, days - epoch_day(year, month - (month - 1) % 3, 1) + 1
    if unit == "ordinalday":
        month = day = days - epoch_day(year, 1, 1) + 1
    return year, month, day


def _monday(days: int) -> int:
    return days - (days + 3) % 7


def _month_length(year: int, month: int) -> int:
    return epoch_day(year, month + 1, 1) - epoch_day(year, month, 1)


def _within(fields: Fields, name: str, default: int, bound: int) -> int:
    value: int = fields.get(name, default)
    if not 0 <= value < bound:
        raise Failure(f"there is no {name} {value}. Use one from 0 to {bound - 1}")
    return value


def _part(source: Any, attribute: str, what: str) -> int:
    part: int | None = getattr(source.local if isinstance(source, DateTime) else source, attribute, None)
    if part is None:
        raise Failure(f"{source!s:.60} has no {what}. Give the fields in a map, as in {{date: day, hour: 0}}")
    return part


def _zone(value: Any) -> int | str:
    if not isinstance(value, str):
        raise Failure("the field `timezone` needs text. Write one like '+01:00' or 'Europe/Paris'")
    return zone_of(value)


def _time(clock: int, own: int | None, zone: int | str | None) -> Time:
    if zone == "UTC":
        zone = 0
    if isinstance(zone, str):
        raise Failure(f"a time has no date to tell the offset of {zone} by. Write an offset, like '+01:00'")
    if own is None or zone is None:
        return Time(clock, own or zone or 0)
    return Time((clock + (zone - own) * SECOND) % DAY, zone)
