"""CSV and its kin, SNAP's and KONECT's edge lists among them, as a table of text.

Arrow parses regular files, and Python's csv module the others.
"""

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
from semipath.formats.headers import (
    SAMPLE_ROWS,
    Heading,
    HeadingFinder,
    ListLayout,
    choose_heading,
    filled_width,
    notify_of_guess,
    without_empty_rows,
    without_repeated_header,
)
from semipath.formats.notices import notify, notify_undirected, quoted
from semipath.formats.opening import File
from semipath.formats.table import CellTable, tidy, tidy_text
from semipath.graph.column import Column

_DELIMITERS = "\t;,| "
_DECLARED_DELIMITER = re.compile(rb'"?sep=([\t -~])"?[,;\t ]*\n', re.I)
_MARKERS = ("#", "##", "%", "%%")
_SAMPLE_BYTES = 1 << 20
_LONGEST_CELL = (1 << 31) - 1

COMMENTS = rb"(?:[ \t]*(?:[#%][^\n]*)?\n)*+"
_KONECT = re.compile(
    rb"\s*%[ \t]*(sym|asym|bip)[ \t]+(\w+)[ \t]*\n(?:%[ \t]*(\d{1,18})[ \t]+\d+[ \t]+\d+[ \t]*\n)?"
)
_KONECT_NAMES = ("source", "target", "weight", "time")
_FIRST_ROW = re.compile(rb"(%s)([^\n]*)" % COMMENTS)
_SAYS_UNDIRECTED = re.compile(rb"^#[ \t]*Undirected graph", re.M | re.I)
_LONE_COUNTS = re.compile(rb"%s((?:[ \t]*\d+[ \t]*\n){1,2})(?=\s*[^\s,;|]+[ \t,;|]+[^\s,;|])" % COMMENTS)
_SIZES = re.compile(rb"%s([ \t]*(\d{1,18})(?:[ \t,;]+(\d{1,18}))?[ \t,;]+(\d{1,18})[ \t]*\n)" % COMMENTS)
_DATA_LINE = re.compile(rb"^[ \t]*[^\s#%]", re.M)
_NUMBERED_ENDS = re.compile(rb"^[ \t]*(\d{1,18})[ \t,;]+(\d{1,18})\b", re.M)
_WEIGHTED = re.compile(rb"[^\s,;]+[ \t][^\s,;]+[ \t]-?\d[\d.]*(?:e[-+]?\d+)?")
_WEIGHTED_SUFFIXES = (".edgelist", ".ncol")
_BEYOND_CHANCE = 10
_COUNTED_BYTES = 1 << 16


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


def read_delimited(file: File, finder: HeadingFinder, first_line: int = 1) -> CellTable:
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
    table = without_empty_rows(CellTable(file.name, heading.names, columns, place, delimiter=body.delimiter))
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


def read_edge_text(file: File, layout: ListLayout) -> tuple[CellTable, ListLayout]:
    """`file` is UTF-8 with plain line ends. The layout comes back with the names that the file implies."""
    if konect := _KONECT.match(file.content):
        return _read_konect(file, layout, konect)
    file = _without_counts(file)
    file = spaced(file) if _mixes_blanks(file) else file
    comments, first_row = first_lines(file)
    unnamed = layout.naming is None and not comments.strip()
    if unnamed and file.suffix in _WEIGHTED_SUFFIXES and _WEIGHTED.fullmatch(first_row):
        layout = replace(layout, naming=["source", "target", "weight"])
        notify_of_guess(file.name, ["source", "target", "weight"])
    table = read_delimited(file, layout)
    if _SAYS_UNDIRECTED.search(comments):
        notify_undirected(file.name)
    return table, layout


def first_lines(file: File) -> tuple[bytes, bytes]:
    """The comments at the top, and the line after them."""
    found = _FIRST_ROW.match(file.content)
    assert found
    return found[1], found[2].strip()


def spaced(file: File) -> File:
    """With spaces for tabs, which these formats mix."""
    return File(file.name, file.content.replace(b"\t", b" ").replace(b" \n", b"\n"))


def _mixes_blanks(file: File) -> bool:
    """Whether some rows have tabs and others only spaces, between the same number of cells."""
    rows = file.content[len(first_lines(file)[0]) :]
    width = len(rows[:_SAMPLE_BYTES].partition(b"\n")[0].split())
    if b"\t" not in rows or b" " not in rows or not 1 < width < 100:
        return False
    cell = r'[^\s,;|"]+'
    is_even = _matches(rows, rf"^(?:(?: *{cell}(?:(?: +| *\t *){cell}){{{width - 1}}})?[ \t]*(?:\n|$))*$")
    return is_even and _matches(rows, r"(?m)^[^\t\n]*[^\s][^\t\n]*$")


def _read_konect(file: File, layout: ListLayout, banner: re.Match[bytes]) -> tuple[CellTable, ListLayout]:
    file = spaced(file)
    names = layout.naming if isinstance(layout.naming, list) else _konect_names(file, layout)
    if banner[1] == b"bip":
        # Each side numbers its nodes from 1.
        sides = {"source": ":START_ID(left)", "target": ":END_ID(right)"}
        names = [sides.get(name, name) for name in names]
    table = read_delimited(_under_header(file, names), replace(layout, naming=names), first_line=0)
    if banner[1] == b"sym":
        notify_undirected(file.name)
    if banner[2] == b"dynamic":
        notify(
            f"{file.name} is a log in which the weight -1 removes an edge. Each line became a relationship."
        )
    if banner[3] and int(banner[3]) > len(table):
        notify(
            f"{file.name} announces {int(banner[3]):,} edges and holds {len(table):,}. It may be cut short."
        )
    return table, replace(layout, naming=names)


def _konect_names(file: File, layout: ListLayout) -> list[str]:
    """Rows may leave out the weight and the time, so the widest counts."""
    width = next(
        (width for width in (4, 3) if re.search(rb"(?m)^ *\d+(?: +[^ \n]+){%d}" % (width - 1), file.content)),
        2,
    )
    renamed = {old: new for new, old in layout.naming.items()} if isinstance(layout.naming, dict) else {}
    return [renamed.get(name, name) for name in _KONECT_NAMES[:width]]


def _under_header(file: File, names: list[str]) -> File:
    comments, _ = first_lines(file)
    header = " ".join(f'"{name}"' for name in names).encode()
    return File(file.name, header + b"\n" * (1 + comments.count(b"\n")) + file.content[len(comments) :])


def _without_counts(file: File) -> File:
    """Many programs write how many nodes and edges follow. Those lines are left blank."""
    found = _LONE_COUNTS.match(file.content) or _sizes(file)
    if found is None:
        return file
    line = file.content.count(b"\n", 0, found.start(1)) + 1
    notify(f"{file.name}, line {line}: {quoted(' '.join(found[1].decode().split()))} was skipped as a count.")
    blank = b"\n" * found[1].count(b"\n")
    return File(file.name, file.content[: found.start(1)] + blank + file.content[found.end(1) :])


def _sizes(file: File) -> re.Match[bytes] | None:
    """A first line `NODES EDGES` or `ROWS COLUMNS ENTRIES` that the rest of the file bears out."""
    found = _SIZES.match(file.content)
    if found is None or not 0 < int(found[4]) <= file.content.count(b"\n") <= 2 * int(found[4]) + 100:
        return None
    rest = file.content[found.end() :]
    ends = _NUMBERED_ENDS.findall(rest[:_COUNTED_BYTES])
    beyond = any(int(tail) > int(found[2]) or int(head) > int(found[3] or found[2]) for tail, head in ends)
    if beyond or _DATA_LINE.subn(b"", rest)[1] != int(found[4]):
        return None
    widths = {len(re.findall(rb"[^\s,;]+", line)) for line in (found[1], rest.strip().partition(b"\n")[0])}
    if len(widths) > 1 or found[2] == found[3] or int(found[4]) >= _BEYOND_CHANCE:
        return found
    notify(
        f"{file.name}: the first row, {quoted(found[1].decode().strip())}, was read as an edge. "
        "If it counts the nodes and the edges, remove it."
    )
    return None
