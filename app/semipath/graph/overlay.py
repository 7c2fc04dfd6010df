"""Commits as a small overlay on a snapshot, and the merging of the two.

No row moves in an overlay: what is created is appended, and what is deleted keeps its row and its values.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from semipath.arrays import Array, Indices, Mask, Offsets
from semipath.graph.cell_types import kind_of
from semipath.graph.column import Column, PatchedColumn, patched
from semipath.graph.rows import ABSENT, NO_ROWS, among, extended, united, with_room
from semipath.graph.snapshot import Catalog, ElementIds, Snapshot, Topology

ColumnOf = Callable[[Sequence[Any]], Column]


class LooseEndError(LookupError):
    """A commit creates a relationship at a node that the snapshot lacks."""


@dataclass(frozen=True)
class Commit:
    """What some transactions come to, by the numbers in element ids.

    Deletions apply first, then creations, then values. A creation replaces whatever had its id, and an id that
    names nothing is passed over. A node that goes must have its relationships go too. `created_edges` gives
    the tail, the head and the type. Values go by name and then by id, and None removes one.
    """

    deleted_nodes: Collection[int] = ()
    deleted_edges: Collection[int] = ()
    created_nodes: Collection[int] = ()
    created_edges: Mapping[int, tuple[int, int, str]] = field(default_factory=dict)
    node_properties: Mapping[str, Mapping[int, Any]] = field(default_factory=dict)
    edge_properties: Mapping[str, Mapping[int, Any]] = field(default_factory=dict)
    labels: Mapping[str, Mapping[int, bool]] = field(default_factory=dict)


def committed(snapshot: Snapshot, commit: Commit, column_of: ColumnOf = Column.from_values) -> Snapshot:
    """It shares every part that the commit leaves alone, and the catalog gains the commit's names."""
    old = snapshot.topology
    node_ids = _changed_ids(old.node_ids, commit.deleted_nodes, commit.created_nodes)
    edge_ids = _changed_ids(old.edge_ids, commit.deleted_edges, commit.created_edges)
    created = [commit.created_edges[number] for number in sorted(commit.created_edges)]
    ends = node_ids.rows_of(_numbers([end for edge in created for end in edge[:2]])) if created else NO_ROWS
    if ABSENT in ends:
        raise LooseEndError
    topology = _grown(old, node_ids, edge_ids, ends[::2], ends[1::2], [edge[2] for edge in created])
    return replace(
        snapshot,
        topology=topology,
        catalog=_with_names(snapshot.catalog, commit),
        edge_properties=_written(snapshot.edge_properties, edge_ids, commit.edge_properties, column_of),
        node_properties=_written(snapshot.node_properties, node_ids, commit.node_properties, column_of),
        labels=_labelled(snapshot.labels, node_ids, commit.labels),
    )


def with_relationships(
    snapshot: Snapshot,
    tails: Sequence[int],
    heads: Sequence[int],
    types: Sequence[str],
    properties: Sequence[Mapping[str, Any]],
) -> Snapshot:
    """A branch with more relationships, between rows of nodes. They take the last rows, and negative ids."""
    old, ids = snapshot.topology, snapshot.topology.edge_ids
    numbers = (min(ids.numbers[-1], 0) if len(ids) else 0) - 1 - np.arange(len(types))
    edge_ids = ids.changed(NO_ROWS, numbers)
    values: dict[str, dict[int, Any]] = {}
    for number, given in zip(numbers.tolist(), properties, strict=True):
        for name, value in given.items():
            values.setdefault(name, {})[number] = value
    catalog = snapshot.catalog
    return replace(
        snapshot,
        topology=_grown(old, old.node_ids, edge_ids, np.array(tails), np.array(heads), types),
        catalog=Catalog(catalog.types.union(types), catalog.labels, catalog.properties.union(values)),
        edge_properties=_written(snapshot.edge_properties, edge_ids, values, Column.from_values),
    )


def overlay_rows(snapshot: Snapshot) -> int:
    """How many rows differ from the merged snapshot below, in the part where most do. 0 if it is merged."""
    topology, base = snapshot.topology, snapshot.topology.base or snapshot.topology
    columns = [*snapshot.edge_properties.values(), *snapshot.node_properties.values()]
    return max(
        topology.edge_count - base.edge_count + len(topology.deleted_edges),
        topology.node_count - base.node_count + len(topology.deleted_nodes),
        max((len(column.layers()[1]) for column in columns), default=0),
    )


def merged(snapshot: Snapshot) -> Snapshot:
    """The same graph with no overlay, in the rows that a fresh pull would give."""
    if not overlay_rows(snapshot):
        return snapshot
    topology = snapshot.topology
    nodes, edges = _merged_rows(topology.node_ids), _merged_rows(topology.edge_ids)
    return replace(
        snapshot,
        topology=topology if topology.base is None else _merged_topology(topology, nodes, edges),
        edge_properties={name: _merged_column(old, edges) for name, old in snapshot.edge_properties.items()},
        node_properties={name: _merged_column(old, nodes) for name, old in snapshot.node_properties.items()},
        labels={name: _merged_array(mask, nodes) for name, mask in snapshot.labels.items()},
    )


def rows_by_id(ids: ElementIds) -> Indices:
    """The live rows, in the order that they would have after a merge."""
    rows = _merged_rows(ids)
    return np.arange(len(ids), dtype=np.int32) if rows is None else rows


def merged_places(ids: ElementIds) -> Indices:
    """For each row, the one that a merge would move it to, or ABSENT if it is deleted."""
    rows, places = rows_by_id(ids), np.full(len(ids), ABSENT, np.int32)
    places[rows] = np.arange(len(rows))
    return places


def without_deleted(column: Column, ids: ElementIds) -> Column:
    """With null in the deleted rows, for code that looks at a whole column."""
    if not len(ids.deleted):
        return column
    is_live = np.ones(len(ids), np.bool_)
    is_live[ids.deleted] = False
    return Column(len(ids), [pc.if_else(is_live, part, None) for part in column.parts])


def _numbers(ids: Collection[int]) -> Offsets:
    return np.fromiter(ids, np.int64, len(ids))


def _changed_ids(ids: ElementIds, deleted: Collection[int], created: Collection[int]) -> ElementIds:
    if not (deleted or created):
        return ids
    gone = ids.rows_of(_numbers([*deleted, *created]))
    return ids.changed(gone[gone != ABSENT], _numbers(sorted(created)))


def _grown(
    old: Topology, node_ids: ElementIds, edge_ids: ElementIds, tail: Array, head: Array, types: Sequence[str]
) -> Topology:
    if node_ids is old.node_ids and edge_ids is old.edge_ids:
        return old
    codes = {name: code for code, name in enumerate(dict.fromkeys([*old.type_names, *types]))}
    edge_type = extended(old.edge_type, np.array([codes[name] for name in types], np.int32))
    tail, head = extended(old.tail, tail), extended(old.head, head)
    return Topology(node_ids, edge_ids, tail, head, edge_type, tuple(codes), old.base or old)


def _with_names(catalog: Catalog, commit: Commit) -> Catalog:
    values = [*commit.node_properties.items(), *commit.edge_properties.items()]
    return Catalog(
        catalog.types.union(edge[2] for edge in commit.created_edges.values()),
        catalog.labels.union(name for name, given in commit.labels.items() if any(given.values())),
        catalog.properties.union(
            name for name, given in values if any(v is not None for v in given.values())
        ),
    )


def _located(ids: ElementIds, values: Mapping[int, Any]) -> tuple[Indices, list[Any]]:
    rows = ids.rows_of(_numbers(values))
    found = [value for value, row in zip(values.values(), rows.tolist(), strict=True) if row != ABSENT]
    return rows[rows != ABSENT], found


def _written(
    columns: Mapping[str, Column],
    ids: ElementIds,
    values: Mapping[str, Mapping[int, Any]],
    column_of: ColumnOf,
) -> dict[str, Column]:
    written = {name: patched(column, len(ids)) for name, column in columns.items() if name not in values}
    for name, given in values.items():
        rows, found = _located(ids, given)
        written[name] = patched(columns.get(name, Column(len(ids))), len(ids), rows, column_of(found))
    return written


def _labelled(
    masks: Mapping[str, Mask], ids: ElementIds, values: Mapping[str, Mapping[int, bool]]
) -> dict[str, Mask]:
    labelled = {}
    for name in {**masks, **values}:
        old = masks.get(name, np.zeros(0, np.bool_))
        mask = extended(old, np.zeros(len(ids) - len(old), np.bool_))
        rows, found = _located(ids, values[name]) if name in values else (NO_ROWS, [])
        gone = ids.deleted[mask[ids.deleted]]
        if len(gone) or np.any((mask[rows] != found) & (rows < len(old))):
            mask = with_room(mask)
        if mask is not old:
            mask[rows], mask[gone] = found, False
        labelled[name] = mask
    return labelled


def _merged_rows(ids: ElementIds) -> Indices | None:
    """The live rows in order of id, those of a branch last. None where no row moves."""
    if ids.base is None:
        return None
    rows = ids.live_rows()
    numbers = ids.numbers[rows]
    return rows[np.lexsort((np.abs(numbers), numbers < 0))]


def _merged_array(array: Array, rows: Indices | None) -> Array:
    return array if rows is None else with_room(array[rows])


def _merged_column(column: Column, rows: Indices | None) -> Column:
    if rows is not None:
        return column.take(rows)
    return column.merged if isinstance(column, PatchedColumn) else column


def _merged_ids(ids: ElementIds, rows: Indices | None) -> ElementIds:
    if rows is None:
        return ids
    return ElementIds(ids.prefix, with_room(ids.numbers[rows]), None if ids.texts is None else ids.take(rows))


def _merged_topology(topology: Topology, nodes: Indices | None, edges: Indices | None) -> Topology:
    ends = [end if edges is None else end[edges] for end in (topology.tail, topology.head)]
    if nodes is not None:
        places = merged_places(topology.node_ids)
        ends = [places[end] for end in ends]
    names = sorted(topology.type_names)
    codes = np.array([names.index(name) for name in topology.type_names], np.int32)
    edge_type = codes[topology.edge_type if edges is None else topology.edge_type[edges]]
    ids = _merged_ids(topology.node_ids, nodes), _merged_ids(topology.edge_ids, edges)
    return Topology(*ids, with_room(ends[0]), with_room(ends[1]), with_room(edge_type), tuple(names))


def live_kinds(column: Column, deleted: Indices) -> int:
    """A bit for each kind of value in the column, but for kinds that only deleted or overwritten rows hold.

    A kind with more values than there are changes must be live, so only rarer kinds are looked at.
    """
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
