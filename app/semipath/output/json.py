"""A result as JSON: as Python's objects, or straight as text, with no object made for a row."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Indices
from semipath.control import Control, freshness_fields, paced
from semipath.graph.snapshot import Snapshot
from semipath.output.entries import node_entries, relationships_with_ends, row_entries
from semipath.query.result import Result
from semipath.search.problem import Rows
from semipath.semirings.values import to_json

_STRICT = (
    orjson.OPT_STRICT_INTEGER
    | orjson.OPT_PASSTHROUGH_DATACLASS
    | orjson.OPT_PASSTHROUGH_DATETIME
    | orjson.OPT_PASSTHROUGH_SUBCLASS
)
# A node's key that may be past 2^53. Inside a text, these quotes would be escaped.
_LONG_KEY = re.compile(rb'({"id":)(-?[0-9]{16,})(?=,"element_id")')
# With these replaced, each whole number of 16 digits or more starts alike.
_DIGITS, _LONG_NUMBER = bytes.maketrans(b"0123456789,[-", b"0000000000:::"), b":" + b"0" * 16
_TEXT = pa.large_string()
_FEWEST_ROWS_IN_BULK = 200
# Other threads get their turn, and a time-out is noticed, after this many values.
_VALUES_A_PART = 16_384
_BYTES_A_ROW = 400
_BYTES_A_VALUE = 32


def encode(value: Any) -> bytes:
    """Few values need `to_json`. orjson refuses those, or for an infinity writes null."""
    try:
        text = orjson.dumps(value, option=_STRICT)
        if b"null" not in text:
            return text
    except orjson.JSONEncodeError:
        # Nodes often have keys of 64 bits, which are far quicker to put in quotes in the text.
        with suppress(orjson.JSONEncodeError):
            pieces = _LONG_KEY.split(orjson.dumps(value, option=_STRICT ^ orjson.OPT_STRICT_INTEGER))
            if b"null" not in (rest := b":".join([b"", *pieces[::3]])) and _LONG_NUMBER not in rest.translate(
                _DIGITS
            ):
                texts = {key: b'"%b"' % key if abs(int(key)) > 2**53 else key for key in set(pieces[2::3])}
                pieces[2::3] = map(texts.__getitem__, pieces[2::3])
                return b"".join(pieces)
    return orjson.dumps(to_json(value), default=float)


def json_body(result: Result) -> dict[str, Any]:
    """The body that `POST /provenance` sends, ready for `json.dumps`."""
    with result.control.resumed():
        body = {} if result.solution.total is None else {"value": result.value}
        return dict(to_json(body | {"results": row_entries(result)} | after_the_rows(result)))


def json_text(result: Result, control: Control) -> bytes:
    """It reads as `json_body` does."""
    pieces: list[Any] = [b"{" if result.solution.total is None else b'{"value":%b,' % encode(result.value)]
    pieces.append(b'"results":[')
    for number, part in enumerate(_result_texts(result, control)):
        pieces += [b",", part] if number else [part]
    pieces += [b"],", encode(after_the_rows(result))[1:]]
    return b"".join(pieces)


def json_summary(result: Result) -> dict[str, Any]:
    """The fields of `json_body` but for the rows."""
    body = {} if result.solution.total is None else {"value": result.value}
    return dict(to_json(body | after_the_rows(result)))


def row_texts(result: Result, control: Control) -> list[bytes]:
    """Each row's JSON apart."""
    if not _goes_in_bulk(result):
        check_size(result, control)
        return [*map(encode, paced(row_entries(result)))]
    parts = (_row_texts(result, part, "}").view(pa.large_binary()) for part in row_parts(result, control))
    return [text for part in parts for text in part.to_numpy(zero_copy_only=False)]


def after_the_rows(result: Result) -> dict[str, Any]:
    found: dict[str, Any] = {
        "critical": result.critical,
        "cut": result.cut,
        "why_not": result.why_not,
        "written": result.written,
    }
    return {name: part for name, part in found.items() if part is not None} | {
        "truncated": result.solution.truncated,
        "plan": result.plan,
        "memo": result.memo,
        "warnings": [*map(str, result.warnings)],
        "timings_ms": result.timings_ms,
        **freshness_fields(result.question.binding.freshness),
    }


def row_parts(result: Result, control: Control) -> Iterator[Rows]:
    rows = result.solution.rows
    check_size(result, control)
    step = max(1, _VALUES_A_PART // max(1, rows.values[:1].size))
    for begin in range(0, len(rows.sources), step):
        control.check()
        yield rows.take(slice(begin, begin + step))


def check_size(result: Result, control: Control) -> None:
    values = result.solution.rows.values
    memory = _BYTES_A_ROW * len(values) + _BYTES_A_VALUE * values.size
    control.limits.check(
        "work_bytes", memory, "The memory in bytes for the answer", "Lower `limit`, use a batch"
    )


def _result_texts(result: Result, control: Control) -> Iterator[Any]:
    """Runs of rows, with commas between the rows of a run."""
    if not _goes_in_bulk(result):
        check_size(result, control)
        results = row_entries(result)
        for begin in range(0, len(results), _FEWEST_ROWS_IN_BULK):
            control.check()
            yield encode(results[begin : begin + _FEWEST_ROWS_IN_BULK])[1:-1]
        return
    for part in row_parts(result, control):
        lines = _row_texts(result, part, "},")
        _, offsets, text = lines.buffers()
        yield text.slice(0, int(np.frombuffer(offsets, np.int64)[len(lines)]) - 1)


def _goes_in_bulk(result: Result) -> bool:
    is_plain = result.paths is None and result.question.query.properties is None
    return is_plain and len(result.solution.rows.sources) >= _FEWEST_ROWS_IN_BULK


def _row_texts(result: Result, rows: Rows, ending: str) -> pa.Array:
    values = _value_texts(result.exported(rows.values))
    return _joined("{", *_subject_texts(result, rows), '"value":', values, ending)


def _subject_texts(result: Result, rows: Rows) -> list[Any]:
    """The pieces of all that stands before a row's value."""
    snapshot, pieces = result.question.snapshot, []
    for name, nodes in result.node_columns(rows).items():
        pieces += [f'"{name}":', _node_texts(snapshot, nodes), ","]
    if result.subject != "relationship":
        return pieces
    topology = snapshot.topology
    ids = topology.edge_ids.take(rows.sources)
    if not _is_plain(ids) or snapshot is not result.question.binding.pulled:
        entries = relationships_with_ends(snapshot, rows.sources)
        return ['"relationship":', _texts([*map(encode, entries)]), ","]
    types = _texts([*map(encode, topology.type_names)]).take(topology.edge_type[rows.sources])
    return ['"relationship":{"element_id":"', ids, '","type":', types, ",", *pieces[:-1], "},"]


def _node_texts(snapshot: Snapshot, nodes: Indices) -> pa.Array:
    is_new = np.append(True, nodes[1:] != nodes[:-1])
    if 2 * is_new.sum() < len(nodes):
        return _node_texts(snapshot, nodes[is_new]).take(np.cumsum(is_new) - 1)
    parts, ids = snapshot.keys_of(nodes).parts, snapshot.topology.node_ids.take(nodes)
    keys = _plain_key_texts(parts[0]) if len(parts) == 1 else None
    if keys is None or not _is_plain(ids):
        return _texts([encode(entry) for entry in node_entries(snapshot, nodes)])
    return _joined('{"id":', keys, ',"element_id":"', ids, '"}')


def _plain_key_texts(keys: pa.Array) -> pa.Array | None:
    """None unless the keys are integers or texts that JSON writes as they are."""
    if keys.null_count:
        return None
    if pa.types.is_integer(keys.type):
        extremes = pc.min_max(keys).as_py().values()
        if all(abs(key) <= 2**53 for key in extremes):
            return keys
        is_short = pc.and_(pc.less_equal(keys, 2**53), pc.greater_equal(keys, -(2**53)))
        return pc.if_else(is_short, keys.cast(pa.large_string()), _joined('"', keys, '"'))
    is_text = pa.types.is_string(keys.type) or pa.types.is_large_string(keys.type)
    return _joined('"', keys, '"') if is_text and _is_plain(keys) else None


def _is_plain(texts: pa.Array) -> bool:
    octets = np.frombuffer(texts.buffers()[2] or b"", np.uint8)
    return not ((octets < ord(" ")) | (octets == ord('"')) | (octets == ord("\\"))).any()


def _value_texts(values: Sequence[Any]) -> pa.Array:
    if set(map(type, values)) <= {int, float, bool}:
        return pc.split_pattern(_texts([encode(values)[1:-1]]), ",").flatten()
    return _texts([encode(value) for value in paced(values)])


def _texts(encoded: Sequence[bytes]) -> pa.Array:
    return pa.array(encoded, pa.large_binary()).view(pa.large_string())


def _joined(*columns: Any) -> pa.Array:
    texts = [_scalar(part) if isinstance(part, str) else part for part in (*columns, "")]
    return pc.binary_join_element_wise(*(own if own.type == _TEXT else own.cast(_TEXT) for own in texts))


@lru_cache(maxsize=64)
def _scalar(text: str) -> pa.Scalar:
    return pa.scalar(text, _TEXT)
