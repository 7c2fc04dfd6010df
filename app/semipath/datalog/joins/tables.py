"""A finished relation, and the hash indexes that joins read it by."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Offsets
from semipath.compiling import pointer_kernel
from semipath.datalog.joins.memory import address, load, mixed

NO_ROW = -1
NARROW_BELOW = 2**31


class HashIndex(NamedTuple):
    """Chains of rows: a bucket holds the first, and `links` the one after each. Keys may share a chain."""

    buckets: Indices
    links: Indices


def empty_buckets(rows: int) -> Indices:
    return np.full(1 << rows.bit_length(), NO_ROW, np.int32)


@dataclass(eq=False)
class TupleTable:
    """A row of `cells` for each tuple. With no `values`, each has the value one. Only a bag repeats tuples."""

    cells: Array
    values: Array | None = None
    is_bag: bool = False
    _indexes: dict[tuple[int, ...], HashIndex] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def is_wide(self) -> bool:
        return self.cells.itemsize == 8

    def index(self, columns: tuple[int, ...]) -> HashIndex:
        if columns not in self._indexes:
            index = HashIndex(empty_buckets(len(self)), np.empty(len(self), np.int32))
            link_rows(self.cells, np.arange(len(self), dtype=np.int32), columns, index)
            self._indexes.setdefault(columns, index)
        return self._indexes[columns]

    @property
    def nbytes(self) -> int:
        indexes = [array for index in list(self._indexes.values()) for array in index]
        return sum(array.nbytes for array in (self.cells, self.values, *indexes) if array is not None)


def narrowed(cells: Array) -> Array:
    fits = max(-int(cells.min(initial=0)), int(cells.max(initial=0))) < NARROW_BELOW
    return cells.astype(np.int32 if fits else np.int64, order="C")


def link_rows(cells: Array, rows: Indices, columns: tuple[int, ...], index: HashIndex) -> None:
    _link(address(cells), cells.itemsize == 8, cells.shape[1], rows, np.array(columns, np.int64), *index)


@pointer_kernel
def _link(
    cells: int, is_wide: bool, width: int, rows: Indices, columns: Offsets, buckets: Indices, links: Indices
) -> None:  # fmt: skip
    for row in rows[::-1]:
        digest = 0
        for column in columns:
            digest = mixed(digest, load(cells, is_wide, row * width + column))
        bucket = digest & (len(buckets) - 1)
        links[row], buckets[bucket] = buckets[bucket], row
