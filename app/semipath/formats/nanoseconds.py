"""Arrow's times in nanoseconds as Python values. Arrow itself gives those only where pandas is installed."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.graph.cell_types import in_cyphers_form, whole_numbers
from semipath.graph.column import Column


def python_values(column: Column) -> list[Any]:
    """Like `to_list`. A value in nanoseconds is Cypher's, and its text is the one that pandas gives it."""
    if not any(_in_nanoseconds(part.type) for part in column.parts):
        return column.to_list()
    rows = zip(*map(_values, column.parts), strict=True)
    return [next((value for value in row if value is not None), None) for row in rows]


def _in_nanoseconds(kind: pa.DataType) -> bool:
    inner = (kind.field(number).type for number in range(kind.num_fields))
    return getattr(kind, "unit", None) == "ns" or any(map(_in_nanoseconds, inner))


def _values(part: pa.Array) -> list[Any]:
    kind = part.type
    if not _in_nanoseconds(kind):
        return Column(len(part), [part]).to_list()
    if pa.types.is_struct(kind):
        rows = zip(part.is_valid().to_pylist(), *map(_values, part.flatten()), strict=True)
        return [dict(zip(kind.names, values, strict=True)) if present else None for present, *values in rows]
    if pa.types.is_map(kind):
        return _values(part.cast(pa.list_(pa.struct([kind.key_field, kind.item_field]))))
    if kind.num_fields:
        items = iter(_values(part.flatten()))
        sizes = pc.list_value_length(part).to_pylist()
        return [None if size is None else [next(items) for _ in range(size)] for size in sizes]
    micros, rest = np.divmod(whole_numbers(part.view(pa.int64())), 1000)
    coarse = pa.array(micros).view(_in_microseconds(kind)).to_pylist()
    exact = Column(len(part), [in_cyphers_form(part)]).to_list()
    return [
        value and replace(value, text=_text(near, nanoseconds))
        for value, near, nanoseconds in zip(exact, coarse, rest.tolist(), strict=True)
    ]


def _in_microseconds(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz)
    return pa.duration("us") if pa.types.is_duration(kind) else pa.time64("us")


def _text(near: datetime.datetime | datetime.time | datetime.timedelta, nanoseconds: int) -> str:
    if isinstance(near, datetime.timedelta):
        clock = (datetime.datetime.min + near % datetime.timedelta(days=1)).time()
        return f"{near.days} days {'+' * (near.days < 0)}{_text(clock, nanoseconds)}"
    if not nanoseconds:
        return str(near)
    whole, _, rest = near.isoformat(timespec="microseconds").replace("T", " ").partition(".")
    return f"{whole}.{rest[:6]}{nanoseconds:03}{rest[6:]}"
