"""A result as an Arrow table."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Indices
from semipath.control import paced
from semipath.graph.snapshot import Snapshot
from semipath.output.entries import detail_columns, relationship_columns
from semipath.query.result import Result


def arrow_table(result: Result) -> pa.Table:
    """The columns source and target, or node; then value; then what a relationship has. Nodes go by their keys."""
    rows, snapshot = result.solution.rows, result.question.snapshot
    with result.control.resumed():
        columns = {name: key_column(snapshot, nodes) for name, nodes in result.node_columns(rows).items()}
        columns["value"] = result.solution.coding.to_arrow(rows.values)
        columns |= relationship_columns(result, rows)
        columns |= {name: _arrow_column(own) for name, own in detail_columns(result, rows).items()}
    return pa.table([*columns.values()], [*columns])


def key_column(snapshot: Snapshot, nodes: Indices) -> pa.Array:
    """Where keys are of mixed kinds or missing, text: the key's, else the element id."""
    keys, rows = snapshot.keys, nodes
    if keys.layers()[2] is not None or len(snapshot.topology.deleted_nodes):
        # Merging the commits into the column would cost the graph's size, and deleted nodes' keys must not count.
        keys, rows = keys.take(nodes), np.arange(len(nodes), dtype=np.int32)
    parts = keys.parts
    if len(parts) == 1 and not parts[0].null_count:
        return _taken(parts[0], rows)
    # Not by their labels' keys, since those of two labels can be equal.
    named = zip(keys.take(rows).to_list(), snapshot.topology.node_ids.take(nodes).to_pylist(), strict=True)
    return pa.array(
        [element_id if key is None else str(key) for key, element_id in paced(named)], pa.string()
    )


def _arrow_column(values: list[Any]) -> pa.Array:
    """Values of mixed kinds become text."""
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):
        return pa.array([one if one is None or isinstance(one, str) else json.dumps(one) for one in values])


def _taken(keys: pa.Array, nodes: Indices) -> pa.Array:
    """One source's rows repeat one key and list all the others, and neither needs a look-up for each row."""
    if len(nodes) and nodes[0] == nodes[-1] and (nodes == nodes[0]).all():
        return pa.repeat(keys[nodes[0]], len(nodes))
    if len(nodes) == len(keys) and (nodes[1:] > nodes[:-1]).all():
        return keys
    return keys.take(nodes)
