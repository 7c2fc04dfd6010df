"""Parts as Parquet files, and their joining into one with no row decoded.

Joining rewrites the files' footers. PyArrow reads those but cannot write them, so this has as much of Thrift's
compact protocol as a footer uses.
"""

import json
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from semipath.semirings.values import tidy, to_json

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_FIXED_SIZES = {_BYTE: 1, _DOUBLE: 8}
_LONG_LIST = 15


@dataclass
class Field:
    """`value` is an integer, bytes, a `Struct` or `Items`. A boolean is told by its `kind` alone."""

    kind: int
    value: Any


@dataclass
class Items:
    """A list, whose values are all of one `kind`."""

    kind: int
    items: list[Any]


Struct = dict[int, Field]


def decode_struct(stream: BytesIO) -> Struct:
    fields: Struct = {}
    number = 0
    while header := stream.read(1)[0]:
        number = number + (header >> 4) if header >> 4 else _decode(stream, _I16).value
        fields[number] = _decode(stream, header & 15)
    return fields


def _decode(stream: BytesIO, kind: int) -> Field:
    if kind in (_TRUE, _FALSE):
        return Field(kind, b"")
    if kind in _FIXED_SIZES:
        return Field(kind, stream.read(_FIXED_SIZES[kind]))
    if kind in (_I16, _I32, _I64):
        zigzag = _decode_varint(stream)
        return Field(kind, (zigzag >> 1) ^ -(zigzag & 1))
    if kind == _BINARY:
        return Field(kind, stream.read(_decode_varint(stream)))
    if kind == _STRUCT:
        return Field(kind, decode_struct(stream))
    if kind == _LIST:
        size, item_kind = divmod(stream.read(1)[0], 16)
        size = _decode_varint(stream) if size == _LONG_LIST else size
        if item_kind not in (_TRUE, _FALSE):
            return Field(kind, Items(item_kind, [_decode(stream, item_kind).value for _ in range(size)]))
    raise ValueError(f"Thrift's type {kind} has no place in a footer")


def _decode_varint(stream: BytesIO) -> int:
    number = shift = 0
    while True:
        byte = stream.read(1)[0]
        number |= (byte & 127) << shift
        if byte < 128:
            return number
        shift += 7


def encode_struct(fields: Struct) -> bytes:
    encoded, last = bytearray(), 0
    for number, field in sorted(fields.items()):
        if number - last < 16:
            encoded.append((number - last) << 4 | field.kind)
        else:
            encoded += bytes([field.kind]) + _encode(_I16, number)
        encoded += _encode(field.kind, field.value)
        last = number
    return bytes(encoded) + b"\0"


def _encode(kind: int, value: Any) -> bytes:
    if kind in (_I16, _I32, _I64):
        return _encode_varint(value << 1 ^ value >> 63)
    if kind == _BINARY:
        return _encode_varint(len(value)) + bytes(value)
    if kind == _STRUCT:
        return encode_struct(value)
    if kind == _LIST:
        size = len(value.items)
        header = bytes([min(size, _LONG_LIST) << 4 | value.kind])
        header += _encode_varint(size) if size >= _LONG_LIST else b""
        return header + b"".join(_encode(value.kind, item) for item in value.items)
    return bytes(value)


def _encode_varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 127:
        encoded.append(number & 127 | 128)
        number >>= 7
    return bytes([*encoded, number])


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
