"""Cypher's dates, times and durations: to the nanosecond, and far beyond Python's years."""

import datetime
import re
from dataclasses import dataclass, field
from functools import cache
from typing import ClassVar, Self
from zoneinfo import ZoneInfo, available_timezones

from semipath.language.expressions import kinds
from semipath.language.expressions.kinds import Failure

SECOND = 10**9
DAY_SECONDS = 86_400
DAY = DAY_SECONDS * SECOND
MOST_OFFSET = 18 * 3600
_AVERAGE_MONTH_SECONDS = 2_629_746
_MOST_YEAR = 999_999_999
# The calendar repeats after 400 years, which brings any day within Python's reach.
_CYCLE_DAYS = 146_097
_EPOCH = datetime.datetime(1970, 1, 1)
_EPOCH_ORDINAL = _EPOCH.toordinal()


def epoch_day(year: int, month: int, day: int) -> int:
    if abs(year) > _MOST_YEAR:
        raise Failure(f"the year {year} is out of range. Use one of at most nine digits")
    cycles, within = divmod(year - 1, 400)
    try:
        return datetime.date(within + 1, month, day).toordinal() - _EPOCH_ORDINAL + cycles * _CYCLE_DAYS
    except (ValueError, OverflowError):
        raise Failure(f"the year {year} has no day {day} in month {month}. Correct the date") from None


def calendar_date(days: int) -> tuple[int, int, int]:
    cycles, within = divmod(days + _EPOCH_ORDINAL - 1, _CYCLE_DAYS)
    date = datetime.date.fromordinal(within + 1)
    return date.year + 400 * cycles, date.month, date.day


_FIRST_DAY, _LAST_DAY = epoch_day(-_MOST_YEAR, 1, 1), epoch_day(_MOST_YEAR, 12, 31)


@dataclass(frozen=True, slots=True, repr=False)
class Temporal:
    """`text` is how a file wrote the value. It then compares with text as that text."""

    kind: ClassVar[int]
    text: str | None = field(default=None, compare=False, kw_only=True)

    def __str__(self) -> str:
        return self.iso() if self.text is None else self.text

    def __repr__(self) -> str:
        return f"{kinds.MAKERS[self.kind]}({str(self)!r})"

    def iso(self) -> str:
        """As Cypher's toString writes it."""
        raise NotImplementedError


@dataclass(frozen=True, slots=True, repr=False)
class Moment(Temporal):
    def rank(self) -> tuple[int | str, ...]:
        """Its place among the values of its kind."""
        raise NotImplementedError

    def moved(self, by: "Duration", sign: int) -> "Moment":
        raise NotImplementedError


@dataclass(frozen=True, slots=True, repr=False)
class Date(Moment):
    kind = kinds.DATE
    epoch_day: int

    def iso(self) -> str:
        year, month, day = calendar_date(self.epoch_day)
        return f"{'-' if year < 0 else '+' if year > 9999 else ''}{abs(year):04}-{month:02}-{day:02}"

    def rank(self) -> tuple[int, ...]:
        return (self.epoch_day,)

    def moved(self, by: "Duration", sign: int) -> "Date":
        whole_days = by.days + abs(by.seconds) // DAY_SECONDS * (1 if by.seconds > 0 else -1)
        return Date(_in_range(_after_months(self.epoch_day, sign * by.months) + sign * whole_days))


@dataclass(frozen=True, slots=True, repr=False)
class LocalTime(Moment):
    kind = kinds.LOCAL_TIME
    nano_of_day: int

    def iso(self) -> str:
        seconds, nanoseconds = divmod(self.nano_of_day, SECOND)
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{_fraction(nanoseconds)}"

    def rank(self) -> tuple[int, ...]:
        return (self.nano_of_day,)

    def moved(self, by: "Duration", sign: int) -> "LocalTime":
        return LocalTime((self.nano_of_day + sign * by.clock_nanoseconds) % DAY)


@dataclass(frozen=True, slots=True, repr=False)
class Time(Moment):
    """What the clock shows, `offset` seconds east of Greenwich."""

    kind = kinds.TIME
    nano_of_day: int
    offset: int

    def iso(self) -> str:
        return LocalTime(self.nano_of_day).iso() + offset_text(self.offset)

    def rank(self) -> tuple[int, ...]:
        return self.nano_of_day - self.offset * SECOND, self.offset

    def moved(self, by: "Duration", sign: int) -> "Time":
        return Time((self.nano_of_day + sign * by.clock_nanoseconds) % DAY, self.offset)


@dataclass(frozen=True, slots=True, repr=False)
class LocalDateTime(Moment):
    """Its seconds since 1970 are counted as if it were in UTC."""

    kind = kinds.LOCAL_DATETIME
    epoch_second: int
    nanosecond: int

    @classmethod
    def of(cls, days: int, nano_of_day: int) -> Self:
        return cls(*divmod(days * DAY + nano_of_day, SECOND))

    @property
    def epoch_day(self) -> int:
        return self.epoch_second // DAY_SECONDS

    @property
    def nano_of_day(self) -> int:
        return self.epoch_second % DAY_SECONDS * SECOND + self.nanosecond

    def iso(self) -> str:
        return f"{Date(self.epoch_day).iso()}T{LocalTime(self.nano_of_day).iso()}"

    def rank(self) -> tuple[int, ...]:
        return self.epoch_second, self.nanosecond

    def moved(self, by: "Duration", sign: int) -> "LocalDateTime":
        days = _after_months(self.epoch_day, sign * by.months) + sign * by.days
        moved = LocalDateTime.of(days, self.nano_of_day + sign * by.clock_nanoseconds)
        _in_range(moved.epoch_day)
        return moved


@dataclass(frozen=True, slots=True, repr=False)
class DateTime(Moment):
    """An instant, with its offset in seconds and perhaps its zone's name. Equal values agree in all three."""

    kind = kinds.DATETIME
    epoch_second: int
    nanosecond: int
    offset: int
    zone: str | None = None

    @classmethod
    def at(cls, epoch_second: int, nanosecond: int, zone: int | str) -> Self:
        """An instant, seen from an offset or from a named zone."""
        if isinstance(zone, int):
            moment = cls(epoch_second, nanosecond, zone)
        else:
            instant = _within_reach(epoch_second).replace(tzinfo=datetime.UTC)
            moment = cls(
                epoch_second, nanosecond, _seconds(instant.astimezone(_rules(zone)).utcoffset()), zone
            )
        _in_range((epoch_second + moment.offset) // DAY_SECONDS)
        return moment

    @classmethod
    def shown(cls, local: LocalDateTime, zone: int | str, preferred: int | None = None) -> Self:
        """When the zone's clocks show `local`. If they do twice, the first time or that of the `preferred` offset."""
        if isinstance(zone, int):
            return cls(local.epoch_second - zone, local.nanosecond, zone)
        clock = _within_reach(local.epoch_second).replace(tzinfo=_rules(zone))
        before, after = (_seconds(clock.replace(fold=fold).utcoffset()) for fold in (0, 1))
        offset = after if after == preferred and after < before else before
        return cls.at(local.epoch_second - offset, local.nanosecond, zone)

    @property
    def local(self) -> LocalDateTime:
        return LocalDateTime(self.epoch_second + self.offset, self.nanosecond)

    def iso(self) -> str:
        return self.local.iso() + offset_text(self.offset) + (f"[{self.zone}]" if self.zone else "")

    def rank(self) -> tuple[int | str, ...]:
        return self.epoch_second, self.nanosecond, self.offset, self.zone or ""

    def moved(self, by: "Duration", sign: int) -> "DateTime":
        """Months and days move the calendar and keep the clock; seconds move the instant."""
        moved, zone = self, self.zone or self.offset
        for part in (Duration(by.months, 0, 0, 0), Duration(0, by.days, 0, 0)):
            if part.months or part.days:
                moved = DateTime.shown(moved.local.moved(part, sign), zone, moved.offset)
        carried, nanosecond = divmod(moved.nanosecond + sign * by.clock_nanoseconds, SECOND)
        return DateTime.at(moved.epoch_second + carried, nanosecond, zone)


@dataclass(frozen=True, slots=True, repr=False)
class Duration(Temporal):
    """Months, days and seconds do not convert into each other. `nanoseconds` is never negative."""

    kind = kinds.DURATION
    months: int
    days: int
    seconds: int
    nanoseconds: int

    @classmethod
    def of(cls, months: int, days: int, nanoseconds: int) -> Self:
        seconds, nanoseconds = divmod(nanoseconds, SECOND)
        parts = months * _AVERAGE_MONTH_SECONDS, days * DAY_SECONDS, seconds
        if max(*map(abs, parts), abs(sum(parts))) >= 2**63:
            raise Failure("the duration is too long for 64 bits of seconds. Use a shorter one")
        return cls(months, days, seconds, nanoseconds)

    @classmethod
    def near(cls, months: float, days: float, seconds: float, nanoseconds: float) -> Self:
        """A fraction of each unit goes to the next smaller one, with months of average length."""
        try:
            days += _AVERAGE_MONTH_SECONDS * 1e9 * (months - int(months)) / DAY
            seconds += DAY * (days - int(days)) / SECOND
            nanoseconds += SECOND * (seconds - int(seconds))
            return cls.of(int(months), int(days), int(seconds) * SECOND + int(nanoseconds))
        except (ValueError, OverflowError):
            raise Failure("a duration cannot be infinite or NaN. Use a finite number") from None

    @property
    def clock_nanoseconds(self) -> int:
        return self.seconds * SECOND + self.nanoseconds

    def iso(self) -> str:
        years, months = _signed_parts(self.months, 12)
        hours, rest = _signed_parts(self.clock_nanoseconds, 3600 * SECOND)
        minutes, rest = _signed_parts(rest, 60 * SECOND)
        calendar = _units((years, "Y"), (months, "M"), (self.days, "D"))
        clock = _units((hours, "H"), (minutes, "M"))
        if rest or not (calendar or clock):
            clock += f"{'-' * (rest < 0)}{abs(rest) // SECOND}{_fraction(abs(rest) % SECOND)}S"
        return f"P{calendar}{'T' * bool(clock)}{clock}"


def zone_of(text: str) -> int | str:
    """An offset in seconds, or a zone's own spelling of its name."""
    if text in ("Z", "z"):
        return 0
    if found := re.fullmatch(r"([-+])([0-9]{2})(?::?([0-5][0-9])(?::?([0-5][0-9]))?)?", text):
        seconds = int(found[2]) * 3600 + int(found[3] or 0) * 60 + int(found[4] or 0)
        if seconds <= MOST_OFFSET:
            return -seconds if found[1] == "-" else seconds
    if name := _zone_names().get(text.replace(" ", "_").lower()):
        return name
    raise _no_zone(text)


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


@cache
def _rules(zone: str) -> ZoneInfo:
    try:
        return ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        raise _no_zone(zone) from None


def _no_zone(text: str) -> Failure:
    return Failure(f"{text!r:.60} is no time zone. Write one like '+01:00' or 'Europe/Paris'")


def _within_reach(epoch_second: int) -> datetime.datetime:
    """The same time in a year of Python's that has the same rules for clocks."""
    cycle = _CYCLE_DAYS * DAY_SECONDS
    if abs(epoch_second) >= 2 * cycle:
        epoch_second = epoch_second % cycle + (cycle if epoch_second > 0 else -2 * cycle)
    return _EPOCH + datetime.timedelta(seconds=epoch_second)


def _seconds(offset: datetime.timedelta | None) -> int:
    return int(offset.total_seconds()) if offset else 0


def _after_months(days: int, months: int) -> int:
    """The same day of a later month, or that month's last."""
    if not months:
        return days
    year, month, day = calendar_date(days)
    year, month = divmod(year * 12 + month - 1 + months, 12)
    last = epoch_day(year, 12, 31) if month == 11 else epoch_day(year, month + 2, 1) - 1
    return min(epoch_day(year, month + 1, 1) + day - 1, last)


def _in_range(days: int) -> int:
    if not _FIRST_DAY <= days <= _LAST_DAY:
        raise Failure("the date's year has more than nine digits. Use a nearer one")
    return days


def _signed_parts(amount: int, unit: int) -> tuple[int, int]:
    whole, rest = divmod(abs(amount), unit)
    return (whole, rest) if amount >= 0 else (-whole, -rest)


def _units(*amounts: tuple[int, str]) -> str:
    return "".join(f"{amount}{unit}" for amount, unit in amounts if amount)


def _fraction(nanoseconds: int) -> str:
    return f".{nanoseconds:09}".rstrip("0") if nanoseconds else ""


def offset_text(offset: int) -> str:
    if not offset:
        return "Z"
    minutes, seconds = divmod(abs(offset), 60)
    text = f"{'-' if offset < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text
