"""Matrix Market. The entry in row i and column j is an edge from node i to node j."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.errors import FileError
from semipath.formats.assembly import Edges, FileGraph, Nodes, join, with_twins
from semipath.formats.cells import matching
from semipath.formats.delimited import first_lines, read_delimited, spaced
from semipath.formats.headers import edge_layout
from semipath.formats.lists import read_edges
from semipath.formats.notices import notify_undirected
from semipath.formats.opening import File
from semipath.formats.options import Naming
from semipath.formats.table import CellTable, mask, number_column
from semipath.graph.column import Column
from semipath.limits import Limits

_BANNER = re.compile(
    rb"\s*%%?MatrixMarket +matrix +(coordinate|array) +(real|double|integer|pattern) "
    rb"+(general|symmetric|skew-symmetric) *\n",
    re.I,
)
_SIZES = {"coordinate": "ROWS COLUMNS ENTRIES", "array": "ROWS COLUMNS"}
_BYTES_A_NODE = 24


def read_matrix_market(file: File, naming: Naming, limits: Limits) -> FileGraph:
    """`file` is UTF-8 with plain line ends. `naming` may give the value another name than `weight`."""
    file = spaced(file)
    if not (banner := _BANNER.match(file.content)):
        raise FileError(
            f"{file.name} does not start as a Matrix Market file of real numbers, integers or a pattern does: "
            "`%%MatrixMarket matrix coordinate real general`. Correct its first line; complex numbers are not read."
        )
    storage, field, symmetry = (word.decode().lower() for word in banner.groups())
    comments, size_line = first_lines(file)
    line, sizes = comments.count(b"\n") + 1, size_line.split()
    if len(sizes) != len(_SIZES[storage].split()) or not all(
        size.isdigit() and len(size) < 19 for size in sizes
    ):
        raise FileError(
            f"{file.name}, line {line}: the sizes are not of the form `{_SIZES[storage]}`. Correct them."
        )
    height, width, *announced = map(int, sizes)
    if height != width and symmetry != "general":
        raise FileError(f"{file.name}, line {line}: a {symmetry} matrix is square. Correct its sizes.")
    what = f"The memory in bytes for the {max(height, width):,} nodes of {file.name}"
    limits.check("snapshot_bytes", (height + width) * _BYTES_A_NODE, what, "Check its sizes")
    body = file.content[len(comments) :].partition(b"\n")[2]
    if announced:
        table = _entries(file.name, body, line, field, announced[0])
        _check_numbers(table, (height, width))
    else:
        table = _dense_entries(file.name, body, (height, width), symmetry)
    edges = read_edges(table, edge_layout(naming), ".")
    if symmetry == "symmetric":
        notify_undirected(file.name)
    elif symmetry == "skew-symmetric":
        edges = _with_negated_twins(edges)
    if height == width:
        return join([edges], [_numbered(file.name, height, "")], limits)
    sides = [_numbered(file.name, height, "row"), _numbered(file.name, width, "column")]
    return join([replace(edges, spaces=("row", "column"))], sides, limits)


def _entries(name: str, body: bytes, line: int, field: str, announced: int) -> CellTable:
    header = b"source target\n" if field == "pattern" else b"source target weight\n"
    table = read_delimited(File(name, header + body), edge_layout(None), first_line=line)
    _check_count(name, announced, len(table))
    return table


def _check_count(name: str, announced: int, found: int) -> None:
    if found != announced:
        raise FileError(
            f"{name} announces {announced:,} entries and holds {found:,}. Get a whole copy, or correct its sizes."
        )


def _check_numbers(table: CellTable, sizes: tuple[int, int]) -> None:
    for column, size in enumerate(sizes):
        texts = table.columns[column].part(pa.string())
        numbers = pc.if_else(matching(texts, "[1-9][0-9]{0,17}"), texts, None).cast(pa.int64())
        problem = f"{{}} is not from 1 to {size}. Correct it, or the matrix's sizes."
        table.refuse(~mask(pc.less_equal(numbers, size)), column, problem)


def _dense_entries(name: str, body: bytes, sizes: tuple[int, int], symmetry: str) -> CellTable:
    """Column by column, and of a symmetric matrix only the lower half. A zero is no edge."""
    try:
        values = np.array(re.sub(rb"%[^\n]*", b"", body).split(), np.float64)
    except ValueError as error:
        raise FileError(f"{name} has an entry that is no number ({error}). Correct it.") from None
    height, width = sizes
    skipped = int(symmetry == "skew-symmetric")
    _check_count(
        name,
        height * width if symmetry == "general" else height * (height + 1 - 2 * skipped) // 2,
        len(values),
    )
    if symmetry == "general":
        heads, tails = np.divmod(np.arange(len(values)), max(height, 1))
    else:
        heads, tails = np.triu_indices(height, skipped)
    kept = np.flatnonzero(values)
    columns = [Column.from_arrow(pa.array(each[kept])) for each in (tails + 1, heads + 1, values)]
    return CellTable(
        name, ["source", "target", "weight"], columns, lambda row: f"entry {kept[row] + 1}", typed=True
    )


def _with_negated_twins(edges: Edges) -> Edges:
    both = with_twins(edges, np.ones(len(edges), np.bool_))
    signs = np.where(np.arange(len(both)) < len(edges), 1, -1)
    return replace(both, properties={name: _times(column, signs) for name, column in both.properties.items()})


def _times(column: Column, signs: np.ndarray) -> Column:
    whole = column.part(pa.int64())
    if whole.null_count:
        return number_column(column.numbers() * signs)
    return Column.from_arrow(pc.multiply(whole, signs))


def _numbered(name: str, count: int, space: str) -> Nodes:
    return Nodes(name, pa.array(np.arange(1, count + 1)).cast(pa.string()), space=space)
