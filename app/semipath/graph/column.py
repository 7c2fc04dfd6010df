"""One property of every node, or of every relationship."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from operator import is_
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Floats, Indices, Mask
from semipath.graph.cell_types import decoded, encoded, in_cyphers_form, kind_of, whole_numbers
from semipath.graph.derived import GraphPart, Kind
from semipath.graph.rows import NO_ROWS, among, has_row
from semipath.language.expressions import kinds as k
from semipath.language.expressions.temporal import DAY_SECONDS, SECOND
from semipath.language.expressions.values import python_of

_ARROW_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}


class Column(GraphPart):
    """Immutable. A property graph has no schema, so a column has one Arrow array for each kind of value.

    All parts have the column's length, and at most one holds a value in any row. Integers are int64,
    other numbers float64, text is string; Cypher's temporal values and points are the structs of
    `cell_types`; lists and other kinds keep Arrow's type.
    """

    def __init__(self, length: int, parts: Sequence[pa.Array] = ()) -> None:
        self.length = length
        self.parts = tuple(part for part in parts if part.null_count < length)

    @classmethod
    def from_arrow(cls, array: pa.Array | pa.ChunkedArray) -> Self:
        if isinstance(array, pa.ChunkedArray):
            array = array.combine_chunks()
        if pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        return cls(len(array), [array.cast(_plain_type(array.type))])

    @classmethod
    def from_values(cls, values: Sequence[Any]) -> Self:
        """From Python values, None for missing. What Arrow cannot hold is kept as its text."""
        kinds = set(map(type, values)) - {type(None)}
        if len(kinds) == 1 and (arrow_type := _ARROW_TYPES.get(kinds.pop())):
            try:
                return cls(len(values), [pa.array(values, arrow_type)])
            except OverflowError:
                pass
        by_kind: dict[object, list[Any]] = defaultdict(lambda: [None] * len(values))
        for row, value in enumerate(values):
            if value is not None:
                kind, plain = _kind(value)
                by_kind[kind][row] = plain
        parts = [
            pa.array(part, kind if isinstance(kind, pa.DataType) else None) for kind, part in by_kind.items()
        ]
        return cls(len(values), parts)

    @classmethod
    def concatenate(cls, columns: Sequence["Column"]) -> Self:
        kinds = dict.fromkeys(part.type for column in columns for part in column.parts)
        parts = [pa.concat_arrays([column.part(kind) for column in columns]) for kind in kinds]
        return cls(sum(map(len, columns)), parts)

    def __len__(self) -> int:
        return self.length

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self.parts)

    def layers(self) -> tuple["Column", Indices, "Column | None"]:
        """A plain column, the ascending rows that commits have written over it or after it, and their values."""
        return self, NO_ROWS, None

    def part(self, kind: pa.DataType) -> pa.Array:
        """The values of one kind, null in every other row."""
        for part in self.parts:
            if part.type == kind:
                return part
        return pa.nulls(self.length, kind)

    def value(self, row: int) -> Any:
        for part in self.parts:
            if (value := part[row].as_py()) is not None:
                return decoded(part.type, [value])[0] if type(value) in (dict, list) else value
        return None

    @property
    def typed(self) -> "Column":
        """With Arrow's own temporal types as Cypher's."""
        is_cyphers = not any(pa.types.is_temporal(part.type) for part in self.parts)
        return self if is_cyphers else self.derived.get(_TYPED, None, (), lambda: _typed(self))

    def in_pythons_kinds(self) -> "Column":
        """For keys, which users get back: with Python's dates and times for Cypher's, and maps for the rest."""
        base, _, values = self.layers()
        if not any(
            pa.types.is_nested(part.type) for part in (*base.parts, *(values.parts if values else ()))
        ):
            return self
        return Column.from_values([*map(python_of, self.to_list())])

    def typed_value(self, row: int) -> Any:
        base, rows, values = self.layers()
        if values is not None and has_row(rows, row):
            return values.typed.value(int(rows.searchsorted(np.int32(row))))
        return base.typed.value(row) if row < len(base) else None

    def to_list(self) -> list[Any]:
        lists = [decoded(part.type, part.to_pylist()) for part in self.parts]
        if len(lists) <= 1:
            return lists[0] if lists else [None] * self.length
        return [next((value for value in row if value is not None), None) for row in zip(*lists, strict=True)]

    @cached_property
    def as_integers(self) -> Array | None:
        """Its values with no copy, if it has only whole numbers, and no commits. A row with no value has any."""
        if self.layers()[0] is not self or any(part.type != pa.int64() for part in self.parts):
            return None
        if not self.parts:
            return np.broadcast_to(np.int64(0), self.length)
        [part] = self.parts
        return np.frombuffer(part.buffers()[1], np.int64, len(part), 8 * part.offset)

    def take(self, rows: Array) -> "Column":
        return Column(len(rows), [part.take(rows) for part in self.parts])

    def replaced(self, rows: Array, values: "Column") -> "Column":
        """A copy with `values` in `rows`."""
        picks = np.arange(self.length)
        picks[rows] = self.length + np.arange(len(rows))
        return Column.concatenate([self, values]).take(picks)

    def equals(self, other: "Column") -> bool:
        return (
            self.length == other.length
            and len(self.parts) == len(other.parts)
            and all(part.equals(other.part(part.type)) for part in self.parts)
        )

    @property
    def present(self) -> Mask:
        return self.derived.get(_PRESENT, None, (), self._present)

    def _present(self) -> Mask:
        mask = np.zeros(self.length, np.bool_)
        for part in self.parts:
            mask |= part.is_valid().to_numpy(zero_copy_only=False)
        return mask

    def numbers(self) -> Floats:
        """A new array of the values, with NaN in each row that holds no number."""
        numbers = np.full(self.length, np.nan)
        for part in self.parts:
            if part.type in (pa.int64(), pa.float64()):
                floats = pc.cast(part, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
                np.fmin(numbers, floats, out=numbers)
        return numbers

    def in_seconds(self) -> "Column":
        """For weights: durations as seconds, and dates and datetimes as seconds since 1970, local ones as in UTC.

        A duration with months has no length, so it stays what it is, as a time of day does.
        """
        parts = [piece for part in self.typed.parts for piece in _in_seconds(part)]
        is_same = len(parts) == len(self.parts) and all(map(is_, parts, self.parts))
        return self if is_same else _gathered(self.length, parts)


_TYPED = Kind[Column]("a column with Cypher's temporal types", is_lasting=True)
_MERGED = Kind[Column]("a column with its patch written in", is_lasting=True)
_PRESENT = Kind[Mask]("the rows that have a value")


def _typed(column: Column) -> Column:
    return _gathered(len(column), [in_cyphers_form(part) for part in column.parts])


def _gathered(length: int, parts: list[pa.Array]) -> Column:
    """From parts of which some may share a type."""
    types = dict.fromkeys(part.type for part in parts)
    return Column(length, [pc.coalesce(*(part for part in parts if part.type == kind)) for kind in types])


def _in_seconds(part: pa.Array) -> list[pa.Array]:
    kind, left = kind_of(part.type), []
    if kind not in (k.DATE, k.LOCAL_DATETIME, k.DATETIME, k.DURATION):
        return [part]
    present = np.asarray(part.is_valid())
    if kind == k.DATE:
        seconds, fraction = whole_numbers(part, "epoch_day") * DAY_SECONDS, np.zeros(len(part), np.int64)
    elif kind == k.DURATION:
        seconds = whole_numbers(part, "days") * DAY_SECONDS + whole_numbers(part, "seconds")
        fraction, has_months = whole_numbers(part, "nanoseconds"), whole_numbers(part, "months") != 0
        present, left = present & ~has_months, [part.take(pa.array(np.arange(len(part)), mask=~has_months))]
    else:
        seconds, fraction = whole_numbers(part, "epoch_second"), whole_numbers(part, "nanosecond")
    # Dividing once gives the float nearest to the decimal, where the nanoseconds are exact as a float.
    is_short = np.abs(seconds) < 2**53 // SECOND
    exact = np.where(is_short, (seconds * SECOND + fraction) / SECOND, seconds + fraction / SECOND)
    whole = pa.array(seconds, mask=~present | (fraction != 0))
    return [whole, pa.array(exact, mask=~present | (fraction == 0)), *left]


def _plain_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_integer(kind):
        return pa.int64()
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return pa.float64()
    if pa.types.is_large_string(kind) or pa.types.is_string_view(kind):
        return pa.string()
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.list_(_plain_type(kind.value_type))
    return kind


def _kind(value: Any) -> tuple[object, Any]:
    """What `value` can share an Arrow array with, and the value as Arrow takes it."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    elif isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, bool | float | str):
        return next(kind for kind in (bool, float, str) if isinstance(value, kind)), value
    if (cyphers := encoded(value)) is not None:
        return cyphers
    try:
        scalar = pa.scalar(value)
    except (pa.ArrowException, OverflowError, TypeError):
        return str, str(value)
    return (int if type(value) is int else scalar.type), value


def is_composed(columns: Iterable[Column]) -> bool:
    """Whether all their texts are in Unicode's NFC, where an accent is stored with its letter."""
    return all(_is_composed(part) for column in columns for part in column.parts)


def _is_composed(part: pa.Array) -> bool:
    if pa.types.is_list(part.type):
        return _is_composed(part.flatten())
    if part.type != pa.string():
        return True
    others = part.filter(pc.invert(pc.string_is_ascii(part))).unique()
    return all(unicodedata.is_normalized("NFC", text) for text in others.to_pylist())


class PatchedColumn(Column):
    """A column after commits: `base`, with `values` in the ascending `rows`. Other rows past its end are null."""

    def __init__(self, length: int, base: Column, rows: Indices, values: Column | None) -> None:
        self.length = length
        self._base, self._rows, self._values = base, rows, values

    def layers(self) -> tuple[Column, Indices, Column | None]:
        return self._base, self._rows, self._values

    @property
    def merged(self) -> Column:
        return self.derived.get(_MERGED, None, (), lambda: self.take(np.arange(self.length)))

    @property
    def parts(self) -> tuple[pa.Array, ...]:  # type: ignore[override]
        return self.merged.parts

    @property
    def nbytes(self) -> int:
        return self._base.nbytes + self._rows.nbytes + (0 if self._values is None else self._values.nbytes)

    def value(self, row: int) -> Any:
        place = int(self._rows.searchsorted(np.int32(row)))
        if self._values is not None and place < len(self._rows) and self._rows[place] == row:
            return self._values.value(place)
        return self._base.value(row) if row < len(self._base) else None

    def take(self, rows: Array) -> Column:
        rows = np.asarray(rows, np.int32)
        is_past = rows >= len(self._base)
        taken = self._base.take(pa.array(rows, mask=is_past) if is_past.any() else rows)
        places = np.flatnonzero(among(rows, self._rows))
        if self._values is None or not len(places):
            return taken
        return taken.replaced(places, self._values.take(self._rows.searchsorted(rows[places])))


def patched(column: Column, length: int, rows: Indices = NO_ROWS, values: Column | None = None) -> Column:
    """`column` at `length`, with `values` in `rows`, which are distinct."""
    base, old_rows, old_values = column.layers()
    if values is None or not len(rows):
        return column if length == len(column) else PatchedColumn(length, base, old_rows, old_values)
    if old_values is not None:
        rows, values = np.concatenate([old_rows, rows]), Column.concatenate([old_values, values])
    if not (rows[:-1] < rows[1:]).all():
        order = np.argsort(rows, kind="stable")
        latest = order[np.append(np.diff(rows[order]) != 0, True)]
        rows, values = rows[latest], values.take(latest)
    return PatchedColumn(length, base, rows, values)
