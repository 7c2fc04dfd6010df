"""What text files and spreadsheets share: a table somewhere below a title, with rows that are no data."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.errors import FileError
from semipath.formats.headers import Heading, Rows, filled_width, is_remark
from semipath.formats.notices import notify, quoted
from semipath.formats.options import option
from semipath.formats.table import Table, mask

SAMPLE_ROWS = 200
Sample = Sequence[tuple[int, Sequence[str]]]
"""The first rows that hold anything, each with its line's number."""


class HeadingFinder(Protocol):
    def find_heading(self, rows: Rows) -> Heading | None: ...

    def guess_heading(self, rows: Rows) -> Heading | None: ...

    def no_heading(self, place: str, row: Sequence[str]) -> FileError: ...


def choose_heading(
    name: str, unit: str, samples: Sequence[Sample], finder: HeadingFinder
) -> tuple[int, Heading]:
    """Which of several readings of a file has a heading, and that heading. `unit` is "line" or "row"."""
    readings = [[cells for _, cells in sample] for sample in samples]
    if not any(readings):
        raise FileError(f"{name} is empty. Export it again.")
    # A title split at its spaces can pass for a header, so spaces, which come last, are the last resort.
    for number, rows in enumerate(readings):
        if heading := finder.find_heading(rows):
            _check_title(name, unit, samples[number], heading)
            return number, heading
    for number, rows in enumerate(readings):
        if heading := finder.guess_heading(rows):
            notify_of_guess(name, heading.names)
            return number, heading
        if number < len(readings) - 1 and rows and min(map(len, rows)) > 1:
            break
    for rows in readings:
        if _is_matrix(rows):
            raise FileError(
                f"{name} is an adjacency matrix, not a list. Make one with NetworkX: "
                "`semipath.read_graph(networkx.from_pandas_adjacency(pandas.read_csv(FILE, index_col=0), "
                "networkx.DiGraph))`, or with `networkx.from_numpy_array` if its rows have no names."
            )
    line, cells = _likeliest_header(samples)
    raise finder.no_heading(f"{name}, {unit} {line}", cells)


def notify_of_guess(name: str, columns: Sequence[str]) -> None:
    notify(
        f"{name} has no header, and was read as {','.join(columns)}. "
        f"If that is wrong, name its columns with {option('columns')}."
    )


def without_empty_rows(table: Table) -> Table:
    return table.keeping(np.logical_or.reduce([column.present for column in table.columns]))


def without_repeated_header(table: Table, heading: Heading) -> Table:
    """Files that were pasted together repeat it."""
    named = [(column, title) for column, title in zip(table.columns, heading.names, strict=False) if title]
    if not heading.in_file or len(named) < 2:
        return table
    repeats = [mask(pc.equal(column.part(pa.string()), title)) for column, title in named]
    return table.keeping(~np.logical_and.reduce(repeats))


def _check_title(name: str, unit: str, sample: Sample, heading: Heading) -> None:
    if heading.doubt:
        notify(
            f"{name}, {unit} {sample[heading.first_row - 1][0]} {heading.doubt}, and was taken for a header. "
            "If it is data, put a header above it."
        )
    above = [row for row in sample[: max(heading.first_row - 1, 0)] if not is_remark(row[1])]
    if not above or not heading.in_file:
        return
    header_line, width = sample[heading.first_row - 1][0], sum(map(bool, heading.names))
    for line, cells in above:
        if sum(map(bool, cells)) >= max(width, 3):
            raise FileError(
                f"{name}, {unit} {line} looks like data, but the header is on {unit} {header_line}. "
                "Move the header to the top, or remove what is above it."
            )
    notify(
        f"{name}: the header is on {unit} {header_line}, and what is above it was skipped as a title "
        f"({quoted(' '.join(filter(None, above[0][1])))})."
    )


def _is_matrix(rows: Rows) -> bool:
    """Whether the rows are named as the columns are, or are a square of numbers with zeros on its diagonal."""
    if len(rows) < 3:
        return False
    if list(rows[0][1:SAMPLE_ROWS]) == [row[0] for row in rows[1:]]:
        return len(rows) > 3 or not rows[0][0]
    square = all(min(len(row), SAMPLE_ROWS) == len(rows) for row in rows)
    return square and all(row[number] in ("0", "0.0") for number, row in enumerate(rows))


def _likeliest_header(samples: Sequence[Sample]) -> tuple[int, Sequence[str]]:
    """The first row of the usual width, in the first reading that has columns."""
    bodies = [[row for row in sample if not is_remark(row[1])] or sample for sample in samples if sample]
    widths = [sorted(len(cells) for _, cells in body)[len(body) // 2] for body in bodies]
    body, width = next((pair for pair in zip(bodies, widths, strict=True) if pair[1] > 1), (bodies[0], 1))
    # A title falls apart at its spaces into any number of cells.
    if len(bodies) > 1 and body is bodies[-1]:
        body = [row for row in body if len(row[1]) == width]
    return next((row for row in body if filled_width(row[1]) * 2 > width), body[0])
