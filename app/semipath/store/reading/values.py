"""Property values from Bolt, as columns."""

from collections.abc import Sequence
from datetime import UTC
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from neo4j.spatial import Point
from neo4j.time import Date, DateTime, Duration, Time

from semipath.arrays import Mask
from semipath.graph.column import Column

MISSING = "{}"
"""Cypher that stands in for null inside `collect`, which would drop it. No property holds a map."""

_PLAIN = {bool, int, float, str, type(None)}


def column_of(values: Sequence[Any]) -> Column:
    if set(map(type, values)) <= _PLAIN:
        return Column.from_values(values)
    return Column.from_values([value if type(value) in _PLAIN else _native(value) for value in values])


def _native(value: Any) -> Any:
    """What Arrow can hold, and what no filter mistakes for a number, a text or a list."""
    match value:
        case bool() | int() | float() | str() | bytes():
            return value
        case dict():
            return None
        case list():
            return [_native(item) for item in value]
        case Duration():
            return dict(zip(("months", "days", "seconds", "nanoseconds"), value, strict=True))
        case Point():
            return {"srid": value.srid, "coordinates": list(value)}
        case Date() | Time() | DateTime():
            return _temporal(value)
    # For a date beyond Python's, the driver leaves a stand-in whose own text differs at each pull.
    return {"text": str(getattr(value, "raw_data", value))}


def _temporal(value: Date | Time | DateTime) -> Any:
    try:
        zoned = isinstance(value, DateTime) and value.tzinfo is not None
        return value.to_native().astimezone(UTC) if zoned else value.to_native()  # type: ignore[union-attr]
    except (OverflowError, ValueError):
        return {"text": str(value)}


def differing(first: Column, second: Column) -> Mask:
    """The rows in which two columns of one length differ. NaN equals NaN here, and 1 is not 1.0."""
    differs = np.zeros(len(first), np.bool_)
    for kind in {part.type for part in first.parts + second.parts}:
        left, right = first.part(kind), second.part(kind)
        if not left.equals(right):
            differs |= _differing_values(left, right)
    return differs


def _differing_values(left: pa.Array, right: pa.Array) -> Mask:
    if pa.types.is_nested(left.type):
        pairs = zip(left.to_pylist(), right.to_pylist(), strict=True)
        return np.array([repr(one) != repr(other) for one, other in pairs], np.bool_)
    if left.type == pa.float64():
        left, right = left.view(pa.int64()), right.view(pa.int64())
    one_is_missing = pc.xor(left.is_null(), right.is_null())
    differs: Mask = pc.coalesce(pc.not_equal(left, right), one_is_missing).to_numpy(zero_copy_only=False)
    return differs
