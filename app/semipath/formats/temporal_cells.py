"""Columns whose header declares dates, times, durations or points. A temporal value keeps its cell's text."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.formats.cells import merged, read_names
from semipath.formats.headers import ColumnSpec
from semipath.formats.notices import notify, quoted
from semipath.formats.table import CellTable, mask
from semipath.graph.cell_types import struct_part, whole_numbers
from semipath.graph.column import Column
from semipath.graph.date_texts import DateTexts, unsorted_date
from semipath.language.expressions import kinds
from semipath.language.expressions.comparing import DATED
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.points import Point, point_of
from semipath.language.expressions.temporal import MOST_OFFSET, Date, DateTime, LocalDateTime, Temporal
from semipath.language.expressions.temporal_fields import duration_of, moment_of
from semipath.language.expressions.temporal_text import parse_temporal

_KINDS = {name: kind for kind, name in kinds.MAKERS.items()} | {"point": kinds.POINT}
_MAP = re.compile(r"(?:point\()?\{(.*)\}\)?", re.S)
_ENTRY = re.compile(r"""\s*["']?(\w+)["']?\s*:\s*["']?(.*?)["']?\s*""")
_NUMBER = re.compile(r"[-+]?(?:\d{1,18}|(\d*\.\d+(?:[eE][-+]?\d+)?))")
_ZONED = re.compile(r"(?:[zZ\]]|[T:].*\d[-+]\d\d(?::?\d\d)*)$")
_STOPWATCH = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_DAY = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_MOMENT = (
    rf"^(?P<clock>{_DAY}[T ][0-9]{{2}}:[0-9]{{2}}:[0-9]{{2}})(?:\.(?P<fraction>[0-9]{{1,9}}))?"
    r"(?P<zone>Z|(?P<sign>[-+])(?P<hours>[01][0-9]):(?P<minutes>[0-5][0-9]))?$"
)


def is_temporal(kind: str) -> bool:
    """Or a point, or a list of either."""
    return kind.removesuffix("[]") in _KINDS


def read_temporals(table: CellTable, column: int, field: ColumnSpec) -> Column:
    """A cell that spells no such value stays text, with a warning."""
    texts = read_names(table, column).part(pa.string())
    encoded, parser = texts.dictionary_encode(), _TemporalCellParser(table, column, field)
    distinct = encoded.dictionary
    usual = _in_bulk(distinct, _KINDS.get(field.kind), bool(field.setting("timezone")))
    rest = np.flatnonzero(~usual.present)
    others = Column.from_values([parser.value(text) for text in distinct.take(rest).to_pylist()])
    places = pa.array(np.cumsum(~usual.present) - 1, mask=usual.present)
    values = merged(len(distinct), [*usual.parts, *(part.take(places) for part in others.parts)])
    faults = pa.array(list(parser.faults), pa.string())
    if _KINDS.get(field.kind) in DATED and unsorted_date(faults):
        # Dates such as 28/01/2024 are read once the whole graph shows their order.
        faults = faults.filter(~DateTexts(faults).readable)
    if len(faults):
        text, rows = faults[0].as_py(), mask(pc.is_in(texts, faults))
        notify(
            f"{table.where(int(rows.argmax()), column)}: {quoted(text)} stays text ({rows.sum():,} such cells), "
            f"since {parser.faults[text]}."
        )
    return Column(len(texts), [part.take(encoded.indices) for part in values.parts])


def point_in(given: Any) -> Point | None:
    """The point that APOC writes as this map, if it is one."""
    if not (isinstance(given, dict) and "crs" in given):
        return None
    try:
        return point_of({name: value for name, value in given.items() if value is not None})
    except Failure:
        return None


def _in_bulk(texts: pa.Array, kind: int | None, has_own_zone: bool) -> Column:
    """The usual forms of dates and datetimes, without a loop in Python."""
    try:
        if kind == kinds.DATE:
            days = pc.if_else(pc.match_substring_regex(texts, f"^{_DAY}$"), texts, None).cast(pa.date32())
            part = struct_part(Date, mask(days.is_valid()), whole_numbers(days.view(pa.int32())), texts)
            return Column(len(texts), [part])
        if kind in (kinds.DATETIME, kinds.LOCAL_DATETIME):
            return Column(len(texts), [_moments(texts, kind, has_own_zone)])
    except pa.ArrowInvalid:
        pass
    return Column(len(texts))


def _moments(texts: pa.Array, kind: int, has_own_zone: bool) -> pa.Array:
    found = pc.extract_regex(texts, _MOMENT)

    def digits(name: str, width: int) -> Any:
        return whole_numbers(pc.utf8_rpad(pc.struct_field(found, name), width, "0"))

    seconds = whole_numbers(pc.struct_field(found, "clock").cast(pa.timestamp("s")))
    matched, zoned = mask(found.is_valid()), mask(pc.not_equal(pc.struct_field(found, "zone"), ""))
    if kind == kinds.LOCAL_DATETIME:
        return struct_part(LocalDateTime, matched & ~zoned, seconds, digits("fraction", 9), texts)
    signs = np.where(mask(pc.equal(pc.struct_field(found, "sign"), "-")), -1, 1)
    offsets = signs * (3600 * digits("hours", 2) + 60 * digits("minutes", 2))
    present = (zoned if has_own_zone else matched) & (np.abs(offsets) <= MOST_OFFSET)
    names = pa.nulls(len(texts), pa.string())
    return struct_part(DateTime, present, seconds - offsets, digits("fraction", 9), offsets, names, texts)


class _TemporalCellParser:
    """One cell at a time: ISO 8601, or a map of fields as in Cypher."""

    def __init__(self, table: CellTable, column: int, field: ColumnSpec) -> None:
        self._field, self._kind = field, _KINDS[field.kind.removesuffix("[]")]
        # A workbook's durations are seconds by now, and Gremlin's `Date` may have a time.
        self._has_seconds = any(part.type != pa.string() for part in table.columns[column].parts)
        self._is_gremlin = any(title.startswith("~") for title in table.header)
        self.faults: dict[str, str] = {}

    def value(self, text: str) -> Any:
        items = [item.strip() for item in text.split(";")] if self._field.kind.endswith("[]") else None
        try:
            return self._item(text) if items is None else list(map(self._item, items))
        except Failure as failure:
            self.faults[text] = str(failure)
            return text if items is None else items

    def _item(self, text: str) -> Temporal | Point:
        fields = _fields_of(text)
        if self._kind == kinds.POINT:
            system = {"crs": self._field.setting("crs")} if self._field.setting("crs") else {}
            point = point_of((fields or {}) if "srid" in (fields or {}) else system | (fields or {}))
            assert point
            return point
        zone = self._field.setting("timezone") if self._kind in (kinds.TIME, kinds.DATETIME) else ""
        value: Temporal
        if fields is None:
            value = self._from_text(text, zone)
        elif self._kind == kinds.DURATION:
            value = duration_of(fields)
        else:
            value = moment_of(self._kind, {"timezone": zone} | fields if zone else fields)
        return replace(value, text=text)

    def _from_text(self, text: str, zone: str) -> Temporal:
        if self._kind == kinds.DURATION and (clock := _STOPWATCH.fullmatch(text)):
            return parse_temporal(self._kind, "PT{}H{}M{}S".format(*clock.groups()))
        if self._kind == kinds.DURATION and self._has_seconds and _NUMBER.fullmatch(text):
            return parse_temporal(self._kind, f"PT{text}S")
        text = re.sub(r"(?<=\d) (?=\d\d?:)", "T", text, count=1)
        if self._kind == kinds.DATE and self._is_gremlin and "T" in text:
            return parse_temporal(kinds.DATETIME, text)
        if zone and not _ZONED.search(text):
            local, name = (
                (kinds.LOCAL_TIME, "time") if self._kind == kinds.TIME else (kinds.LOCAL_DATETIME, "datetime")
            )
            return moment_of(self._kind, {name: parse_temporal(local, text), "timezone": zone})
        return parse_temporal(self._kind, text)


def _fields_of(text: str) -> dict[str, Any] | None:
    if not (found := _MAP.fullmatch(text)):
        return None
    entries = [_ENTRY.fullmatch(entry) for entry in found[1].split(",")]
    if not all(entries):
        raise Failure("a map has names and values. Write it like {year: 2024, month: 5}")
    return {entry[1]: _plain(entry[2]) for entry in entries if entry and entry[2] != "null"}


def _plain(text: str) -> Any:
    found = _NUMBER.fullmatch(text)
    return text if not found else float(text) if found[1] else int(text)
