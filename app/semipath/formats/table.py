"""Rows under a header, from any source, with each cell's place for messages."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Floats, Mask
from semipath.errors import FileError
from semipath.formats.notices import quoted
from semipath.graph.cell_types import in_cyphers_form, whole_numbers
from semipath.graph.column import Column

TOTAL = re.compile("((grand |sub)?totals?|totale|totaal|sum|summe|somme|suma|gesamt):?", re.I)
PADDING = " \t\n\r\x00\xa0\u200b\u202f\u3000\ufeff"
_PLAIN_SPACES = str.maketrans("\xa0\u202f\u2009", "   ")


@dataclass(frozen=True)
class CellTable:
    """`place` turns a row into "line 12". Unless the table is `typed`, text may spell a value.

    The `settled` columns are typed in any case. `places` are the columns' numbers in the file, if it has more.
    `earlier` gives the columns as Semipath 0.1 read them, where that differs.
    """

    name: str
    header: Sequence[str]
    columns: Sequence[Column]
    place: Callable[[int], str]
    typed: bool = False
    delimiter: str = ""
    settled: Collection[int] = ()
    places: Sequence[int] = ()
    earlier: Callable[[], Sequence[Column]] | None = None

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def where(self, row: int, column: int) -> str:
        title = f" ({self.header[column]})" if self.header[column] else ""
        number = self.places[column] if self.places else column
        return f"{self.name}, {self.place(int(row))}, column {number + 1}{title}"

    def is_typed(self, column: int) -> bool:
        return self.typed or column in self.settled

    def refuse(self, rows: Mask, column: int, problem: str) -> None:
        """Raise for the first of `rows`, if there is one. `{}` in `problem` stands for the cell."""
        if rows.any():
            row = int(rows.argmax())
            cell = quoted(python_values(self.columns[column].take(np.array([row])))[0])
            raise FileError(f"{self.where(row, column)}: {problem.replace('{}', cell, 1)}")

    def keeping(self, rows: Mask) -> "CellTable":
        if rows.all():
            return self
        kept = np.flatnonzero(rows)
        columns = [column.take(kept) for column in self.columns]
        earlier = self.earlier and (lambda: [column.take(kept) for column in self.as_earlier().columns])
        return replace(self, columns=columns, place=lambda row: self.place(int(kept[row])), earlier=earlier)

    def as_earlier(self) -> "CellTable":
        return replace(self, columns=self.earlier(), earlier=None) if self.earlier else self

    def first_texts(self, column: int, count: int) -> list[str | None]:
        return list(as_text(self.columns[column].take(np.arange(min(count, len(self))))).to_pylist())


def mask(flags: pa.Array) -> Mask:
    """Null is false."""
    return np.array(flags.fill_null(False).to_numpy(zero_copy_only=False), np.bool_)


def tidy_text(text: str) -> str:
    """Without the differences that cannot be seen: padding, no-break spaces, accents stored apart."""
    return unicodedata.normalize("NFC", text.strip(PADDING).translate(_PLAIN_SPACES))


def tidy(texts: pa.Array) -> pa.Array:
    """`tidy_text` for a column, with null for an empty cell."""
    texts = pc.utf8_trim(texts, PADDING)
    if pc.all(pc.string_is_ascii(texts)).as_py() is False:
        encoded = texts.dictionary_encode()
        distinct = [tidy_text(text) for text in encoded.dictionary.to_pylist()]
        texts = pa.array(distinct, pa.string()).take(encoded.indices)
    empty = pc.equal(texts, "")
    return pc.if_else(empty, None, texts) if pc.any(empty).as_py() else texts


def as_text(column: Column) -> pa.Array:
    """Values as keys and names. A whole number has no decimals, whatever type it was stored in."""
    parts = [
        part.cast(pa.string())
        if part.type in (pa.string(), pa.int64())
        else pa.array(map(text_of, python_values(Column(len(part), [part]))), pa.string())
        for part in column.parts
    ]
    return pc.coalesce(*parts) if parts else pa.nulls(len(column), pa.string())


def text_of(value: Any) -> str | None:
    if isinstance(value, float):
        return None if value != value else str(int(value) if value.is_integer() else value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return None if value is None else str(value)


def number_column(numbers: Floats) -> Column:
    """NaN is missing."""
    return Column.from_arrow(pa.array(numbers, mask=np.isnan(numbers)))


def python_values(column: Column) -> list[Any]:
    """Like `to_list`. A value in nanoseconds is Cypher's, and its text is the one that pandas gives it."""
    if not any(_in_nanoseconds(part.type) for part in column.parts):
        return column.to_list()
    rows = zip(*map(_values, column.parts), strict=True)
    return [next((value for value in row if value is not None), None) for row in rows]


def _in_nanoseconds(kind: pa.DataType) -> bool:
    inner = (kind.field(number).type for number in range(kind.num_fields))
    return getattr(kind, "unit", None) == "ns" or any(map(_in_nanoseconds, inner))


def _values(part: pa.Array) -> list[Any]:
    kind = part.type
    if not _in_nanoseconds(kind):
        return Column(len(part), [part]).to_list()
    if pa.types.is_struct(kind):
        rows = zip(part.is_valid().to_pylist(), *map(_values, part.flatten()), strict=True)
        return [dict(zip(kind.names, values, strict=True)) if present else None for present, *values in rows]
    if pa.types.is_map(kind):
        return _values(part.cast(pa.list_(pa.struct([kind.key_field, kind.item_field]))))
    if kind.num_fields:
        items = iter(_values(part.flatten()))
        sizes = pc.list_value_length(part).to_pylist()
        return [None if size is None else [next(items) for _ in range(size)] for size in sizes]
    micros, rest = np.divmod(whole_numbers(part.view(pa.int64())), 1000)
    coarse = pa.array(micros).view(_in_microseconds(kind)).to_pylist()
    exact = Column(len(part), [in_cyphers_form(part)]).to_list()
    return [
        value and replace(value, text=_text(near, nanoseconds))
        for value, near, nanoseconds in zip(exact, coarse, rest.tolist(), strict=True)
    ]


def _in_microseconds(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz)
    return pa.duration("us") if pa.types.is_duration(kind) else pa.time64("us")


def _text(near: datetime.datetime | datetime.time | datetime.timedelta, nanoseconds: int) -> str:
    if isinstance(near, datetime.timedelta):
        clock = (datetime.datetime.min + near % datetime.timedelta(days=1)).time()
        return f"{near.days} days {'+' * (near.days < 0)}{_text(clock, nanoseconds)}"
    if not nanoseconds:
        return str(near)
    whole, _, rest = near.isoformat(timespec="microseconds").replace("T", " ").partition(".")
    return f"{whole}.{rest[:6]}{nanoseconds:03}{rest[6:]}"
