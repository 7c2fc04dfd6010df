"""The form in which the service sends an answer to the Python client, and tables as streams for any client.

For the Python client, a line of JSON comes first, and then each table as an Arrow stream. That JSON is Python's own,
with infinities and large integers as numbers, so that the client need not guess which texts stand for numbers.
"""

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from semipath.semirings.values import to_json

MEDIA_TYPE = "application/vnd.semipath.answer.v1"
_ROWS_A_BATCH = 1 << 17
# Python writes no integer of thousands of decimal digits, so such a one goes in hexadecimal under this name.
_HUGE = "semipath:integer"


def packed(head: Mapping[str, Any], tables: Sequence[pa.Table] = ()) -> Iterator[bytes]:
    """The head is encoded at once, and the tables as they are sent."""
    try:
        line = json.dumps(head, default=to_json)
    except ValueError:
        line = json.dumps(_with_huge_integers_named(head), default=to_json)

    def pieces() -> Iterator[bytes]:
        # Padding keeps the tables' buffers aligned, so that the client can read them where they lie.
        yield f"{line}{' ' * (-(len(line) + 1) % 8)}\n".encode()
        for table in tables:
            yield from arrow_stream(table)

    return pieces()


def unpacked(body: bytes) -> tuple[dict[str, Any], list[pa.Table]]:
    line, tables = body[: body.index(b"\n")], []
    head = json.loads(line, object_hook=_integer_or_map if _HUGE.encode() in line else None)
    rest = pa.BufferReader(memoryview(body)[len(line) + 1 :])
    while rest.tell() < rest.size():
        tables.append(pa.ipc.open_stream(rest).read_all())
    return head, tables


def _with_huge_integers_named(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _with_huge_integers_named(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_with_huge_integers_named, value)]
    return {_HUGE: hex(value)} if type(value) is int and value.bit_length() > 64 else value


def _integer_or_map(entries: dict[str, Any]) -> Any:
    return int(entries[_HUGE], 16) if entries.keys() == {_HUGE} else entries


def holds_plain_values(column: pa.ChunkedArray) -> bool:
    """Whether a column of values says all that the answer's JSON would."""
    return column.type in (pa.float64(), pa.int64(), pa.bool_())


class _Outbox(io.RawIOBase):
    """A file that hands over what was written to it."""

    def __init__(self) -> None:
        self._written: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._written.append(bytes(data))
        return len(self._written[-1])

    def taken(self) -> bytes:
        written, self._written = self._written, []
        return b"".join(written)


def arrow_stream(table: pa.Table) -> Iterator[bytes]:
    outbox = _Outbox()
    with pa.ipc.new_stream(outbox, table.schema) as writer:
        for batch in table.to_batches(_ROWS_A_BATCH):
            writer.write_batch(batch)
            yield outbox.taken()
    yield outbox.taken()


def parquet_stream(table: pa.Table) -> Iterator[bytes]:
    import pyarrow.parquet as pq

    # Each group of rows would otherwise repeat the whole dictionary.
    plain = [
        own.with_type(own.type.value_type) if pa.types.is_dictionary(own.type) else own
        for own in table.schema
    ]
    outbox, schema = _Outbox(), pa.schema(plain, table.schema.metadata)
    with pq.ParquetWriter(outbox, schema, compression="zstd") as writer:
        for batch in table.to_batches(_ROWS_A_BATCH):
            writer.write_batch(batch.cast(schema))
            yield outbox.taken()
    yield outbox.taken()
