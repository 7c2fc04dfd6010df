"""Parts as Parquet files, and their joining into one with no row decoded."""

import json
import struct
from collections.abc import Callable, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from semipath.batch.thrift import Struct, decode_struct, encode_struct
from semipath.semirings.values import tidy, to_json

_METADATA_KEY = "semipath"
_MAGIC = b"PAR1"
_TRAILER = struct.Struct("<I4s")

# Field numbers in parquet.thrift.
_FILE_ROWS, _FILE_ROW_GROUPS = 3, 4
_GROUP_COLUMNS, _GROUP_OFFSETS, _GROUP_ORDINAL = 1, (5,), 7
_COLUMN_METADATA, _COLUMN_OFFSETS = 3, (2,)
_PAGE_OFFSETS = (9, 10, 11)


def encode(table: pa.Table, description: dict[str, Any] | None = None) -> bytes:
    sink = pa.BufferOutputStream()
    # A page index would hold offsets that `join` does not move.
    options = {"compression": "zstd", "store_schema": False, "write_page_index": False}
    with pq.ParquetWriter(sink, table.schema, **options) as writer:
        if len(table):
            writer.write_table(table, row_group_size=len(table))
        if description is not None:
            writer.add_key_value_metadata({_METADATA_KEY: json.dumps(description)})
    return bytes(sink.getvalue())


def row_count(path: Path) -> int | None:
    """None if it is no whole Parquet file."""
    try:
        return int(pq.read_metadata(path).num_rows)
    except (pa.ArrowException, OSError):
        return None


def is_result(path: Path) -> bool:
    return row_count(path) is not None and _METADATA_KEY.encode() in (pq.read_metadata(path).metadata or {})


def join(
    parts: Sequence[Path], sink: BinaryIO, description: dict[str, Any], advance: Callable[[int], None]
) -> int:
    """Copy the parts' row groups, in order, under one footer. Returns the number of rows."""
    filled = [path for path in parts if row_count(path)]
    schemas = [pq.read_schema(path) for path in filled or parts[:1]]
    schema = schemas[0]
    if any(other != schema for other in schemas):
        # Some costs were too large for a float, and came as text.
        schema = schema.set(2, pa.field("value", pa.string()))
    footer = _split(encode(schema.empty_table(), description))[1]
    sink.write(_MAGIC)
    for place, (path, own_schema) in enumerate(zip(filled, schemas, strict=False)):
        body, own_footer = _split(path.read_bytes() if own_schema == schema else _as_text(path))
        for group in own_footer[_FILE_ROW_GROUPS].value.items:
            _move(group, sink.tell() - len(_MAGIC))
            footer[_FILE_ROW_GROUPS].value.items.append(group)
        footer[_FILE_ROWS].value += own_footer[_FILE_ROWS].value
        sink.write(body)
        advance((place + 1) * len(parts) // len(filled))
    encoded = encode_struct(footer)
    sink.write(encoded + _TRAILER.pack(len(encoded), _MAGIC))
    return int(footer[_FILE_ROWS].value)


def _split(content: bytes) -> tuple[memoryview, Struct]:
    """A file's row groups, and its footer."""
    footer_size, _ = _TRAILER.unpack(content[-_TRAILER.size :])
    end = len(content) - _TRAILER.size - footer_size
    return memoryview(content)[len(_MAGIC) : end], decode_struct(BytesIO(content[end:]))


def _move(group: Struct, distance: int) -> None:
    def shift(fields: Struct, numbers: Sequence[int]) -> None:
        for number in numbers:
            # An offset of 0 stands for none.
            if number in fields and fields[number].value:
                fields[number].value += distance

    group.pop(_GROUP_ORDINAL, None)
    shift(group, _GROUP_OFFSETS)
    for column in group[_GROUP_COLUMNS].value.items:
        shift(column, _COLUMN_OFFSETS)
        shift(column[_COLUMN_METADATA].value, _PAGE_OFFSETS)


def _as_text(path: Path) -> bytes:
    table = pq.ParquetFile(path).read()
    values = (
        to_json(list(map(tidy, value)) if isinstance(value, list) else tidy(value))
        for value in table["value"].to_pylist()
    )
    texts = [value if isinstance(value, str) else json.dumps(value) for value in values]
    return encode(table.set_column(2, "value", pa.array(texts, pa.string())))
