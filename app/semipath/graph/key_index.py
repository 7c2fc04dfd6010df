"""Finds nodes by key: a hash table over the keys' text, a few bytes a node."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Indices
from semipath.compiling import kernel, routine
from semipath.graph.column import Column

ABSENT = -1


class _Texts(NamedTuple):
    offsets: Array
    characters: Array


def key_text(key: str | int | float) -> str:
    """30, 30.0 and "30" are one key; "030" is another."""
    return str(int(key)) if isinstance(key, float) and key.is_integer() else str(key)


class KeyIndex:
    def __init__(self, keys: Column) -> None:
        parts = [text for part in keys.parts if (text := _as_text(part)) is not None]
        whole = pc.coalesce(*parts) if parts else pa.nulls(len(keys), pa.string())
        self._texts = _buffers(whole)
        self._slots = np.full(1 << (2 * len(keys)).bit_length(), ABSENT, np.int32)
        # Nodes that share a key are chained, in ascending order.
        self.next_with_key = np.full(len(keys), ABSENT, np.int32)
        _insert(self._texts, np.array(whole.is_valid()), self._slots, self.next_with_key)
        self.has_repeats = bool(np.any(self.next_with_key != ABSENT))

    def first_nodes(self, keys: Sequence[str | int | float]) -> Indices:
        """The first node with each key, or ABSENT."""
        texts = [
            (key_text(key) if isinstance(key, float) else str(key)).encode(errors="surrogatepass")
            for key in keys
        ]
        offsets = np.fromiter(accumulate(map(len, texts), initial=0), np.int32, len(keys) + 1)
        wanted = _Texts(offsets, np.frombuffer(bytearray().join(texts), np.uint8))
        nodes = np.empty(len(keys), np.int32)
        _look_up(self._texts, self._slots, wanted, nodes)
        return nodes

    def sharing_key(self, first: int) -> list[int]:
        nodes = []
        while first != ABSENT:
            nodes.append(first)
            first = int(self.next_with_key[first])
        return nodes

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self._texts, self._slots, self.next_with_key))


def _as_text(part: pa.Array) -> pa.Array | None:
    if part.type == pa.float64():
        return pa.array([None if key is None else key_text(key) for key in part.to_pylist()], pa.string())
    return part.cast(pa.string()) if part.type in (pa.int64(), pa.string()) else None


def _buffers(texts: pa.Array) -> _Texts:
    _, offsets, characters = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset) if len(texts) else [0]
    return _Texts(np.array(bounds, np.int32), np.array(np.frombuffer(characters or b"", np.uint8)))


@routine
def _slot(known: _Texts, slots: Indices, wanted: _Texts, row: int) -> int:
    """Where the wanted text is, or would go."""
    start, length = wanted.offsets[row], wanted.offsets[row + 1] - wanted.offsets[row]
    digest = 0
    for place in range(start, start + length):
        digest = (digest ^ wanted.characters[place]) * 0x2545F4914F6CDD1D + 1
    slot = (digest >> 29) & (len(slots) - 1)
    while slots[slot] != ABSENT:
        other = known.offsets[slots[slot]]
        if known.offsets[slots[slot] + 1] - other == length:
            same = 0
            while same < length and known.characters[other + same] == wanted.characters[start + same]:
                same += 1
            if same == length:
                break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _insert(known: _Texts, has_key: Array, slots: Indices, next_with_key: Indices) -> None:
    for node in range(len(has_key) - 1, -1, -1):
        if has_key[node]:
            slot = _slot(known, slots, known, node)
            next_with_key[node] = slots[slot]
            slots[slot] = node


@kernel
def _look_up(known: _Texts, slots: Indices, wanted: _Texts, nodes: Indices) -> None:
    for row in range(len(nodes)):
        nodes[row] = slots[_slot(known, slots, wanted, row)]
