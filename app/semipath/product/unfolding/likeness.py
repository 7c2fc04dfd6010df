"""Tells which steps look alike to an expression that reads them as `prev`, so that they share a vertex."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices
from semipath.graph.cell_types import whole_numbers
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import Expression, Property, TypeOf, leaves
from semipath.product.unfolding.kernels import Numbering

_NULL, _INTEGER, _BOOLEAN, _FLOAT, _TEXT, _ITSELF = range(6)


class Remembered(NamedTuple):
    """What is read of `prev`."""

    properties: tuple[str, ...]
    has_type: bool

    @classmethod
    def by(cls, expressions: Iterable[Expression]) -> "Remembered":
        read = {leaf for expression in expressions for leaf in leaves(expression.root)}
        names = {leaf.name for leaf in read if isinstance(leaf, Property) and leaf.owner == "prev"}
        return cls(tuple(sorted(names)), TypeOf("prev") in read)


class Likeness:
    def __init__(self, snapshot: Snapshot, remembered: Remembered) -> None:
        self._snapshot, self._remembered = snapshot, remembered
        self._numbering, self._texts = Numbering(), dict[str, int]()

    def of(self, steps: Indices) -> tuple[Array, Array]:
        """Two numbers for each, the first 0 or more, which steps share only if they look alike."""
        edges, (names, has_type) = steps >> 1, self._remembered
        kinds = values = np.zeros(len(edges), np.int64)
        if has_type:
            kinds = self._snapshot.topology.edge_type[edges].astype(np.int64)
        for place, name in enumerate(names):
            kinds = self._numbering.of(kinds, values).astype(np.int64) if place else kinds
            own, values = self._cells(name, edges)
            kinds = 8 * kinds + own
        return kinds, values

    def _cells(self, name: str, edges: Indices) -> tuple[Array, Array]:
        kinds, values = np.zeros((2, len(edges)), np.int64)
        for part in self._snapshot.edge_column(name).take(edges).parts:
            rows = np.asarray(part.is_valid()) if part.null_count else slice(None)
            kind, own = self._coded(part, edges)
            kinds[rows], values[rows] = kind, own[rows]
        return kinds, values

    def _coded(self, part: pa.Array, edges: Indices) -> tuple[int, Array]:
        if part.type in (pa.int64(), pa.bool_()):
            return _INTEGER if part.type == pa.int64() else _BOOLEAN, whole_numbers(part)
        if part.type == pa.float64():
            return _FLOAT, np.asarray(part.fill_null(0.0)).view(np.int64)
        if part.type != pa.string():
            return _ITSELF, edges
        coded, texts = part.dictionary_encode(), self._texts
        codes = np.array([texts.setdefault(text, len(texts)) for text in coded.dictionary.to_pylist()])
        return _TEXT, codes[whole_numbers(coded.indices)]
