"""The element ids of all nodes, or of all relationships, and the way from an id to its row."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Indices, Offsets
from semipath.graph.rows import ABSENT, NO_ROWS, among, extended, has_row, united

# Up to so many ids are found sooner one by one than by operations on arrays.
_FEW = 4
_LARGEST, _MOST_DIGITS = 2**63 - 1, 19


@dataclass(frozen=True, eq=False)
class ElementIds:
    """A shared prefix and a number each, or with no prefix whole `texts`.

    The numbers use all of int64, so they may be compared and hashed, but a sum or a difference can overflow.
    In an overlay, the rows after those of `base` were appended, and no id leads to one of the `deleted` rows.
    """

    prefix: str
    numbers: Offsets
    texts: pa.Array | None = None
    base: "ElementIds | None" = None
    deleted: Indices = field(default_factory=lambda: NO_ROWS)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, row: int) -> str:
        if self.texts is not None:
            return str(self.texts[row].as_py())
        return f"{self.prefix}{self.numbers[row]}"

    def take(self, rows: Array) -> pa.Array:
        if self.texts is not None:
            return self.texts.take(rows)
        return pc.binary_join_element_wise(self.prefix, pa.array(self.numbers[rows]).cast(pa.string()), "")

    def to_list(self, rows: Array) -> list[str]:
        if self.texts is not None:
            return list(self.texts.take(rows).to_pylist())
        prefix = self.prefix
        return [f"{prefix}{number}" for number in self.numbers[rows].tolist()]

    def find(self, element_id: str) -> int | None:
        if self.texts is not None:
            row = int(pc.index(self.texts, element_id).as_py())
            while row != ABSENT and has_row(self.deleted, row):
                row = int(pc.index(self.texts, element_id, row + 1, len(self)).as_py())
            return None if row == ABSENT else row
        digits = element_id[len(self.prefix) :]
        if not (digits.isascii() and digits.isdigit() and len(digits) <= _MOST_DIGITS):
            return None
        row = self._row_of(min(int(digits), _LARGEST))
        return row if row != ABSENT and self[row] == element_id else None

    def rows_of(self, numbers: Offsets) -> Indices:
        """The live row of each, or ABSENT."""
        if len(numbers) <= _FEW:
            return np.array([*map(self._row_of, numbers.tolist())], np.int32)
        first, own, order = self._own
        rows = np.full(len(numbers), ABSENT, np.int32) if self.base is None else self.base.rows_of(numbers)
        if len(own):
            places = own.searchsorted(numbers, "right", order) - 1
            places = places if order is None else order[places]
            is_found = own[places] == numbers
            rows[is_found] = first + places[is_found]
        if len(self.deleted):
            rows[among(rows, self.deleted)] = ABSENT
        return rows

    def live_rows(self) -> Indices:
        rows = np.arange(len(self), dtype=np.int32)
        return np.delete(rows, self.deleted) if len(self.deleted) else rows

    def changed(self, deleted: Indices, created: Offsets) -> "ElementIds":
        """An overlay without the rows `deleted`, and with a new row for each number of `created`."""
        if not (len(deleted) or len(created)):
            return self
        texts = self.texts
        if texts is not None and len(created):
            texts = pa.concat_arrays([texts, pa.array([f"new{number}" for number in created], texts.type)])
        base = self if self.base is None else self.base
        return ElementIds(
            self.prefix, extended(self.numbers, created), texts, base, united(self.deleted, deleted)
        )

    def warm(self) -> None:
        """Make the one pass that the first look-up would."""
        _ = self._own

    @cached_property
    def in_order(self) -> bool:
        """Whether the live rows ascend by number."""
        if self.base is None:
            return self._own[2] is None
        if not self.base.in_order:
            numbers = self.numbers[self.live_rows()]
        else:
            rows = np.arange(max(len(self.base) - len(self.deleted) - 1, 0), len(self), dtype=np.int32)
            numbers = self.numbers[rows[~among(rows, self.deleted)]]
        return bool(np.all(numbers[:-1] < numbers[1:]))

    @cached_property
    def _own(self) -> tuple[int, Offsets, Offsets | None]:
        """The first row that is not the base's, the numbers from there on, and their order unless they ascend.

        Of rows with one number, only the last can be live.
        """
        first = 0 if self.base is None else len(self.base)
        own = self.numbers[first:]
        return first, own, None if (own[:-1] <= own[1:]).all() else np.argsort(own, kind="stable")

    def _row_of(self, number: int) -> int:
        row = self._own_row(number)
        if row == ABSENT and self.base is not None:
            row = self.base._own_row(number)
        return ABSENT if has_row(self.deleted, row) else row

    def _own_row(self, number: int) -> int:
        first, own, order = self._own
        place = int(own.searchsorted(number, "right", order)) - 1
        if place >= 0 and order is not None:
            place = order.item(place)
        return first + place if place >= 0 and own.item(place) == number else ABSENT

    @property
    def nbytes(self) -> int:
        return self.numbers.nbytes + (0 if self.texts is None else int(self.texts.nbytes))
