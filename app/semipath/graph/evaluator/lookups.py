"""A part of an expression that only the interpreter can compute, remembered for each text that it has met."""

from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices
from semipath.control import checkpoint
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.evaluator import layout as at
from semipath.graph.evaluator.cells import UNSURE_CELL, Cell, CellSource, cell_of
from semipath.graph.rows import among
from semipath.language.expressions import kinds as k
from semipath.language.expressions.interpreter import Interpreter
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.ranges import Facts, either
from semipath.language.expressions.syntax import Call, Property, Term
from semipath.language.expressions.temporal import DAY_SECONDS

# The codes of a row that holds no text, and of one that holds nothing. Those of the texts follow.
_OTHER, _NOTHING, _FIRST_TEXT = range(3)
# More than the months and days that a duration's cell can hold.
_CALENDAR_SECONDS = 10**11


class Lookup:
    """For a term that reads one column and nothing else. The machine is UNSURE of a text until `learn` meets it."""

    def __init__(self, term: Term, column: Column) -> None:
        base, self._patched, values = column.layers()
        self._base, self._patch = _table(term, base), None if values is None else _table(term, values)
        self.source = self._base.source
        if self._patch is not None:
            self.source = self.source.patched(self._patched, self._patch.source)

    def learn(self, rows: Indices) -> None:
        if self._patch is not None:
            is_patched = among(rows, self._patched)
            self._patch.learn(self._patched.searchsorted(rows[is_patched]))
            rows = rows[~is_patched]
        self._base.learn(rows)

    def facts(self) -> Facts:
        """Of a conversion, on a column of text alone. The first to ask waits until every text is converted."""
        return either(*(table.facts() for table in (self._base, self._patch) if table))


def _table(term: Term, column: Column) -> "_TextValues":
    """The column keeps the table of a call such as date(x), since no constant in it can differ between questions."""
    if not (type(term) is Call and [*map(type, term.operands)] == [Property]):
        return _TextValues(term, column)
    return column.derived.get(_CONVERSION, term.function, (), lambda: _TextValues(term, column))


class _TextValues:
    def __init__(self, term: Term, column: Column) -> None:
        self._term = term
        self._facts: Facts | None = None
        self._codes, self._texts = column.derived.get(_CODES, None, (), lambda: _coded(column))
        # Zeros that nobody writes take no time and no memory.
        count = _FIRST_TEXT + len(self._texts)
        self._kinds, self._words = np.zeros(count, np.uint8), np.zeros((2, count), np.int64)
        self.source = CellSource(len(column))
        self.source.words[at.ABSENT] = k.UNSURE
        self.source.point(at.CODES, self._codes)
        self.source.point(at.KINDS, self._kinds)
        self.source.point(at.FIRSTS_AT, self._words[0])
        self.source.point(at.SECONDS_AT, self._words[1])
        self.nbytes = self.source.nbytes

    def learn(self, rows: Array) -> None:
        codes = np.unique(self._codes[rows[(rows >= 0) & (rows < len(self._codes))]])
        self._fill(codes[codes != _OTHER])

    def facts(self) -> Facts:
        self._facts = self._facts or self._find_facts()
        return self._facts

    def _find_facts(self) -> Facts:
        self._fill(np.arange(_NOTHING, len(self._kinds)))
        kinds, firsts = self._kinds[_NOTHING:], self._words[0, _NOTHING:]
        held = sum(1 << kind for kind in np.unique(kinds).tolist())
        # Of what a text converts to, only a very long duration fits no cell.
        if held & (1 << k.UNSURE | 1 << k.FAILING):
            return Facts(held & k.VALUES | (held >> k.UNSURE & 1) << k.DURATION, may_fail=True)
        firsts = firsts[kinds != k.NULL] if held & k.VALUES else firsts
        least, most = int(firsts.min()), int(firsts.max())
        if held & k.TEMPORALS:
            most = max(-least, most) * (DAY_SECONDS if held >> k.DATE & 1 else 1) + _CALENDAR_SECONDS
            least = -most
        return Facts(held, least, most)

    def _fill(self, codes: Array) -> None:
        for code in codes[self._kinds[codes] == k.UNSURE].tolist():
            checkpoint()
            cell = self._cell(None if code == _NOTHING else self._texts[code - _FIRST_TEXT].as_py())
            # The kind goes last: other threads may be reading.
            self._words[:, code], self._kinds[code] = cell[1:], cell[0]

    def _cell(self, text: Any) -> Cell:
        interpreter = Interpreter(lambda leaf: text)
        try:
            value = interpreter.value(self._term)
        except Failure:
            return k.FAILING, 0, 0
        return UNSURE_CELL if interpreter.dropped_remainder else cell_of(value, self.source.held)


_CONVERSION = Kind[_TextValues]("a column's texts, converted")
_CODES = Kind[tuple[Indices, pa.Array]]("a column's distinct texts")


def _coded(column: Column) -> tuple[Indices, pa.Array]:
    """Each row's code, and the distinct texts."""
    encoded = column.part(pa.string()).dictionary_encode()
    codes = np.asarray(encoded.indices.fill_null(_OTHER - _FIRST_TEXT)) + np.int32(_FIRST_TEXT)
    codes[~column.present] = _NOTHING
    return codes, encoded.dictionary
