"""Dates as people and spreadsheets write them: 28/01/2024, 1/28/2024 9:05 PM, 30.12.2023, 12-JAN-2011."""

import re
from collections.abc import Collection
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Mask
from semipath.graph.cell_types import struct_part, whole_numbers
from semipath.language.expressions.temporal import DAY_SECONDS, MOST_OFFSET, Date, DateTime, LocalDateTime

ORDERS = ("dmy", "mdy", "ymd")
"""The orders in which day, month and year may stand."""

ISO_DAY = r"\d{4}-\d\d-\d\d"

_SAMPLE = 1000
# As in POSIX, a year of two digits lies between 1969 and 2068.
_FIRST_SHORT_YEAR = 69
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NUMBERS = {
    **{name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, None)},
    "sept": 9,
}
_MONTH, _ORDINAL = "|".join(_MONTH_NUMBERS), "(?:st|nd|rd|th)?"
_DATE = (
    r"(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    rf"(?:(?P<first>\d\d?|\d{{4}}){_ORDINAL}|(?P<first_name>{_MONTH}))(?P<mark>[-/.]|\.? +)"
    rf"(?:(?P<second>\d\d?){_ORDINAL}|(?P<second_name>{_MONTH}))(?P<last_mark>[-/.]|[.,]? +)(?P<third>\d\d?|\d{{4}})\.?"
    r"(?:(?:[T:]|,? +(?:at )?)(?P<hour>\d\d?)[:.](?P<minute>[0-5]\d)"
    r"(?:[:.](?P<seconds>[0-5]\d)(?:[.,](?P<fraction>\d{1,9}))?)?(?: ?(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>\d\d)(?::?(?P<minutes>[0-5]\d))?)?))?$"
)


def date_sample(texts: pa.Array) -> list[str]:
    """Those of a column's first texts that have the shape of a date. It is quick, whatever the column's length."""
    first = (texts.drop_null() if texts.null_count else texts)[:_SAMPLE]
    return list(first.filter(has_date_shape(first)).to_pylist())


def has_date_shape(texts: pa.Array) -> pa.Array:
    return pc.match_substring_regex(texts, _DATE)


def unsorted_date(texts: pa.Array) -> str | None:
    """A date of this column that shows that its order as text is not its order in time, if there is one.

    Only ISO dates sort as text, and only if their times are padded and all have one form and one zone.
    """
    if not (sample := date_sample(texts)):
        return None
    clock = r"[T ]\d\d:\d\d"
    timed = next(
        filter(None, (re.fullmatch(rf"{ISO_DAY}({clock}[\d:.]*)(.*)", text) for text in sample)), None
    )
    if timed and timed[2]:
        clock = re.sub(r"\d", r"\\d", re.escape(timed[1])) + re.escape(timed[2])
    else:
        clock = (timed[1][0] if timed else "[T ]") + r"\d\d:\d\d[\d:.]*"
    is_sorted = pc.match_substring_regex(texts, f"^{ISO_DAY}(?:{clock})?$")
    others = texts.filter(pc.invert(is_sorted))
    # The shape also fits version numbers and codes, so only those count that are dates.
    candidates = others.filter(has_date_shape(others))[:_SAMPLE]
    dates = candidates.filter(DateTexts(candidates).readable) if len(candidates) else candidates
    return dates[0].as_py() if 2 * len(dates) > len(candidates) else None


class DateTexts:
    """Texts, each read in every order of day, month and year. A month's name or a leading year fixes the order."""

    def __init__(self, texts: pa.Array) -> None:
        self.texts = texts
        self._found = pc.extract_regex(texts, _DATE)
        self._widths = [self._width(name) for name in ("first", "second", "third")]
        self._numbers = [
            self._month_or_number("first"),
            self._month_or_number("second"),
            self._number("third"),
        ]
        hour, is_twelve_hour = self._number("hour"), self._width("half") > 0
        is_afternoon = self._is(pc.utf8_lower(self._field("half")), "p")
        self._clock = 3600 * np.where(is_twelve_hour, hour % 12 + 12 * is_afternoon, hour)
        self._clock += 60 * self._number("minute") + self._number("seconds")
        self._offsets = 3600 * self._number("hours") + 60 * self._number("minutes")
        self._offsets *= np.where(self._is(self._field("sign"), "-"), -1, 1)
        self._is_sound = self._has_sound_marks() & (hour < 24) & (np.abs(self._offsets) <= MOST_OFFSET)
        self._days, self.fits = {}, {}
        for order in ORDERS:
            self._days[order], self.fits[order] = self._read(order)

    @cached_property
    def readable(self) -> Mask:
        """Which texts are dates in some order."""
        return np.asarray(np.logical_or.reduce(list(self.fits.values())))

    @cached_property
    def orders(self) -> list[str]:
        """Those in which every readable text is a date."""
        return [order for order in ORDERS if np.array_equal(self.fits[order], self.readable)]

    @property
    def short_years(self) -> Mask:
        return np.asarray(self.readable & (self._widths[0] < 4) & (self._widths[2] < 4))

    def settled_order(self, known: Collection[str] = ()) -> str | None:
        """The order to read them in. `known` are the orders that something else points to. None if it stays open."""
        orders = [order for order in self.orders if order in known] or self.orders
        if orders and not self.differing(orders).any():
            return orders[0]
        # Nobody who writes dates with dots puts the month first.
        is_dotted = np.asarray(pc.starts_with(self._field("mark"), "."))[self.readable].all()
        return "dmy" if is_dotted and orders == ["dmy", "mdy"] else None

    def differing(self, orders: Collection[str]) -> Mask:
        """Which texts are different days in these orders."""
        return np.asarray(self.readable & (np.ptp([self._days[order] for order in orders], axis=0) > 0))

    def days(self, order: str) -> Array:
        return self._days[order]

    def values(self, order: str) -> pa.Array:
        """A part of a column, with each value's text. One time among them makes datetimes of all."""
        days, present = self._days[order], self.fits[order]
        if not self._width("hour")[present].any():
            return struct_part(Date, present, days, self.texts)
        seconds = days * DAY_SECONDS + self._clock
        nanoseconds = whole_numbers(pc.utf8_rpad(self._field("fraction"), 9, "0"))
        if not self._width("zone")[present].any():
            return struct_part(LocalDateTime, present, seconds, nanoseconds, self.texts)
        names = pa.nulls(len(present), pa.string())
        return struct_part(
            DateTime, present, seconds - self._offsets, nanoseconds, self._offsets, names, self.texts
        )

    def _read(self, order: str) -> tuple[Array, Mask]:
        """Each text's days since 1970, and whether it is a date."""
        (first, second, third), (first_width, second_width, third_width) = self._numbers, self._widths
        is_numeric = (first_width > 0) & (second_width > 0)
        year_first = (first_width == 4) | (
            is_numeric & (order == "ymd") & (first_width == 2) & (third_width == 2)
        )
        month_first = ~year_first & ((first_width == 0) | (is_numeric & (order == "mdy")))
        year, year_width = np.where(year_first, first, third), np.where(year_first, first_width, third_width)
        year = year + np.select([year_width == 4, year < _FIRST_SHORT_YEAR], [0, 2000], 1900)
        month, day = (
            np.where(month_first, first, second),
            np.select([year_first, month_first], [third, second], first),
        )
        months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        start, end = ((months + step).astype("datetime64[D]").astype(np.int64) for step in (0, 1))
        fits = self._is_sound & (year_width > 1) & (year > 0) & (month >= 1) & (month <= 12)
        fits &= (day >= 1) & (day <= end - start) & (year_first | ~is_numeric | (order != "ymd"))
        return start + day - 1, fits

    def _has_sound_marks(self) -> Mask:
        """Numbers alone need one mark twice, and the padding that tells 01.02.10 from the version 1.2.10."""
        first, second, third = self._widths
        mark = self._field("mark")
        is_padded = (first > 1) & (second > 1) & (third > 1)
        is_long = (third == 4) | ((first == 4) & ~self._is(mark, "."))
        is_numeric_date = self._is(mark, self._field("last_mark")) & ~self._is(mark, " ")
        is_numeric_date &= is_padded | is_long | self._is(mark, "/")
        return np.asarray(np.where((first > 0) & (second > 0), is_numeric_date, first + second > 0))

    def _field(self, name: str) -> pa.Array:
        return pc.struct_field(self._found, name).fill_null("")

    def _width(self, name: str) -> Array:
        return np.asarray(pc.binary_length(self._field(name)))

    def _number(self, name: str) -> Array:
        return whole_numbers(pc.utf8_lpad(self._field(name), 1, "0"))

    def _month_or_number(self, name: str) -> Array:
        places = pc.index_in(pc.utf8_lower(self._field(f"{name}_name")), pa.array(list(_MONTH_NUMBERS)))
        return np.asarray(whole_numbers(pa.array(_MONTH_NUMBERS.values()).take(places)) + self._number(name))

    @staticmethod
    def _is(texts: pa.Array, other: object) -> Mask:
        return np.asarray(pc.equal(texts, other))
