"""A part of an expression that only the interpreter can compute, remembered for each text that it has met."""

from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Indices
from semipath.control import checkpoint
from semipath.expressions import kinds as k
from semipath.expressions.interpreter import Interpreter
from semipath.expressions.kinds import Failure
from semipath.expressions.syntax import Term
from semipath.graph.column import Column
from semipath.graph.evaluator import layout as at
from semipath.graph.evaluator.cells import UNSURE_CELL, Source, cell_of

# The codes of a row that holds no text, and of one that holds nothing. Those of the texts follow.
_OTHER, _NOTHING, _FIRST_TEXT = range(3)


class Lookup:
    """For a term that reads one column and nothing else. The machine is UNSURE of a text until `learn` meets it."""

    def __init__(self, term: Term, column: Column, whose: int) -> None:
        self.whose, self._term = whose, term
        base, rows, values = column.layers()
        self._codes, self._texts = base.kept.get(_coded, base)
        # Zeros that nobody writes take no time and no memory.
        count = _FIRST_TEXT + len(self._texts)
        self._kinds, self._words = np.zeros(count, np.uint8), np.zeros((2, count), np.int64)
        source = Source(len(base))
        source.words[at.ABSENT] = k.UNSURE
        source.point(at.CODES, self._codes)
        source.point(at.KINDS, self._kinds)
        source.point(at.FIRSTS_AT, self._words[0])
        source.point(at.SECONDS_AT, self._words[1])
        self.source = source if values is None else source.patched(rows, Source(len(rows), kind=k.UNSURE))

    def learn(self, rows: Indices) -> None:
        codes = np.unique(self._codes[rows[(rows >= 0) & (rows < len(self._codes))]])
        for code in codes[(self._kinds[codes] == k.UNSURE) & (codes != _OTHER)].tolist():
            checkpoint()
            cell = self._cell(None if code == _NOTHING else self._texts[code - _FIRST_TEXT].as_py())
            # The kind goes last: other threads may be reading.
            self._words[:, code], self._kinds[code] = cell[1:], cell[0]

    def _cell(self, text: Any) -> tuple[int, int, int]:
        interpreter = Interpreter(lambda leaf: text)
        try:
            value = interpreter.value(self._term)
        except Failure:
            return k.FAILING, 0, 0
        return UNSURE_CELL if interpreter.dropped_remainder else cell_of(value, self.source.held)


def _coded(column: Column) -> tuple[Indices, pa.Array]:
    """Each row's code, and the distinct texts."""
    encoded = column.part(pa.string()).dictionary_encode()
    codes = np.asarray(encoded.indices.fill_null(_OTHER - _FIRST_TEXT)) + np.int32(_FIRST_TEXT)
    codes[~column.present] = _NOTHING
    return codes, encoded.dictionary
