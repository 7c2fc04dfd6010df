"""Temporal values from ISO 8601 text, in the forms that Cypher reads."""

import re
from functools import lru_cache

from semipath.language.expressions import kinds
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.temporal import (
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
from semipath.language.expressions.temporal_fields import clock_of, day_of

_DATE = (
    r"(?:(?P<year>\d{4})(?:(?P<month>\d\d)(?P<day>\d\d)?|W(?P<week>\d\d)(?P<dayofweek>\d)?"
    r"|Q(?P<quarter>\d)(?P<dayofquarter>\d\d)?|(?P<ordinalday>\d{3}))?"
    r"|(?P<year_>\d{4}|[-+]\d{1,9})(?:-(?P<month_>\d\d?)(?:-(?P<day_>\d\d?))?"
    r"|-?W(?P<week_>\d\d?)(?:-(?P<dayofweek_>\d))?|-?Q(?P<quarter_>\d)(?:-(?P<dayofquarter_>\d\d?))?"
    r"|-(?P<ordinalday_>\d{3}))?)"
)
_CLOCK = (
    r"(?:(?P<hour>\d\d)(?:(?P<minute>\d\d)(?:(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    r"|(?P<hour_>\d\d?)(?::(?P<minute_>\d\d?)(?::(?P<second_>\d\d?)(?:[.,](?P<fraction_>\d{1,9}))?)?)?)"
)
_OFFSET = r"(?P<offset>Z|[-+]\d\d(?::?\d\d(?::\d\d)?)?)?"
_AMOUNT = r"[-+]?\d{1,19}(?:[.,]\d{1,30})?"
_DURATION = (
    rf"(?P<sign>[-+]?)P(?:(?:(?P<years>{_AMOUNT})Y)?(?:(?P<months>{_AMOUNT})M)?(?:(?P<weeks>{_AMOUNT})W)?"
    rf"(?:(?P<days>{_AMOUNT})D)?(?:T(?=.)(?:(?P<hours>{_AMOUNT})H)?(?:(?P<minutes>{_AMOUNT})M)?"
    r"(?:(?P<seconds>[-+]?\d{1,19}(?:[.,]\d{1,9})?)S)?)?"
    r"|(?P<years_>\d{4})(?P<dash>-?)(?P<months_>0\d|1[0-2])(?P=dash)(?P<days_>[0-2]\d|3[01])"
    r"(?:T(?P<hours_>[01]\d|2[0-4])(?P<colon>:?)(?P<minutes_>[0-5]\d|60)"
    r"(?:(?P=colon)(?P<seconds_>(?:[0-5]\d|60)(?:[.,]\d{1,9})?))?)?)"
)
_FORMS = {
    kinds.DATE: (_DATE, "2024-05-31"),
    kinds.LOCAL_TIME: (f"T?{_CLOCK}", "14:30:00"),
    kinds.TIME: (f"T?{_CLOCK}{_OFFSET}", "14:30:00+01:00"),
    kinds.LOCAL_DATETIME: (f"{_DATE}(?:T{_CLOCK})?", "2024-05-31T14:30:00"),
    kinds.DATETIME: (rf"{_DATE}(?:T{_CLOCK}{_OFFSET}(?:\[(?P<zone>[^\]]+)\])?)?", "2024-05-31T14:30:00Z"),
    kinds.DURATION: (_DURATION, "P1DT2H30M"),
}
# In months, days and seconds.
_UNITS = {
    "years": (12, 0, 0),
    "months": (1, 0, 0),
    "weeks": (0, 7, 0),
    "days": (0, 1, 0),
    "hours": (0, 0, 3600),
    "minutes": (0, 0, 60),
}


def parse_temporal(kind: int, text: str) -> Temporal:
    """A time or a datetime that names no zone is in UTC."""
    form, example = _FORMS[kind]
    found = re.fullmatch(form, text, re.ASCII | re.IGNORECASE)
    parts = {name.rstrip("_"): part for name, part in found.groupdict().items() if part} if found else {}
    value = None if not parts else _duration(parts) if kind == kinds.DURATION else _moment(kind, parts)
    if value is None:
        raise Failure(f"{text!r:.100} cannot be read as {kinds.NAMES[kind]}. Write it like '{example}'")
    return value


@lru_cache(maxsize=1024)
def _parsed_or_none(kind: int, text: str) -> Temporal | None:
    try:
        return parse_temporal(kind, text)
    except Failure:
        return None


def temporal_or_none(kind: int, text: str) -> Temporal | None:
    return _parsed_or_none(kind, text) if len(text) < 200 else None


def _moment(kind: int, parts: dict[str, str]) -> Temporal:
    offset, zone = (zone_of(parts.pop(name)) if name in parts else None for name in ("offset", "zone"))
    fraction = parts.pop("fraction", "")
    fields = {name: int(part) for name, part in parts.items()}
    clock = clock_of(fields) + int(fraction.ljust(9, "0"))
    if kind == kinds.LOCAL_TIME:
        return LocalTime(clock)
    if kind == kinds.TIME:
        return Time(clock, int(offset or 0))
    if kind == kinds.DATE:
        return Date(day_of(fields))
    local = LocalDateTime.of(day_of(fields), clock)
    if kind == kinds.LOCAL_DATETIME:
        return local
    moment = DateTime.shown(local, zone or offset or 0, None if offset is None else int(offset))
    if offset is not None and moment.offset != offset:
        raise Failure(f"{zone} does not have that offset at {local.iso()}. Leave the offset out")
    return moment


def _duration(parts: dict[str, str]) -> Duration | None:
    """None if it has no amount, or a fraction before its last."""
    amounts = {unit: parts[unit].replace(",", ".") for unit in (*_UNITS, "seconds") if unit in parts}
    if not amounts or any("." in amount for amount in list(amounts.values())[:-1]):
        return None
    sign = -1 if parts.get("sign") == "-" else 1
    whole, _, fraction = amounts.pop("seconds", "0").partition(".")
    nanoseconds = int(whole + fraction.ljust(9, "0"))
    numbers = {unit: float(amount) if "." in amount else int(amount) for unit, amount in amounts.items()}
    months, days, seconds = (
        sign * sum(number * _UNITS[unit][place] for unit, number in numbers.items()) for place in range(3)
    )
    if any(isinstance(number, float) for number in numbers.values()):
        return Duration.near(months, days, seconds, 0)
    return Duration.of(int(months), int(days), int(seconds) * SECOND + sign * nanoseconds)
