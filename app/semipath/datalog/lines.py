"""Writes tuples as lines of text, in compiled code: a closure has millions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Offsets
from semipath.compiling import pointer_kernel, routine
from semipath.datalog.joins.memory import flat

NUMBER, SYMBOL, OWN_TEXT = range(3)
LONGEST_NUMBER = 20
_MINUS, _ZERO, _NEWLINE = b"-0\n"


class Texts(NamedTuple):
    offsets: Offsets
    characters: Array

    @classmethod
    def of(cls, texts: pa.Array) -> "Texts":
        texts = texts.cast(pa.large_binary())
        _, offsets, characters = texts.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset) if len(texts) else [0]
        return cls(np.array(bounds, np.int64), np.array(np.frombuffer(characters or b"", np.uint8)))

    @property
    def longest(self) -> int:
        return int(np.diff(self.offsets).max(initial=0))


class LineWriter:
    def __init__(self, symbols: pa.Array, delimiter: str) -> None:
        self._symbols = Texts.of(symbols)
        self._delimiter = np.array(bytearray(delimiter.encode()), np.uint8)
        self.longest_cell = max(LONGEST_NUMBER, self._symbols.longest) + len(self._delimiter)

    def lines(self, cells: Offsets, is_symbol: Sequence[bool], last: Offsets | pa.Array | None) -> memoryview:
        """`last` is one more column, of whole numbers or of text."""
        styles = [SYMBOL if symbol else NUMBER for symbol in is_symbol]
        own, numbers = Texts(np.zeros(1, np.int64), np.zeros(0, np.uint8)), np.arange(len(cells))
        if isinstance(last, np.ndarray):
            styles, numbers = [*styles, NUMBER], last
        elif last is not None:
            styles, own = [*styles, OWN_TEXT], Texts.of(last)
        text = np.empty(len(cells) * (len(styles) * self.longest_cell + 1) + len(own.characters), np.uint8)
        length = _write(
            cells.astype(np.int64),
            numbers,
            np.array(styles, np.int64),
            self._symbols,
            own,
            self._delimiter,
            text,
        )
        return text[:length].data


@pointer_kernel
def _write(
    cells: Offsets, last: Offsets, styles: Offsets, symbols: Texts, own: Texts, delimiter: Array, text: Array
) -> int:
    length = 0
    for row in range(len(cells)):
        for column in range(len(styles)):
            if column:
                length = _copy(delimiter, 0, len(delimiter), text, length)
            cell = cells[row, column] if column < cells.shape[1] else last[row]
            if styles[column] == NUMBER:
                length = _digits(cell, text, length)
            else:
                offsets, characters = symbols if styles[column] == SYMBOL else own
                length = _copy(characters, offsets[cell], offsets[cell + 1], text, length)
        text[length] = _NEWLINE
        length += 1
    return length


@routine
def _copy(characters: Array, start: int, end: int, text: Array, length: int) -> int:
    for place in range(end - start):
        flat(text)[length + place] = flat(characters)[start + place]
    return length + end - start


@routine
def _digits(number: int, text: Array, length: int) -> int:
    rest, ten = np.uint64(number), np.uint64(10)
    if number < 0:
        rest = ~rest + np.uint64(1)
        text[length] = _MINUS
        length += 1
    end, power = length + 1, ten
    while power <= rest:
        end, power = end + 1, power * ten
    for place in range(end - 1, length - 1, -1):
        flat(text)[place] = np.uint64(_ZERO) + rest % ten
        rest //= ten
    return end
