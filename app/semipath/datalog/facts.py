"""Facts as they come from the text, a file or the graph, and the numbers that stand for their symbols."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Floats, Indices, Offsets
from semipath.datalog.joins.tables import NARROW_BELOW, TupleTable
from semipath.datalog.language.program import Relation
from semipath.datalog.language.syntax import HIDDEN, Atom, Cell, ConstantTerm


@dataclass(frozen=True)
class FactColumns:
    """Each column is text or whole numbers.

    The values are those of the graph's `edges`, or `numbers` yet to be checked, or parsed `values`; else all one.
    """

    relation: Relation
    origin: str
    count: int
    columns: Sequence[pa.Array]
    edges: Indices | None = None
    numbers: Floats | None = None
    values: Sequence[object] | None = None

    @property
    def name(self) -> str:
        return f"{self.relation.name}{HIDDEN}{self.origin}"


def facts_in_text(relation: Relation, tuples: Sequence[tuple[Cell, ...]]) -> FactColumns:
    types = [pa.large_string() if kind == "symbol" else pa.int64() for kind in relation.kinds]
    columns = [pa.array(cells, kind) for cells, kind in zip(zip(*tuples, strict=True), types, strict=True)]
    return FactColumns(relation, "text", len(tuples), columns)


def whole_numbers(texts: pa.Array) -> pa.Array | int:
    """The numbers of 64 bits that the texts spell; else the first row that spells none."""
    try:
        return texts.cast(pa.int64())
    except pa.ArrowInvalid:
        half = len(texts) // 2
    if not half:
        return 0
    first = whole_numbers(texts[:half])
    return first if isinstance(first, int) else half + whole_numbers(texts[half:])


class Symbols:
    """Numbered in the order of their text, so that comparing the numbers compares the symbols."""

    def __init__(self, constants: Iterable[str], facts: Sequence[FactColumns]) -> None:
        own = pa.array(list(constants), pa.large_string())
        columns = [column for part in facts for column in part.columns if column.type != pa.int64()]
        self.texts = pc.unique(pa.chunked_array([own, *columns])).sort()
        self.of_constants = dict(zip(own.to_pylist(), self._numbers(own).tolist(), strict=True))

    def _numbers(self, column: pa.Array) -> Offsets:
        numbers = column if column.type == pa.int64() else pc.index_in(column, self.texts)
        return numbers.to_numpy()  # type: ignore[no-any-return]

    def cells(self, facts: FactColumns) -> Offsets:
        columns = list(map(self._numbers, facts.columns))
        fits = all(
            each.min(initial=0) > -NARROW_BELOW and each.max(initial=0) < NARROW_BELOW for each in columns
        )
        cells = np.empty((facts.count, len(columns)), np.int32 if fits else np.int64)
        for place, column in enumerate(columns):
            cells[:, place] = column
        return cells

    def rows_of(self, atom: Atom, table: TupleTable) -> Offsets:
        """The row, if there is one, that an atom of constants names."""
        constants = [term.value for term in atom.terms if isinstance(term, ConstantTerm)]
        wanted = [self.of_constants[cell] if isinstance(cell, str) else cell for cell in constants]
        return np.flatnonzero((table.cells == np.array(wanted, np.int64)).all(axis=1))

    def columns(self, relation: Relation, cells: Offsets) -> list[pa.Array]:
        return [
            self.texts.take(cells[:, place]).cast(pa.string())
            if kind == "symbol"
            else pa.array(cells[:, place].astype(np.int64))
            for place, kind in enumerate(relation.kinds)
        ]

    def tuples(self, relation: Relation, cells: Offsets) -> list[tuple[Cell, ...]]:
        columns = [column.to_pylist() for column in self.columns(relation, cells)]
        return list(zip(*columns, strict=True)) if columns else [()] * len(cells)
