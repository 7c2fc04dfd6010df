"""Reads NAME.facts: a tuple on each line, and after its last column, its value."""

import json
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from semipath.arrays import Array, Floats
from semipath.control import Control
from semipath.datalog.facts import FactColumns, whole_numbers
from semipath.datalog.language.program import Relation
from semipath.datalog.language.syntax import Directive, fact_text
from semipath.errors import FileError, InvalidValue
from semipath.semirings.base import Semiring
from semipath.semirings.numeric import largest_finite
from semipath.semirings.scalar_forms import EXACT_BELOW
from semipath.semirings.symbolic import Symbolic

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
            self._columns = [column.combine_chunks() for column in self._table.columns[: self._width]]
            return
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
            return csv.read_csv(
                pa.BufferReader(content),
                csv.ReadOptions(column_names=names),
                csv.ParseOptions(delimiter=delimiter, quote_char=False),
                csv.ConvertOptions(column_types=dict(zip(names, types, strict=True)), null_values=[]),
            )
        except pa.ArrowInvalid:
            return None

    @cached_property
    def _lines(self) -> tuple[Array, pa.Array]:
        """The number of each line that holds a tuple, and its fields."""
        if self._directive.rfc4180:
            return self._quoted_lines()
        lines = pc.ascii_rtrim(pc.split_pattern(self._text(), "\n").flatten(), "\r")
        is_tuple = pc.binary_length(lines).to_numpy() > 0
        is_tuple[:-1] |= self._keeps_empty_lines
        is_tuple[0] &= not self._directive.headers
        return np.flatnonzero(is_tuple) + 1, pc.split_pattern(
            lines.filter(is_tuple), self._directive.delimiter
        )

    def _quoted_lines(self) -> tuple[Array, pa.Array]:
        """A field in quotes may hold the delimiter, line ends, and quotes that are written twice."""
        text, mark = self._text()[0].as_py(), re.escape(self._directive.delimiter)
        field = re.compile(rf'(?:"((?:[^"]++|"")*+)"|(?!")([^\n]*?))(?:({mark})|\r?\n|\r?\Z)')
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
                fields.append(found[2] if found[1] is None else found[1].replace('""', '"'))
                position, goes_on = found.end(), found[3] is not None
            if (start or not self._directive.headers) and (
                self._keeps_empty_lines or text[start:position].strip("\r\n")
            ):
                numbers.append(line)
                tuples.append(fields)
            line += text.count("\n", start, position)
        return np.array(numbers, np.int64), pa.array(tuples, pa.list_(pa.large_string()))

    @property
    def _fields(self) -> pa.Array:
        return self._lines[1]

    def _read(self) -> bytes:
        try:
            size = _BYTES_A_CHARACTER * self.path.stat().st_size
            self._control.limits.check(
                "work_bytes", size, f"The memory in bytes for {self.path}", "Use fewer facts"
            )
            return self.path.read_bytes()
        except OSError as error:
            raise FileError(
                f"The facts of `{self._relation.name}` cannot be read from {self.path}: {error.strerror}. "
                "Put them there, or name another folder of facts."
            ) from None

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
            return texts
        row = numbers = whole_numbers(pc.ascii_trim(texts, " "))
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
        extra = self._fields[int(np.argmax(self._counts > self._width))].as_py()[self._width :]
        return semiring.sized([_raw(extra)])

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
        values, known = [], {(): semiring.one if default is None else default}
        for row, fields in enumerate(self._fields.to_pylist()):
            self._control.check()
            extra = tuple(fields[self._width :]) if any(fields[self._width :]) else ()
            if isinstance(semiring, Symbolic) and (extra or default is None):
                cells = [] if extra else [column[row].as_py() for column in self._columns]
                values.append(semiring.variable(" ".join(extra) or fact_text(self._relation.name, cells)))
                continue
            if extra not in known:
                known[extra] = self._parsed(row, extra, semiring)
            values.append(known[extra])
        return values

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
