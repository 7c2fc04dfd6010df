"""Excel and OpenDocument workbooks, by calamine."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from semipath.errors import FileError
from semipath.formats.cells import merged
from semipath.formats.headers import Layout
from semipath.formats.notices import import_extra, notify, quoted
from semipath.formats.opening import DAMAGE, File, unzip
from semipath.formats.options import option
from semipath.formats.sheets import (
    SAMPLE_ROWS,
    Sample,
    choose_heading,
    without_empty_rows,
    without_repeated_header,
)
from semipath.formats.table import Table, text_of, tidy_text
from semipath.graph.column import Column
from semipath.limits import Limits

_USUAL_SHEETS = {"columns": ("edges", "relationships", "links"), "node_columns": ("nodes", "vertices")}
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)([0-9]+)"[^>]*(?<!/)>')
_VALUELESS_CELL = re.compile(
    rb'<c r="(\w+)"(?:[^>]* t="e"|(?![^>]* t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)
_BYTES_A_CELL = 40


class Workbook:
    def __init__(self, file: File, limits: Limits) -> None:
        calamine = import_extra("python_calamine", "excel", f"Reading the workbook {file.name}")
        self._name = file.name
        try:
            _check_sheets(file, limits)
            book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(file.content))
            self._sheets: dict[str, list[list[Any]]] = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
        except (calamine.CalamineError, *DAMAGE) as error:
            raise FileError(f"{file.name} cannot be read as a workbook ({error}). Save it again.") from None

    def usual_sheet(self, layout: Layout) -> str | None:
        """The sheet that is named after such a list."""
        return next(
            (name for name in self._sheets if name.strip().lower() in _USUAL_SHEETS[layout.option]), None
        )

    def table(self, layout: Layout, sheet: str | None) -> Table:
        sheet = sheet or self.usual_sheet(layout) or self._only_sheet(layout)
        if sheet not in self._sheets:
            raise self._no_sheet(f"has no sheet {quoted(sheet)}")
        name, rows, sample = f"{self._name}, sheet {sheet}", self._sheets[sheet], self._sample(sheet)
        _, heading = choose_heading(name, "row", [sample], layout)
        first = sample[heading.first_row][0] if heading.first_row < len(sample) else len(rows) + 1
        header = [*heading.names, *[""] * (len(rows[0]) - len(heading.names))]
        columns = [_column([row[column] for row in rows[first - 1 :]]) for column in range(len(header))]
        table = Table(name, header, columns, lambda row: f"row {first + row}")
        return without_repeated_header(without_empty_rows(table), heading)

    def _sample(self, sheet: str) -> Sample:
        return list(itertools.islice(_text_rows(self._sheets[sheet]), SAMPLE_ROWS))

    def _only_sheet(self, layout: Layout) -> str:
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


def _column(cells: list[Any]) -> Column:
    return merged(len(cells), list(Column.from_values([_value(cell) for cell in cells]).parts))


def _value(cell: Any) -> Any:
    """A workbook stores every number as a float. Dates and times become ISO text."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell
    return cell if isinstance(cell, int) else tidy_text(str(cell)) or None
