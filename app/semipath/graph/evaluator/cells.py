"""Values and columns as the machine reads them. A column's numbers and texts stay where Arrow has them."""

import struct
from array import array
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Indices, Mask
from semipath.graph.cell_types import kind_of, struct_part, whole_numbers, written_texts
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.evaluator import layout as at
from semipath.language.expressions import kinds as k
from semipath.language.expressions.ranges import LEAST, MOST, Facts, either
from semipath.language.expressions.temporal import DAY_SECONDS, SECOND, Duration
from semipath.language.expressions.values import KIND_OF

Cell = tuple[int, int, int]
UNSURE_CELL: Cell = (k.UNSURE, 0, 0)

_FLAT = 7203
_MOST_MONTHS = 4095
_NO_FACTS = Facts(0, MOST, LEAST)
_zone_numbers = count(1)
_zones: dict[str | None, int] = {None: 0}


class CellSource:
    """The words that tell the machine where some cells are, and all that those words point to."""

    def __init__(self, length: int, facts: Facts = _NO_FACTS, kind: int = k.NULL) -> None:
        self.facts = facts
        self.words = array("q", bytes(at.WORD * at.SOURCE_WORDS))
        self.words[at.LENGTH], self.words[at.ABSENT], self.words[at.KIND] = length, k.NULL, kind
        self.address = self.words.buffer_info()[0]
        self.held: list[object] = []
        self.nbytes = 0

    def point(self, place: int, values: Array) -> None:
        values = np.ascontiguousarray(values)
        self.held.append(values)
        self.nbytes += values.nbytes
        self.words[place] = values.ctypes.data

    def patched(self, rows: Indices, patch: "CellSource") -> "CellSource":
        source = CellSource(0, either(self.facts, patch.facts, Facts(1 << k.NULL, MOST, LEAST)))
        source.words[:] = self.words
        source.words[at.PATCH_COUNT], source.words[at.PATCH] = len(rows), patch.address
        source.point(at.PATCH_ROWS, rows.astype(np.int32, copy=False))
        source.held += self, patch
        return source


_CELLS = Kind[CellSource]("a column as the machine reads it", is_lasting=True)


def source_of(column: Column) -> CellSource:
    return column.derived.get(_CELLS, False, (), lambda: _source(column))


def text_source_of(column: Column) -> CellSource:
    """With a file's temporal values as the texts that it wrote."""
    return column.derived.get(_CELLS, True, (), lambda: _text_source(column))


def cell_of(value: Any, held: list[object]) -> Cell:
    """`held` gets what the cell points to."""
    kind = KIND_OF[type(value)]
    if kind <= k.INTEGER:
        return kind, value or 0, 0
    if kind == k.FLOAT:
        return kind, _bits(value), 0
    if kind == k.TEXT:
        held.append(encoded := array("B", value.encode(errors="surrogatepass")))
        return kind, *encoded.buffer_info()
    if kind == k.POINT and len(value.coordinates) == 2:
        return (
            kind if value.srid == _FLAT else at.PLACE,
            _bits(value.coordinates[0]),
            _bits(value.coordinates[1]),
        )
    if k.TEMPORALS >> kind & 1:
        numbers = [getattr(value, name) for name in value.__match_args__]
        if kind == k.DATETIME:
            numbers[-1] = _zone_number(value.zone)
        first, second, fits = _packed(kind, *numbers)
        if fits:
            return kind, first, second
    return UNSURE_CELL


def durations_in(cells: Array, present: Mask) -> pa.Array:
    """The Arrow part of those cells that hold durations."""
    packed = cells[:, 2] * present
    days = (packed >> at.DAYS_SHIFT & 2 * at.DAYS_BIAS - 1) - at.DAYS_BIAS
    nanoseconds = packed & (1 << at.DAYS_SHIFT) - 1
    return struct_part(Duration, present, packed >> at.MONTHS_SHIFT, days, cells[:, 1].copy(), nanoseconds)


def _bits(number: float) -> int:
    return int(struct.unpack("q", struct.pack("d", number))[0])


def _zone_number(zone: str | None) -> int:
    return _zones[zone] if zone in _zones else _zones.setdefault(zone, min(next(_zone_numbers), at.LOST_ZONE))


def _packed(kind: int, *fields: Any) -> tuple[Any, Any, Any]:
    """A temporal value's two words, and whether they hold it. The fields may be arrays."""
    if kind == k.TIME:
        return fields[0] - fields[1] * SECOND, fields[1], True
    if kind in (k.LOCAL_DATETIME, k.DATETIME):
        second, nanosecond, offset, zone = (*fields, 0, 0)[:4]
        return (
            second,
            nanosecond << at.NANOSECOND_SHIFT | offset + at.OFFSET_BIAS << at.OFFSET_SHIFT | zone,
            True,
        )
    if kind == k.DURATION:
        months, days, seconds, nanoseconds = fields
        fits = (abs(months) <= _MOST_MONTHS) & (abs(days) < at.DAYS_BIAS)
        return seconds, months << at.MONTHS_SHIFT | days + at.DAYS_BIAS << at.DAYS_SHIFT | nanoseconds, fits
    return fields[0], 0, True


def _source(column: Column) -> CellSource:
    return _layered(column, source_of) or _plain_source(len(column), column.typed.parts)


def _text_source(column: Column) -> CellSource:
    if layered := _layered(column, text_source_of):
        return layered
    parts = [part if (texts := written_texts(part)) is None else texts for part in column.typed.parts]
    others = [part for part in parts if part.type != pa.string()]
    texts = [part for part in parts if part.type == pa.string()]
    return _plain_source(len(column), (*others, pc.coalesce(*texts)) if texts else tuple(others))


def _layered(column: Column, read: Callable[[Column], CellSource]) -> CellSource | None:
    base, rows, values = column.layers()
    return (
        None
        if base is column
        else read(base).patched(rows, CellSource(0) if values is None else read(values))
    )


def _plain_source(length: int, parts: tuple[pa.Array, ...]) -> CellSource:
    source = CellSource(length)
    if not parts:
        source.facts = Facts(1 << k.NULL, MOST, LEAST)
        return source
    cells = [_cells(part, source) for part in parts]
    kinds, firsts, seconds, _ = cells[0]
    has_gaps = sum(len(part) - part.null_count for part in parts) < length
    source.facts = either(*(facts for *_, facts in cells), Facts(has_gaps << k.NULL, MOST, LEAST))
    if len(parts) > 1 or has_gaps or np.ndim(kinds):
        kinds = np.full(length, k.NULL, np.uint8)
        for part, (own_kinds, own_firsts, own_seconds, _) in zip(parts, cells, strict=True):
            present = np.asarray(part.is_valid())
            np.copyto(kinds, own_kinds, "unsafe", present)
            if len(parts) > 1:
                firsts = np.where(present, own_firsts, firsts)
                if np.ndim(own_seconds) or np.ndim(seconds):
                    seconds = np.where(present, own_seconds, seconds)
        source.point(at.KINDS, kinds)
    else:
        source.words[at.KIND] = kinds
    source.point(at.FIRSTS_AT, firsts)
    if np.ndim(seconds):
        source.point(at.SECONDS_AT, seconds)
    return source


def _cells(part: pa.Array, source: CellSource) -> tuple[Any, Any, Any, Facts]:
    """The kinds, first words and second words of a part's cells: each an array, or one number for all."""
    kind = kind_of(part.type)
    facts = Facts(1 << kind | k.WRITTEN * (written_texts(part) is not None), MOST, LEAST)
    if kind == k.BOOLEAN:
        return kind, whole_numbers(part), 0, facts
    if kind in (k.INTEGER, k.FLOAT):
        if kind == k.INTEGER:
            facts = Facts(1 << kind, *(bound.as_py() for bound in pc.min_max(part).values()))
        return kind, np.frombuffer(part.buffers()[1], np.int64, len(part), at.WORD * part.offset), 0, facts
    if kind == k.TEXT:
        _, offsets, characters = part.buffers()
        source.point(at.OFFSETS, np.frombuffer(offsets, np.int32, len(part) + 1, 4 * part.offset))
        source.point(at.BYTES_AT, np.frombuffer(characters or b"", np.uint8))
        return kind, 0, 0, facts
    if kind == k.LIST:
        source.held.append(items := _source(Column(len(part.values), [part.values])))
        bounds = whole_numbers(part.offsets)
        return kind, bounds[:-1] << 32 | np.diff(bounds), np.full(len(part), items.address), facts
    if kind == k.POINT:
        return *_point_cells(part), facts
    if not k.TEMPORALS >> kind & 1:
        return k.UNSURE, np.zeros(len(part), np.int64), 0, facts
    fields = {name: whole_numbers(part, name) for name in part.type.names if name not in ("zone", "text")}
    reach = 2 * DAY_SECONDS + sum(
        max(-int(fields[name].min()), int(fields[name].max())) * seconds
        for name, seconds in _SECONDS_IN.items()
        if name in fields
    )
    if kind == k.DATETIME:
        zones = pc.struct_field(part, "zone").dictionary_encode(null_encoding="encode")
        fields["zone"] = np.array([*map(_zone_number, zones.dictionary.to_pylist())])[
            np.asarray(zones.indices)
        ]
    firsts, seconds, fits = _packed(kind, *fields.values())
    kinds = kind if np.all(fits) else np.where(fits, kind, k.UNSURE)
    return kinds, firsts, seconds, facts._replace(least=-reach, most=reach)


_SECONDS_IN = {
    "epoch_second": 1,
    "seconds": 1,
    "epoch_day": DAY_SECONDS,
    "days": DAY_SECONDS,
    "months": 31 * DAY_SECONDS,
}


def _point_cells(part: pa.Array) -> tuple[Array, Array, Array]:
    systems, lists = whole_numbers(part, "srid"), pc.struct_field(part, "coordinates")
    x, y = (np.asarray(pc.list_element(lists, axis).fill_null(0.0)).view(np.int64) for axis in (0, 1))
    return np.select([systems == _FLAT, systems == k.ON_EARTH], [k.POINT, at.PLACE], k.UNSURE), x, y
