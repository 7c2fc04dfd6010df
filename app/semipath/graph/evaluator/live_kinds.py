"""The kinds of value in an overlay's column, less those that only deleted or overwritten rows hold."""

import numpy as np

from semipath.arrays import Indices
from semipath.graph.cell_types import kind_of
from semipath.graph.column import Column
from semipath.graph.rows import among, united


def live_kinds(column: Column, deleted: Indices) -> int:
    """A bit for each kind. Only a kind that is rarer than the changes costs a look at those."""
    base, rows, values = column.layers()
    held = 0
    for part in base.typed.parts:
        count = len(part) - part.null_count
        if count <= len(deleted) + len(rows):
            hidden = part.take((gone := united(deleted, rows))[gone < len(base)])
            count -= len(hidden) - hidden.null_count
        held |= (count > 0) << kind_of(part.type)
    for part in () if values is None else values.typed.parts:
        is_live = len(part) - part.null_count > len(deleted)
        if is_live or (np.asarray(part.is_valid()) & ~among(rows, deleted)).any():
            held |= 1 << kind_of(part.type)
    return held
