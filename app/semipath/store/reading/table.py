"""Nodes or relationships in the database's own numbering, which is how changes name them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from semipath.arrays import Array, Mask, Offsets
from semipath.graph.column import Column
from semipath.graph.touched import differing


@dataclass(frozen=True)
class Table:
    """One row for each of `ids`. `arrays` hold a node's labels, or a relationship's tail, head and type."""

    ids: Offsets
    arrays: Mapping[str, Array]
    properties: Mapping[str, Column]

    @classmethod
    def union(cls, tables: Sequence[Self]) -> Self:
        """In ascending order of id. Of rows that share an id, the first stays."""
        first = tables[0]
        joined = cls(
            np.concatenate([table.ids for table in tables]),
            {name: np.concatenate([table.arrays[name] for table in tables]) for name in first.arrays},
            {
                name: Column.concatenate([table.properties[name] for table in tables])
                for name in first.properties
            },
        )
        return joined.in_order()

    def in_order(self) -> Self:
        if np.all(self.ids[:-1] < self.ids[1:]):
            return self
        return self.take(np.unique(self.ids, return_index=True)[1])

    @property
    def nbytes(self) -> int:
        of_arrays = sum(array.nbytes for array in (self.ids, *self.arrays.values()))
        return of_arrays + sum(column.nbytes for column in self.properties.values())

    def take(self, rows: Array) -> Self:
        return type(self)(
            self.ids[rows],
            {name: array[rows] for name, array in self.arrays.items()},
            {name: column.take(rows) for name, column in self.properties.items()},
        )

    def locate(self, ids: Offsets) -> tuple[Offsets, Mask]:
        """The row of each id, and whether it has one."""
        if len(self.ids) == 0:
            return np.zeros(len(ids), np.int64), np.zeros(len(ids), np.bool_)
        first, span = self.ids[0], int(self.ids[-1] - self.ids[0]) + 1
        if span > 8 * len(ids):
            rows = np.searchsorted(self.ids, ids).clip(max=len(self.ids) - 1)
        else:
            row_of = np.zeros(span, np.int64)
            row_of[self.ids - first] = np.arange(len(self.ids))
            rows = row_of.take(ids - first, mode="clip")
        return rows, self.ids[rows] == ids

    def replacing(self, ids: Offsets, rows: Self) -> Self:
        """Without the rows of `ids`, and with `rows`."""
        places, found = self.locate(ids)
        if not found.any() and len(rows.ids) == 0:
            return self
        kept = np.delete(np.arange(len(self.ids)), places[found])
        return self.union([rows, self.take(kept)])

    def with_property(self, name: str, ids: Offsets, values: Column) -> Self:
        """With `values` for those of `ids` that have a row."""
        rows, found = self.locate(ids)
        column = self.properties.get(name, Column(len(self.ids)))
        column = column.replaced(rows[found], values.take(np.flatnonzero(found)))
        return replace(self, properties={**self.properties, name: column})

    def with_label(self, name: str, ids: Offsets, values: Mask) -> Self:
        rows, found = self.locate(ids)
        mask = self.arrays[name].copy() if name in self.arrays else np.zeros(len(self.ids), np.bool_)
        mask[rows[found]] = values[found]
        return replace(self, arrays={**self.arrays, name: mask})

    def with_columns_of(self, other: Self) -> Self:
        table = self
        for name, mask in other.arrays.items():
            table = table.with_label(name, other.ids, mask)
        for name, column in other.properties.items():
            table = table.with_property(name, other.ids, column)
        return table

    def changed_ids(self, other: Self) -> Offsets:
        """The ids that both tables have, with something different in their rows."""
        rows, found = other.locate(self.ids)
        mine, theirs = self.take(np.flatnonzero(found)), other.take(rows[found])
        differs = np.zeros(len(mine.ids), np.bool_)
        for name, array in mine.arrays.items():
            differs |= array != theirs.arrays[name]
        for name, column in mine.properties.items():
            differs |= differing(column, theirs.properties[name])
        return mine.ids[differs]

    def unshared_ids(self, other: Self) -> Offsets:
        return np.setxor1d(self.ids, other.ids, assume_unique=True)
