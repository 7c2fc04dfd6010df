"""Thrift's compact protocol, as far as a Parquet footer uses it. PyArrow reads footers, but edits none."""

from dataclasses import dataclass
from io import BytesIO
from typing import Any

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
