"""Hashes of many texts, and a table that finds the rows of a text in a few bytes a row."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices
from semipath.compiling import kernel, routine
from semipath.graph.rows import ABSENT


class TextTable:
    """Rows that share a text are chained by `next_row`, in ascending order."""

    def __init__(self, texts: pa.Array) -> None:
        self._slots = np.full(1 << (2 * len(texts)).bit_length(), ABSENT, np.int32)
        self._offsets, self._characters = _buffers(texts)
        self.next_row = np.full(len(texts), ABSENT, np.int32)
        _insert(self._offsets, self._characters, self._slots, np.array(texts.is_valid()), self.next_row)
        self.has_repeats = bool(np.any(self.next_row != ABSENT))

    def rows_with(self, text: bytes) -> list[int]:
        row, rows = _first_row(self._offsets, self._characters, self._slots, text), []
        while row != ABSENT:
            rows.append(row)
            row = self.next_row.item(row)
        return rows

    def first_rows(self, texts: Sequence[bytes]) -> Indices:
        bounds = np.fromiter(accumulate(map(len, texts), initial=0), np.int32, len(texts) + 1)
        rows = np.empty(len(texts), np.int32)
        _first_rows(self._offsets, self._characters, self._slots, b"".join(texts), bounds, rows)
        return rows

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (self._offsets, self._characters, self._slots, self.next_row))


def text_hashes(texts: pa.Array) -> Array:
    """64 bits for each, the same in every process."""
    hashes = np.empty(len(texts), np.int64)
    _hash_each(*_buffers(texts), hashes)
    return hashes.view(np.uint64)


def _buffers(texts: pa.Array) -> tuple[Indices, Array]:
    _, offsets, characters = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset) if len(texts) else [0]
    return np.array(bounds, np.int32), np.array(np.frombuffer(characters or b"", np.uint8))


@routine
def _hash(characters: Array | bytes, start: int, end: int) -> int:
    digest: Any = np.int64(0x1B873593)
    for place in range(start, end):
        digest = (digest ^ characters[place]) * 0x2545F4914F6CDD1D + 1
        digest ^= (digest >> 32) & 0xFFFFFFFF
    return int(digest)


@routine
def _slot(
    offsets: Indices, characters: Array, slots: Indices, wanted: Array | bytes, start: int, end: int
) -> int:
    """Where the wanted text is, or would go."""
    slot, length = (_hash(wanted, start, end) >> 29) & (len(slots) - 1), end - start
    while slots[slot] != ABSENT:
        other = offsets[slots[slot]]
        if offsets[slots[slot] + 1] - other == length:
            same = 0
            while same < length and characters[other + same] == wanted[start + same]:
                same += 1
            if same == length:
                break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _hash_each(offsets: Indices, characters: Array, hashes: Array) -> None:
    for row in range(len(hashes)):
        hashes[row] = _hash(characters, offsets[row], offsets[row + 1])


@kernel
def _insert(offsets: Indices, characters: Array, slots: Indices, present: Array, next_row: Indices) -> None:
    for row in range(len(present) - 1, -1, -1):
        if present[row]:
            slot = _slot(offsets, characters, slots, characters, offsets[row], offsets[row + 1])
            next_row[row] = slots[slot]
            slots[slot] = row


@kernel
def _first_row(offsets: Indices, characters: Array, slots: Indices, wanted: bytes) -> int:
    return int(slots[_slot(offsets, characters, slots, wanted, 0, len(wanted))])


@kernel
def _first_rows(
    offsets: Indices, characters: Array, slots: Indices, wanted: bytes, bounds: Indices, rows: Indices
) -> None:
    for place in range(len(rows)):
        rows[place] = slots[_slot(offsets, characters, slots, wanted, bounds[place], bounds[place + 1])]
