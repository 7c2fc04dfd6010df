"""Reads NAME.facts: a tuple on each line, and after its last column, its value."""

import json
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from semipath.arrays import Array, Floats
from semipath.control import Control, paced
from semipath.datalog.facts import FactColumns, whole_numbers
from semipath.datalog.language.program import Relation
from semipath.datalog.language.syntax import Directive, fact_text
from semipath.errors import FileError, InvalidValue
from semipath.formats.opening import marked_encoding
from semipath.formats.table import PADDING, TOTAL, tidy, tidy_text
from semipath.semirings.base import Semiring
from semipath.semirings.numeric import largest_finite
from semipath.semirings.symbolic import Symbolic
from semipath.semirings.values import EXACT_BELOW

_BYTES_A_CHARACTER = 4


def path_of(folder: Path, directive: Directive) -> Path:
    return folder / (directive.filename or f"{directive.relation}.facts")


class FactFile:
    """Arrow's reader takes a file whose lines are all alike. Others are split here, which can name a line at fault."""

    def __init__(self, path: Path, relation: Relation, directive: Directive, control: Control) -> None:
        self.path, self._relation, self._directive, self._control = path, relation, directive, control
        self._content, self._width = self._read(), max(1, len(relation.columns))
        # As in Soufflé, an empty line is the empty tuple or the empty symbol.
        self._keeps_empty_lines = relation.kinds in ((), ("symbol",))
        self._table = self._as_table()
        if self._table is not None:
            self._counts: Array = np.broadcast_to(self._table.num_columns, self._table.num_rows)
            columns = [column.combine_chunks() for column in self._table.columns[: self._width]]
            self._columns = [each if each.type == pa.int64() else self._tidied(each) for each in columns]
            if len(self._counts) and any(TOTAL.fullmatch(str(each[-1])) for each in self._columns):
                self._refuse_totals()
            return
        self._refuse_totals()
        self._counts = pc.list_value_length(self._fields).to_numpy()
        for row in np.flatnonzero(self._counts < self._width)[:1]:
            raise FileError(
                f"{self._where(row)} has {self._counts[row]} of the {self._width} columns of `{relation.name}`. "
                f"Separate them with {directive.delimiter!r}, or set `delimiter` in the .input."
            )
        self._columns = [self._column(place) for place in range(len(relation.columns))]

    def _as_table(self) -> pa.Table | None:
        """The declared columns, and perhaps one of numbers."""
        content, delimiter = self._content, self._directive.delimiter
        is_unusual = self._keeps_empty_lines or self._directive.headers or b"\r" in content
        if is_unusual or (self._directive.rfc4180 and b'"' in content):
            return None
        if len(delimiter.encode()) > 1 or delimiter in "\0\r":
            return None
        types = [pa.large_string() if kind == "symbol" else pa.int64() for kind in self._relation.kinds]
        types += [pa.float64()] * (content.count(delimiter.encode(), 0, content.find(b"\n")) == self._width)
        names = list(map(str, range(len(types))))
        try:
            table = csv.read_csv(
                pa.BufferReader(content),
                csv.ReadOptions(column_names=names),
                csv.ParseOptions(delimiter=delimiter, quote_char=False),
                csv.ConvertOptions(column_types=dict(zip(names, types, strict=True)), null_values=[]),
            )
        except pa.ArrowInvalid:
            return None
        # A row of delimiters alone would pass for a tuple of empty symbols.
        first = table.column(0)
        is_blank = first.type != pa.int64() and pc.any(pc.equal(pc.utf8_trim(first, PADDING), "")).as_py()
        return None if is_blank else table

    def _tidied(self, texts: pa.Array) -> pa.Array:
        return texts if self._directive.verbatim else tidy(texts).fill_null("").cast(pa.large_string())

    def _refuse_totals(self) -> None:
        """A last line that says Total, or nothing, and that lacks a symbol or holds the sum of a column."""
        last = len(self._fields) - 1
        if last < 1 or self._directive.verbatim:
            return
        cells = [tidy_text(cell) for cell in self._fields[last].as_py()]
        own = cells[: self._width]
        if not any(map(TOTAL.fullmatch, own)) and (any(own) or len(cells) <= self._width):
            return
        above = self._fields[:last].to_pylist()
        sums = (
            sum(_number("".join(row[place : place + 1]), 0) for row in above) for place in range(len(cells))
        )
        is_sum = any(
            math.isclose(_number(cell), total, rel_tol=1e-3) for cell, total in zip(cells, sums, strict=True)
        )
        if (is_sum and last > 1) or not all(own):
            raise FileError(
                f"{self._where(last)} holds totals, not a tuple. Remove it, or if it is one, set `verbatim=true` "
                "in the .input."
            )

    @cached_property
    def _lines(self) -> tuple[Array, pa.Array]:
        """The number of each line that holds a tuple, and its fields."""
        if self._directive.rfc4180:
            return self._quoted_lines()
        lines = pc.split_pattern(self._text(), "\n").flatten()
        is_tuple = pc.binary_length(pc.utf8_trim(lines, self._blanks)).to_numpy() > 0
        is_tuple[:-1] |= self._keeps_empty_lines & (pc.binary_length(lines).to_numpy()[:-1] == 0)
        is_tuple[0] &= not self._directive.headers
        return np.flatnonzero(is_tuple) + 1, pc.split_pattern(
            lines.filter(is_tuple), self._directive.delimiter
        )

    @property
    def _blanks(self) -> str:
        """The characters of a line that holds nothing."""
        return "\r\n" if self._directive.verbatim else PADDING + self._directive.delimiter

    def _quoted_lines(self) -> tuple[Array, pa.Array]:
        """A field in quotes may hold the delimiter, line ends, and quotes that are written twice."""
        text, mark = self._text()[0].as_py(), re.escape(self._directive.delimiter)
        pad = "" if self._directive.verbatim or " " in self._directive.delimiter else " *+"
        field = re.compile(rf'{pad}(?:"((?:[^"]++|"")*+)"{pad}|(?!")([^\r\n]*?))(?:({mark})|\r\n?|\n|\Z)')
        numbers, tuples, position, line = [], [], 0, 1
        while position < len(text):
            self._control.check()
            start, fields, goes_on = position, [], True
            while goes_on:
                if not (found := field.match(text, position)):
                    raise FileError(
                        f"{self.path}, line {line}, has a quote that opens a field, and none that closes it at its "
                        'end. Close it, and write each quote within it twice ("").'
                    )
                fields.append(self._field_of(found))
                position, goes_on = found.end(), found[3] is not None
            if (start or not self._directive.headers) and (
                self._keeps_empty_lines or text[start:position].strip(self._blanks)
            ):
                numbers.append(line)
                tuples.append(fields)
            line += text.count("\n", start, position) or 1
        return np.array(numbers, np.int64), pa.array(tuples, pa.list_(pa.large_string()))

    def _field_of(self, found: re.Match[str]) -> str:
        """Blanks within quotes are meant."""
        text = found[2] if found[1] is None else found[1].replace('""', '"')
        if self._directive.verbatim:
            return text
        return tidy_text(text) if found[1] is None else unicodedata.normalize("NFC", text)

    @property
    def _fields(self) -> pa.Array:
        return self._lines[1]

    def _read(self) -> bytes:
        try:
            size = _BYTES_A_CHARACTER * self.path.stat().st_size
            self._control.limits.check(
                "work_bytes", size, f"The memory in bytes for {self.path}", "Use fewer facts"
            )
            content = self.path.read_bytes()
        except OSError as error:
            raise FileError(
                f"The facts of `{self._relation.name}` cannot be read from {self.path}: {error.strerror}. "
                "Put them there, or name another folder of facts."
            ) from None
        if (encoding := marked_encoding(content)) not in (None, "utf-8"):
            with suppress(UnicodeError):
                content = content.decode(str(encoding)).encode()
        if b"\r" in content and not self._directive.rfc4180:
            content = re.sub(rb"\r+\n?", b"\n", content)
        return content

    def _text(self) -> pa.Array:
        try:
            return pa.array([self._content.decode("utf-8-sig")], pa.large_string())
        except UnicodeDecodeError as error:
            line = self._content.count(b"\n", 0, error.start) + 1
            raise FileError(
                f"{self.path}, line {line}, is not UTF-8. Save the file in that encoding."
            ) from None

    def _where(self, row: int) -> str:
        return f"{self.path}, line {self._lines[0][row]},"

    def _column(self, place: int) -> pa.Array:
        texts = pc.list_element(self._fields, place)
        if self._relation.kinds[place] == "symbol":
            return texts if self._directive.rfc4180 else self._tidied(texts)
        row = numbers = whole_numbers(pc.utf8_trim(texts, PADDING))
        if isinstance(row, int):
            raise FileError(
                f"{self._where(row)} has {texts[row].as_py()!r:.100} for `{self._relation.columns[place]}`, which is "
                "a whole number of 64 bits. Correct it, make the column a symbol, or set `headers=true` in the .input."
            )
        return numbers

    def sized(self, semiring: Semiring) -> Semiring:
        """`pareto` takes its number of costs from the first value."""
        if semiring.weight_counts is not None or not np.any(self._counts > self._width):
            return semiring
        extras = (self._extra(fields.as_py()) for fields in self._fields)
        return semiring.sized([_raw(extra)]) if (extra := next(filter(None, extras), ())) else semiring

    def _extra(self, fields: list[str]) -> tuple[str, ...]:
        """The fields that hold a line's value, without the empty ones at its end."""
        extra = fields[self._width :]
        extra = extra if self._directive.verbatim else list(map(tidy_text, extra))
        while extra and not extra[-1]:
            extra.pop()
        return tuple(extra)

    def facts(self, origin: str, semiring: Semiring | None, default: Any) -> FactColumns:
        """With no `semiring`, the values are left out."""
        plain = (self._relation, origin, len(self._counts), self._columns)
        has_values = np.any(self._counts > self._width) or default is not None
        if semiring is None or not (has_values or semiring.is_symbolic):
            return FactColumns(*plain)
        numbers = self._numbers()
        if numbers is not None and _are_values(numbers, semiring):
            return FactColumns(*plain, numbers=numbers)
        return FactColumns(*plain, values=self._values(semiring, default))

    def _numbers(self) -> Floats | None:
        if not len(self._counts) or np.any(self._counts != self._width + 1):
            return None
        try:
            last = (
                pc.list_element(self._fields, self._width)
                if self._table is None
                else self._table[self._width]
            )
            numbers = last.cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        # Adding zero turns −0 into 0.
        return numbers.to_numpy() + 0.0  # type: ignore[no-any-return]

    def _values(self, semiring: Semiring, default: Any) -> list[Any]:
        values = []
        known: dict[tuple[str, ...], Any] = {(): semiring.one if default is None else default}
        extras = list(map(self._extra, paced(self._fields.to_pylist())))
        if default is None and not semiring.is_symbolic and not isinstance(semiring.one, bool):
            self._refuse_gaps(extras, semiring)
        for row, extra in enumerate(extras):
            self._control.check()
            if isinstance(semiring, Symbolic) and (extra or default is None):
                cells = [] if extra else [column[row].as_py() for column in self._columns]
                values.append(semiring.variable(" ".join(extra) or fact_text(self._relation.name, cells)))
                continue
            if extra not in known:
                known[extra] = self._parsed(row, extra, semiring)
            values.append(known[extra])
        return values

    def _refuse_gaps(self, extras: list[tuple[str, ...]], semiring: Semiring) -> None:
        """An empty cell among values was forgotten. A line may leave the column out, unless that makes its cost 0."""
        is_cost = _is_no_cost(semiring.one)
        for row, extra in enumerate(extras if is_cost or any(extras) else ()):
            if not extra and (is_cost or self._counts[row] > self._width):
                raise InvalidValue(
                    f"{self._where(row)} has no value, but the file has a column of values. Fill it in, or give "
                    "a `default_weight`."
                )

    def _parsed(self, row: int, extra: tuple[str, ...], semiring: Semiring) -> Any:
        # A level may be named 1, or "1".
        for raw in (_raw(extra), *extra[: len(extra) == 1]):
            try:
                return semiring.parse(raw)
            except ValueError:
                continue
        raise InvalidValue(
            f"{self._where(row)} has the value {' '.join(extra)!r:.200}, but a value of {semiring} is "
            f"{semiring.domain:.500}. Correct it, or declare that column."
        )


def spelled_like(facts: Sequence[FactColumns], constants: Iterable[str]) -> list[FactColumns]:
    """A file's symbols are trimmed and composed. Where the program or the graph has one otherwise, so has the file."""
    if not any(each.origin.startswith("file") for each in facts):
        return list(facts)
    others = [column for each in facts if not each.origin.startswith("file") for column in each.columns]
    texts = [
        pa.array(list(constants), pa.large_string()),
        *(each for each in others if each.type != pa.int64()),
    ]
    known = pc.unique(pa.chunked_array(texts))
    tidied = tidy(known).fill_null("").cast(known.type)
    is_other = pc.and_(pc.invert(pc.is_in(tidied, known)), pc.not_equal(tidied, ""))
    if not is_other.true_count:
        return list(facts)
    tidied, known = tidied.filter(is_other), known.filter(is_other)

    def respelled(column: pa.Array) -> pa.Array:
        return (
            column
            if column.type == pa.int64()
            else pc.coalesce(known.take(pc.index_in(column, tidied)), column)
        )

    return [
        replace(each, columns=list(map(respelled, each.columns))) if each.origin.startswith("file") else each
        for each in facts
    ]


def _is_no_cost(value: Any) -> bool:
    if isinstance(value, tuple):
        return bool(value) and all(map(_is_no_cost, value))
    return type(value) in (int, float) and value == 0


def _number(text: str, otherwise: float = math.nan) -> float:
    try:
        return float(text)
    except ValueError:
        return otherwise


def _are_values(numbers: Floats, semiring: Semiring) -> bool:
    """Whether they can be coded in bulk: a float may have rounded a larger number."""
    accepted = semiring.accepts(numbers)
    return accepted is not None and bool(accepted.all()) and largest_finite(numbers) < EXACT_BELOW


def _raw(extra: tuple[str, ...]) -> Any:
    """Values are written as in JSON, and several columns make a list."""
    raws = []
    for text in extra:
        try:
            raws.append(json.loads(text))
        except (ValueError, RecursionError):
            raws.append(text)
    return raws[0] if len(raws) == 1 else raws
