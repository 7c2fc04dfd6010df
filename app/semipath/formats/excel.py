"""Excel and OpenDocument workbooks, by calamine."""

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from semipath.errors import FileError
from semipath.formats.cells import merged
from semipath.formats.headers import (
    SAMPLE_ROWS,
    ListLayout,
    Sample,
    choose_heading,
    without_empty_rows,
    without_repeated_header,
)
from semipath.formats.notices import import_extra, notify, quoted
from semipath.formats.opening import DAMAGE, File, unzip
from semipath.formats.options import option
from semipath.formats.table import CellTable, text_of, tidy_text
from semipath.graph.column import Column
from semipath.limits import Limits

_USUAL_SHEETS = {"columns": ("edges", "relationships", "links"), "node_columns": ("nodes", "vertices")}
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)([0-9]+)"[^>]*(?<!/)>')
_VALUELESS_CELL = re.compile(
    rb'<c r="(\w+)"(?:[^>]* t="e"|(?![^>]* t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)
_SPANNED = re.compile(rb'number-rows-spanned="(?!1")')
_BYTES_A_CELL = 40

_Range = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of the first cell and of the last, from 0."""


class Workbook:
    def __init__(self, file: File, limits: Limits) -> None:
        calamine = import_extra("python_calamine", "excel", f"Reading the workbook {file.name}")
        self._name = file.name
        try:
            _check_sheets(file, limits)
            book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(file.content))
            self._sheets: dict[str, list[list[Any]]] = {}
            self._merges: dict[str, list[_Range]] = {}
            for name in book.sheet_names:
                sheet = book.get_sheet_by_name(name)
                self._sheets[name] = sheet.to_python(skip_empty_area=False)
                self._merges[name] = sheet.merged_cell_ranges or []
        except (calamine.CalamineError, *DAMAGE) as error:
            raise FileError(f"{file.name} cannot be read as a workbook ({error}). Save it again.") from None

    def usual_sheet(self, layout: ListLayout) -> str | None:
        """The sheet that is named after such a list."""
        return next(
            (name for name in self._sheets if name.strip().lower() in _USUAL_SHEETS[layout.option]), None
        )

    def table(self, layout: ListLayout, sheet: str | None) -> CellTable:
        sheet = sheet or self.usual_sheet(layout) or self._only_sheet(layout)
        if sheet not in self._sheets:
            raise self._no_sheet(f"has no sheet {quoted(sheet)}")
        name, rows, sample = f"{self._name}, sheet {sheet}", self._sheets[sheet], self._sample(sheet)
        _, heading = choose_heading(name, "row", [sample], layout)
        first = sample[heading.first_row][0] if heading.first_row < len(sample) else len(rows) + 1
        header = [*heading.names, *[""] * (len(rows[0]) - len(heading.names))]
        written = [[row[column] for row in rows[first - 1 :]] for column in range(len(header))]
        meant = list(map(_in_seconds, _unmerged(name, written, self._merges[sheet], first - 1)))
        earlier = None if meant == written else lambda: list(map(_column, written))
        table = CellTable(
            name, header, list(map(_column, meant)), lambda row: f"row {first + row}", earlier=earlier
        )
        return without_repeated_header(without_empty_rows(table), heading)

    def notify_of_other_sheets(self, layout: ListLayout) -> None:
        """Where a sheet's name chose it, others may hold edges too."""
        chosen = self.usual_sheet(layout)
        for name in self._sheets if chosen else ():
            if name != chosen and layout.find_heading([cells for _, cells in self._sample(name)]):
                notify(
                    f"{self._name}: the sheet {quoted(name)} lists edges too, and was left out. Put all rows on "
                    f"one sheet, or choose one with {option('sheet')}."
                )

    def _sample(self, sheet: str) -> Sample:
        return list(itertools.islice(_text_rows(self._sheets[sheet]), SAMPLE_ROWS))

    def _only_sheet(self, layout: ListLayout) -> str:
        samples = {name: [cells for _, cells in self._sample(name)] for name in self._sheets}
        fitting = [name for name, rows in samples.items() if layout.find_heading(rows)]
        if len(fitting) > 1:
            raise self._no_sheet("has such a list on several sheets")
        return next(itertools.chain(fitting, filter(samples.get, samples), samples), "")

    def _no_sheet(self, problem: str) -> FileError:
        return FileError(
            f"{self._name} {problem}; its sheets are {', '.join(map(quoted, self._sheets))}. "
            f"Choose the edges' with {option('sheet')}, and call the nodes' sheet `nodes`."
        )


def _check_sheets(file: File, limits: Limits) -> None:
    """What calamine does not tell about an .xlsx file."""
    if not file.content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(file.content))
    for member in archive.namelist():
        if member == "content.xml" and _SPANNED.search(unzip(archive, archive.getinfo(member))):
            notify(
                f"{file.name} has merged cells, of which only the first holds the value. Save it as .xlsx."
            )
        if not member.startswith("xl/worksheets/"):
            continue
        sheet = unzip(archive, archive.getinfo(member))
        _check_extent(file.name, sheet, limits)
        if valueless := _VALUELESS_CELL.search(sheet):
            notify(
                f"{file.name}: the cell {valueless[1].decode()} holds an error, or a formula that was never "
                "calculated. Such cells are read as empty; correct them, or save the workbook from Excel."
            )


def _check_extent(name: str, sheet: bytes, limits: Limits) -> None:
    """A sheet is loaded as a full rectangle, so one cell in a far corner can take all memory."""
    if cells := _FILLED_CELL.findall(sheet):
        last = max({letters for letters, _ in cells}, key=lambda letters: (len(letters), letters))
        width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))
        height = max(int(row) for _, row in cells)
        what = f"The memory in bytes for a sheet of {name} that reaches {last.decode()}{height}"
        limits.check("work_bytes", width * height * _BYTES_A_CELL, what, "Clear the far cells")


def _text_rows(rows: Sequence[Sequence[Any]]) -> Iterator[tuple[int, list[str]]]:
    for number, row in enumerate(rows, 1):
        cells = [tidy_text(text_of(cell) or "") for cell in row]
        if any(cells):
            yield number, cells


def _unmerged(
    name: str, columns: list[list[Any]], merges: Sequence[_Range], rows_above: int
) -> list[list[Any]]:
    """A merged cell's value holds in all that it covers. One that stands alone in its row is a note."""
    filled, told = [list(cells) for cells in columns], False
    for (top, left), (bottom, right) in merges:
        top, bottom = top - rows_above, bottom - rows_above
        if (
            top < 0
            or left >= len(columns)
            or top >= len(columns[left])
            or (value := columns[left][top]) == ""
        ):
            continue
        if all(cells[top] == "" for cells in columns[:left] + columns[right + 1 :]):
            continue
        for cells in filled[left : right + 1]:
            cells[top : bottom + 1] = [value] * (min(bottom + 1, len(cells)) - top)
        if not told and isinstance(value, int | float):
            told = True
            notify(
                f"{name}, row {rows_above + top + 1}, column {left + 1}: the merged cell's {text_of(value)} was read "
                "for each row that it covers. If it is their total, split it."
            )
    return filled


def _in_seconds(cells: list[Any]) -> list[Any]:
    """Durations, and the cells among them that are formatted as a time of day."""
    if datetime.timedelta not in set(map(type, cells)):
        return cells
    spans = [
        datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
        if isinstance(cell, datetime.time)
        else cell
        for cell in cells
    ]
    return [
        round(span.total_seconds(), 3) if isinstance(span, datetime.timedelta) else span for span in spans
    ]


def _column(cells: list[Any]) -> Column:
    return merged(len(cells), list(Column.from_values([_value(cell) for cell in cells]).parts))


def _value(cell: Any) -> Any:
    """A workbook stores every number as a float. Dates and times become ISO text, which a date keeps."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell
    return cell if isinstance(cell, int) else tidy_text(str(cell)) or None
