"""One derived relation: as rows, as an Arrow table, and as Soufflé's lines of text."""

import json
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Offsets
from semipath.control import current_control, paced, pieces
from semipath.datalog.facts import Symbols
from semipath.datalog.joins.tables import TupleTable
from semipath.datalog.language.program import Relation
from semipath.datalog.language.syntax import Directive
from semipath.datalog.lines import LineWriter
from semipath.drafts import put_in_place
from semipath.errors import FileError
from semipath.formats.spreadsheet import FORMULA_SIGN, safe_bare_cell, safe_cell
from semipath.search.solver import CORES
from semipath.semirings.base import Coding
from semipath.semirings.numeric import NumberCoding
from semipath.semirings.values import EXACT_BELOW, to_json

_MOST_SORTED_LINES = 1_000_000
_CHUNK_BYTES = 1 << 22


@dataclass(frozen=True)
class Output:
    relation: Relation
    table: TupleTable
    symbols: Symbols
    coding: Coding

    def _rows(self, rows: Offsets | slice) -> tuple[Offsets, Array]:
        assert self.table.values is not None
        return self.table.cells[rows], self.table.values[rows]

    def _first(self, limit: int | None) -> Offsets:
        """The rows of the least tuples, in order."""
        cells = self.table.cells
        if not cells.shape[1] or limit == 0:
            return np.arange(len(cells))[:limit]
        rows = np.arange(len(cells))
        if limit is not None and limit < len(cells):
            rows = np.flatnonzero(cells[:, 0] <= np.partition(cells[:, 0], limit - 1)[limit - 1])
        return rows[np.lexsort(cells[rows].T[::-1])[:limit]]

    def entries(self, limit: int | None) -> list[dict[str, Any]]:
        cells, coded = self._rows(self._first(limit))
        values = map(self.coding.semiring.export, paced(self.coding.decode(coded)))
        tuples = (each for piece in pieces(cells) for each in self.symbols.tuples(self.relation, piece))
        return [{"tuple": each, "value": value} for each, value in zip(tuples, values, strict=True)]

    def to_arrow(self, limit: int | None) -> pa.Table:
        cells, values = self._rows(self._first(limit))
        columns = [*self.symbols.columns(self.relation, cells), self.coding.to_arrow(values)]
        return pa.table(columns, self.titles(values=True))

    def titles(self, values: bool) -> list[str]:
        title = "value"
        while title in self.relation.columns:
            title += "_"
        return [*self.relation.columns, *[title] * values]

    def lines(self, directive: Directive, values: bool) -> Iterator[bytes | memoryview]:
        """In chunks. Sorting a large relation would cost more than deriving it, so its order is left as it is."""
        delimiter, size = directive.delimiter, len(self.table)
        is_symbol = [kind == "symbol" for kind in self.relation.kinds]
        self.check_symbols(directive)
        if directive.headers:
            yield f"{delimiter.join(self.titles(values))}\n".encode()

        def written(cells: Offsets | pa.Array) -> Offsets | pa.Array:
            cells = _without_formulas(cells, directive)
            return _in_quotes(cells) if directive.rfc4180 else cells

        writer, control = LineWriter(written(self.symbols.texts), delimiter), current_control()
        order = self._first(None) if size <= _MOST_SORTED_LINES else None
        step = max(1, _CHUNK_BYTES // (writer.longest_cell * (len(is_symbol) + 1)))

        def chunk(first: int) -> bytes | memoryview:
            cells, coded = self._rows(
                slice(first, first + step) if order is None else order[first : first + step]
            )
            with control.resumed():
                control.check()
                lines = writer.lines(cells, is_symbol, written(self._value_column(coded)) if values else None)
            return lines if is_symbol else f"(){delimiter * values}".encode() + lines

        firsts, at_once = range(0, size, step), 4 * CORES
        with ThreadPoolExecutor(CORES, "semipath-lines") as pool:
            for group in range(0, len(firsts), at_once):
                yield from pool.map(chunk, firsts[group : group + at_once])

    def guarded_symbol(self, directive: Directive) -> str | None:
        """One of its symbols that is written with an apostrophe, if any is."""
        texts = self.symbols.texts
        if (guarded := _without_formulas(texts, directive)) is texts:
            return None
        is_changed = np.asarray(pc.not_equal(guarded, texts))
        columns = (
            self.table.cells[:, place] for place, kind in enumerate(self.relation.kinds) if kind == "symbol"
        )
        return next(
            (str(texts[symbol]) for cells in columns for symbol in cells[is_changed[cells]][:1]), None
        )

    def check_symbols(self, directive: Directive) -> None:
        if directive.rfc4180:
            return
        texts, delimiter = self.symbols.texts, directive.delimiter
        breaks = pc.or_(pc.match_substring(texts, delimiter), pc.match_substring(texts, "\n"))
        for place, kind in enumerate(self.relation.kinds if breaks.true_count else ()):
            if kind == "symbol":
                cells = self.table.cells[:, place]
                for symbol in cells[breaks.to_numpy(zero_copy_only=False)[cells]][:1]:
                    raise FileError(
                        f"`{self.relation.name}` has the symbol {texts[symbol].as_py()!r:.100}, which would break its "
                        "line. Set another `delimiter` or `rfc4180=true` in the .output, or read the "
                        "answer from Python or over HTTP."
                    )

    def _value_column(self, coded: Array) -> Offsets | pa.Array:
        """As in JSON, but text has no quotes."""
        if isinstance(self.coding, NumberCoding) and coded.ndim == 1:
            numbers = self.coding.numbers(coded)
            if np.abs(numbers).max() < EXACT_BELOW and np.array_equal(
                whole := numbers.astype(np.int64), numbers
            ):
                return whole
        places = None
        if coded.ndim == 1 and coded.dtype != object:
            encoded = pa.array(coded).dictionary_encode()
            coded, places = encoded.dictionary.to_numpy(), encoded.indices
        shown = [to_json(self.coding.semiring.export(value)) for value in paced(self.coding.decode(coded))]
        texts = pa.array(map(_value_text, shown), pa.large_string())
        return texts if places is None else texts.take(places)

    def write(self, path: Path, directive: Directive, values: bool) -> None:
        """An earlier file stays until the new one is whole."""
        is_special = path.exists() and not path.is_file()
        target = path if is_special else path.resolve()
        partial = target if is_special else target.with_name(f".{target.name}.{os.getpid()}.partial")
        try:
            with partial.open("wb") as file:
                file.writelines(self.lines(directive, values))
            if not is_special:
                put_in_place(partial, target)
        finally:
            if not is_special:
                partial.unlink(missing_ok=True)


def _without_formulas(cells: Offsets | pa.Array, directive: Directive) -> Offsets | pa.Array:
    """With an apostrophe before what a spreadsheet would compute."""
    if directive.verbatim or isinstance(cells, np.ndarray):
        return cells
    suspects = pc.match_substring_regex(cells, rf'(?:^|[,;\t])[\s\pZ"]*{FORMULA_SIGN}')
    if not suspects.true_count:
        return cells
    safe = map(safe_cell if directive.rfc4180 else safe_bare_cell, cells.filter(suspects).to_pylist())
    return pc.replace_with_mask(cells, suspects, pa.array(safe, cells.type))


def _in_quotes(cells: Offsets | pa.Array) -> Offsets | pa.Array:
    """Text as RFC 4180 writes it. Whole numbers need no quotes."""
    if isinstance(cells, np.ndarray):
        return cells
    quote, nothing = (pa.scalar(text, cells.type) for text in ('"', ""))
    return pc.binary_join_element_wise(quote, pc.replace_substring(cells, '"', '""'), quote, nothing)


def _value_text(shown: Any) -> str:
    if isinstance(shown, str) and shown.isprintable():
        return shown
    return json.dumps(shown, ensure_ascii=False, separators=(",", ":"))
