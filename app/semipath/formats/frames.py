"""Tables that carry their own types: Parquet files, and pandas, Polars and Arrow tables."""

from typing import Any

import pyarrow as pa
import pyarrow.parquet

from semipath.errors import FileError
from semipath.formats.opening import File
from semipath.formats.table import CellTable
from semipath.graph.column import Column
from semipath.limits import Limits

_FINE_TYPES = {pa.time64("ns"): pa.time64("us"), pa.duration("ns"): pa.duration("us")}


def read_parquet(file: File, limits: Limits) -> CellTable:
    try:
        parquet = pyarrow.parquet.ParquetFile(pa.BufferReader(file.content))
        groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
        # Runs of one value take no room in the file, but eight bytes a cell once read.
        size = sum(max(group.total_byte_size, 8 * group.num_rows * group.num_columns) for group in groups)
        limits.check("archive_bytes", size, f"The unpacked size of {file.name} in bytes", "Split the file")
        return _from_arrow(file.name, parquet.read())
    except (pa.ArrowException, OSError) as error:
        raise FileError(f"{file.name} cannot be read as Parquet ({error}). Get a whole copy.") from None


def read_frame(frame: Any, name: str) -> CellTable:
    if hasattr(frame, "reset_index"):
        return _from_pandas(name, frame)
    if hasattr(frame, "collect_schema") and hasattr(frame, "collect"):
        frame = frame.collect()
    if not hasattr(frame, "__arrow_c_stream__"):
        raise FileError(
            f"A {type(frame).__name__} cannot be read as {name}. "
            "Give a path, a NetworkX graph, or a pandas, Polars or Arrow table."
        )
    return _from_arrow(name, pa.table(frame))


def _from_arrow(name: str, table: pa.Table) -> CellTable:
    return _table(name, table.column_names, [_column(column) for column in table.columns])


def _from_pandas(name: str, frame: Any) -> CellTable:
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    return _table(name, list(map(str, frame.columns)), [_series(series) for _, series in frame.items()])


def _series(series: Any) -> Column:
    try:
        return _column(pa.array(series, from_pandas=True))
    except (pa.ArrowException, OverflowError):
        missing = series.isna().tolist()
        return Column.from_values(
            [None if gap else value for value, gap in zip(series, missing, strict=True)]
        )


def _column(array: pa.Array | pa.ChunkedArray) -> Column:
    try:
        return Column.from_arrow(array)
    except pa.ArrowException:
        # Integers past 64 bits, or a layout that Arrow cannot convert.
        return Column.from_values(array.to_pylist())


def _table(name: str, header: list[str], columns: list[Column]) -> CellTable:
    titles = [title.strip() for title in header]
    fine = any(part.type in _FINE_TYPES for column in columns for part in column.parts)
    earlier = (lambda: list(map(_in_microseconds, columns))) if fine else None
    return CellTable(name, titles, columns, lambda row: f"row {row + 1}", typed=True, earlier=earlier)


def _in_microseconds(column: Column) -> Column:
    """As Semipath 0.1 loaded a time of day, and without pandas a duration."""
    parts = [part.cast(_FINE_TYPES.get(part.type, part.type), safe=False) for part in column.parts]
    return Column(len(column), parts)
