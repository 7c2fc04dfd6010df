"""A column with a few rows written over it, or after it."""

from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.rows import NO_ROWS, among

_MERGED = Kind[Column]("a column with its patch written in", is_lasting=True)


class PatchedColumn(Column):
    """`values` stand in `rows`, which ascend. Any other row past the end of `base` is null."""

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
