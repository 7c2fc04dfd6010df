"""CSV and its kin, as a table of text. Arrow parses regular files, and Python's csv module the others."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from semipath.errors import FileError
from semipath.formats.headers import Heading, filled_width
from semipath.formats.notices import notify, quoted
from semipath.formats.opening import File
from semipath.formats.sheets import (
    SAMPLE_ROWS,
    HeadingFinder,
    choose_heading,
    without_empty_rows,
    without_repeated_header,
)
from semipath.formats.table import Table, tidy, tidy_text
from semipath.graph.column import Column

_DELIMITERS = "\t;,| "
_DECLARED_DELIMITER = re.compile(rb'"?sep=([\t -~])"?[,;\t ]*\n', re.I)
_MARKERS = ("#", "##", "%", "%%")
_SAMPLE_BYTES = 1 << 20
_LONGEST_CELL = (1 << 31) - 1


@dataclass(frozen=True)
class _Text:
    """Part of a file, from the start of a row."""

    name: str
    content: bytes
    delimiter: str
    first_line: int = 1
    quotes: bool = True

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that holds anything, with the line that it starts on."""
        csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
        reader = csv.reader(
            io.TextIOWrapper(io.BytesIO(self.content), "utf-8", "ignore", newline="\n"),
            delimiter=self.delimiter,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL if self.quotes else csv.QUOTE_NONE,
        )
        line = self.first_line
        for cells in reader:
            if tidy_text("".join(cells)):
                yield line, cells
            line = self.first_line + reader.line_num

    def data_rows(self, width: int) -> Iterator[tuple[int, list[str]]]:
        for line, cells in self.rows():
            if self.delimiter == " ":
                remark = cells[0] in _MARKERS
            else:
                remark = len(cells) == 1 and cells[0][:2] in ("# ", "% ", "``")
            if width == 1 or not remark:
                yield line, cells

    def from_line(self, line: int) -> "_Text":
        rest = self.content.split(b"\n", line - self.first_line)[-1]
        return replace(self, content=rest, first_line=line)


def read_delimited(file: File, finder: HeadingFinder, first_line: int = 1) -> Table:
    """`file` is UTF-8 with plain line ends. The delimiter is the one under which `finder` sees a heading."""
    declared = _DECLARED_DELIMITER.match(file.content)
    content, first_line = (file.content[declared.end() :], 2) if declared else (file.content, first_line)
    texts = [
        _Text(file.name, content, delimiter, first_line)
        for delimiter in (declared[1].decode() if declared else _DELIMITERS)
    ]
    samples = [_sample(text) for text in texts]
    chosen, heading = choose_heading(file.name, "line", samples, finder)
    text, below = texts[chosen], samples[chosen][heading.first_row :]
    body = _with_sound_quotes(text.from_line(below[0][0]) if below else replace(text, content=b""))
    width = len(heading.names)

    def place(row: int) -> str:
        return f"line {next(itertools.islice(body.data_rows(width), row, None))[0]}"

    arrays = _regular_columns(body, width) or _irregular_columns(body, heading)
    columns = [Column.from_arrow(tidy(array)) for array in arrays]
    table = without_empty_rows(Table(file.name, heading.names, columns, place, delimiter=body.delimiter))
    # `place` already counts only the rows that hold anything.
    return without_repeated_header(replace(table, place=place), heading)


def _sample(text: _Text) -> list[tuple[int, list[str]]]:
    end = text.content.find(b"\n", _SAMPLE_BYTES)
    rows = (text if end < 0 else replace(text, content=text.content[:end])).rows()
    sample = [(line, list(map(tidy_text, cells))) for line, cells in itertools.islice(rows, SAMPLE_ROWS)]
    # A quote that never closes, or a long line, must not hide the rest of the file.
    if end >= 0 and len(sample) < SAMPLE_ROWS:
        rows = itertools.islice(text.rows(), SAMPLE_ROWS)
        sample = [(line, list(map(tidy_text, cells))) for line, cells in rows]
    for _, cells in sample if text.delimiter == " " else ():
        # The sign that starts a comment is no cell.
        if cells[0] in _MARKERS:
            cells[:2] = [" ".join(cells[:2])]
    return sample


def _with_sound_quotes(body: _Text) -> _Text:
    """Both parsers would let a quote that is never closed swallow the rows below it."""
    if b'"' not in body.content:
        return body
    mark = f"\\x{ord(body.delimiter):02x}"
    cell = rf' *(?:"(?:[^"]|"")*" *|[^" \n{mark}][^\n{mark}]*)?'
    if _matches(body.content, rf"^(?:{cell}[{mark}\n])*{cell}$"):
        return body
    if body.delimiter == "\t":
        notify(f"{body.name} has quotes that do not enclose a cell, so all of its quotes were kept as text.")
        return replace(body, quotes=False)
    position, line, column = 0, body.first_line, 1
    sound = re.compile(rf"{cell}[{mark}\n]".encode())
    while found := sound.match(body.content, position):
        position, line = found.end(), line + found[0].count(b"\n")
        column = 1 if found[0].endswith(b"\n") else column + 1
    raise FileError(
        f"{body.name}, line {line}, column {column}: a quote opens this cell and none closes it at its end. "
        'Put the whole cell in quotes, and write each quote within it twice ("").'
    )


def _matches(content: bytes, pattern: str) -> bool:
    return bool(pc.match_substring_regex(pa.scalar(content, pa.large_binary()), pattern).as_py())


def _regular_columns(body: _Text, width: int) -> list[pa.Array] | None:
    padded = r"(?m)  |^ |^[#%]" if body.delimiter == " " else rf'(?m)(?:^|\x{ord(body.delimiter):02x}) +"'
    if (body.delimiter == " " or b'"' in body.content) and _matches(body.content, padded):
        return None
    names = [str(column) for column in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(body.content),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=body.delimiter, quote_char='"' if body.quotes else False, newlines_in_values=True
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return [column.combine_chunks() for column in table.columns]


def _irregular_columns(body: _Text, heading: Heading) -> list[pa.Array]:
    width, needed = len(heading.names), filled_width(heading.names)
    columns: list[list[str]] = [[] for _ in range(width)]
    short_lines = []
    for line, cells in body.data_rows(width):
        if len(cells) > width:
            _refuse_surplus(f"{body.name}, line {line}", cells, width, body.delimiter)
        elif len(cells) < needed:
            short_lines.append(line)
        for column, cell in zip(columns, itertools.chain(cells, itertools.repeat("")), strict=False):
            column.append(cell)
    if short_lines:
        notify(
            f"{body.name}, line {short_lines[0]} has fewer than {needed} cells ({len(short_lines):,} such "
            "rows). The last ones were taken as empty; check that none is missing from the middle."
        )
    return [pa.array(column, pa.string()) for column in columns]


def _refuse_surplus(place: str, cells: Sequence[str], width: int, delimiter: str) -> None:
    for column in range(width, len(cells)):
        if tidy_text(cells[column]):
            raise FileError(
                f"{place}, column {column + 1}: {quoted(cells[column])} lies beyond the table's {width} "
                f"columns. Put quotes around any cell that holds a {delimiter!r}, or name the column."
            )
