"""A result as an Arrow table."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Indices
from semipath.control import paced
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.output.entries import detail_columns, relationship_columns, row_entries
from semipath.output.json import after_the_rows, check_size, encode, json_summary
from semipath.query.result import Result
from semipath.transfer import holds_plain_values

# So many rows are written as JSON sooner than the columns that would stand in for them.
FEW_ROWS = 20


def arrow_table(result: Result) -> pa.Table:
    """The columns source and target, or node; then value; then what a relationship has. Nodes go by their keys."""
    rows, snapshot = result.solution.rows, result.question.snapshot
    with result.control.resumed():
        columns = {name: key_column(snapshot, nodes) for name, nodes in result.node_columns(rows).items()}
        columns["value"] = result.solution.coding.to_arrow(rows.values)
        columns |= relationship_columns(result, rows)
        columns |= {name: _arrow_column(own) for name, own in detail_columns(result, rows).items()}
        for name, nodes in result.node_columns(rows).items() if snapshot.label_keys else ():
            columns[f"{name}_key"] = _own_keys(snapshot, nodes)
    return pa.table([*columns.values()], [*columns])


def table_to_send(result: Result) -> pa.Table:
    """All that the JSON has. Its metadata holds what is no row, and a column `paths` the paths, both as JSON."""
    table = _with_element_ids(result, arrow_table(result))
    if result.paths is not None:
        texts = [encode(paths).decode() for paths in paced(result.paths)]
        table = table.append_column("paths", pa.array(texts, pa.large_string()))
        if result.question.query.most_paths is not None:
            is_cut_short = np.isin(np.arange(len(table)), [*result.truncated_paths])
            table = table.append_column("paths_truncated", pa.array(is_cut_short))
    return table.replace_schema_metadata({"semipath": encode(json_summary(result))})


def for_client(result: Result) -> tuple[dict[str, Any], list[pa.Table]]:
    """The head and the table that `transfer` packs. The head has the rows too, unless the table stands in for them."""
    table, rows = arrow_table(result), None
    whole = _telling_all(result, table) if len(table) > FEW_ROWS else None
    if whole is None:
        check_size(result, result.control)
        rows = row_entries(result)
    total = {} if result.solution.total is None else {"value": result.value}
    answer = total | {"results": rows} | after_the_rows(result)
    head = {"answer": answer, "columns": table.num_columns, "summary": result.summary}
    return head, [table if whole is None else whole]


def _telling_all(result: Result, table: pa.Table) -> pa.Table | None:
    """The table with the further columns from which its rows can be made again, if there are such."""
    question, snapshot = result.question, result.question.snapshot
    if (
        result.paths is not None
        or question.query.properties is not None
        or not holds_plain_values(table["value"])
    ):
        return None
    if result.subject == "relationship" and question.binding.pulled is not snapshot:
        return None
    for name, nodes in result.node_columns(result.solution.rows).items():
        if not _is_of_one_kind(keys := snapshot.keys_of(nodes)):
            return None
        column = keys.parts[0] if keys.parts else pa.nulls(len(table))
        if not snapshot.label_keys and (column.null_count or column.type != table[name].type):
            table = table.append_column(f"{name}_key", column)
    return _with_element_ids(result, table)


def _with_element_ids(result: Result, table: pa.Table) -> pa.Table:
    """Each id is written once, however many rows have it."""
    ids = result.question.snapshot.topology.node_ids
    for name, nodes in result.node_columns(result.solution.rows).items():
        coded = pa.array(nodes).dictionary_encode()
        column = pa.DictionaryArray.from_arrays(
            coded.indices, ids.take(coded.dictionary.to_numpy()), safe=False
        )
        table = table.append_column(f"{name}_element_id", column)
    return table


def _is_of_one_kind(keys: Column) -> bool:
    return len(keys.parts) <= 1 and all(
        part.type in (pa.string(), pa.int64(), pa.float64()) for part in keys.parts
    )


def _own_keys(snapshot: Snapshot, nodes: Indices) -> pa.Array:
    """Each node's `id`, else its label's key. Keys of mixed kinds become text."""
    keys = snapshot.keys_of(nodes)
    if len(keys.parts) == 1:
        return keys.parts[0]
    return pa.array([None if key is None else str(key) for key in paced(keys.to_list())], pa.string())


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
