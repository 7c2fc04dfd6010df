"""What differs between two snapshots of one graph. Between two overlays on one base, it costs what was committed."""

import weakref
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Indices, Mask
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.element_ids import ElementIds
from semipath.graph.rows import ABSENT, NO_ROWS, among, united
from semipath.graph.snapshot import Snapshot, Topology
from semipath.graph.source import Needs


class TouchedRows(NamedTuple):
    """Rows of the old snapshot that were deleted or changed, and rows of the new one that were created or changed."""

    old: Indices
    new: Indices

    def __bool__(self) -> bool:
        return bool(len(self.old) or len(self.new))


class Touched(NamedTuple):
    """It `keeps_rows` if no row has moved. Else it misses a new element with the id and values of a deleted one."""

    nodes: TouchedRows
    edges: TouchedRows
    keeps_rows: bool


_TOUCHED = Kind[Touched | None]("what differs from an earlier snapshot")


def touched_between(old: Snapshot, new: Snapshot, needs: Needs) -> Touched | None:
    """In the keys and in what `needs` names. None if they differ in more than elements, such as the names in use."""
    # All watches on a snapshot share the work. A strong reference would keep every earlier snapshot alive.
    key = weakref.ref(old), needs.types, needs.edge_properties, needs.node_properties, needs.labels
    return new.derived.get(_TOUCHED, key, (), lambda: _touched(old, new, needs))


def _touched(old: Snapshot, new: Snapshot, needs: Needs) -> Touched | None:
    before, after = old.topology, new.topology
    if _beside_elements(old) != _beside_elements(new) or after.node_ids.texts or after.edge_ids.texts:
        return None
    keeps_rows = _keeps_rows(before, after)
    names = needs.node_properties.union([new.key], (key.name for key in new.label_keys))
    labels = needs.labels.union(key.label for key in new.label_keys)

    def differing_nodes(earlier: Indices, later: Indices) -> Mask:
        masks = [old.has_label(label)[earlier] != new.has_label(label)[later] for label in labels]
        masks += [
            differing(old.node_column(name).take(earlier), new.node_column(name).take(later))
            for name in names
        ]
        return np.asarray(np.any(masks, axis=0))

    def differing_edges(earlier: Indices, later: Indices) -> Mask:
        masks = [_joins(before, earlier, after.type_names) != _joins(after, later, after.type_names)]
        columns = [(old.edge_column(name), new.edge_column(name)) for name in needs.edge_properties]
        masks += [differing(first.take(earlier), second.take(later))[None] for first, second in columns]
        return np.asarray(np.concatenate(masks).any(axis=0))

    nodes = edges = None
    if keeps_rows:
        nodes = reduce(united, (_relabelled(old, new, label) for label in labels), NO_ROWS)
        nodes = united(nodes, _written(old.node_properties, new.node_properties, names, before.node_count))
        edges = _written(old.edge_properties, new.edge_properties, needs.edge_properties, before.edge_count)
    rows = _touched_rows(before.edge_ids, after.edge_ids, edges, differing_edges)
    rows = TouchedRows(_of_types(before, rows.old, needs.types), _of_types(after, rows.new, needs.types))
    return Touched(_touched_rows(before.node_ids, after.node_ids, nodes, differing_nodes), rows, keeps_rows)


def _beside_elements(snapshot: Snapshot) -> tuple[object, ...]:
    prefixes = snapshot.topology.node_ids.prefix, snapshot.topology.edge_ids.prefix
    return prefixes, snapshot.catalog, snapshot.label_keys, snapshot.warnings, snapshot.converts_leniently


def _keeps_rows(old: Topology, new: Topology) -> bool:
    """Whether the new one is the old one with more commits on top."""
    base = old.base or old
    if old is new or (new.base or new) is not base:
        return old is new
    grown = [(old.node_ids.numbers, new.node_ids.numbers, base.node_count)]
    grown += [(old.edge_ids.numbers, new.edge_ids.numbers, base.edge_count)]
    grown += [
        (getattr(old, name), getattr(new, name), base.edge_count) for name in ("tail", "head", "edge_type")
    ]
    deleted = (old.deleted_nodes, new.deleted_nodes), (old.deleted_edges, new.deleted_edges)
    return all(
        first is second or np.array_equal(first[count:], second[count : len(first)])
        for first, second, count in grown
    ) and all(first is second or among(first, second).all() for first, second in deleted)


def _touched_rows(
    old: ElementIds, new: ElementIds, suspects: Indices | None, differ: Callable[[Indices, Indices], Mask]
) -> TouchedRows:
    """Where no row has moved, only the `suspects` can have changed. Else all are matched by id, and compared."""
    if suspects is None:
        earlier, created = old.live_rows(), np.ones(len(new), np.bool_)
        later = new.rows_of(old.numbers[earlier])
        gone, earlier, later = earlier[later == ABSENT], earlier[later != ABSENT], later[later != ABSENT]
        created[later] = created[new.deleted] = False
        fresh = np.flatnonzero(created).astype(np.int32)
    else:
        gone = NO_ROWS if old.deleted is new.deleted else new.deleted[~among(new.deleted, old.deleted)]
        gone, fresh = gone[gone < len(old)], np.arange(len(old), len(new), dtype=np.int32)
        fresh, earlier = fresh[~among(fresh, new.deleted)], suspects[~among(suspects, new.deleted)]
        later = earlier
    if not len(earlier):
        return TouchedRows(gone, fresh)
    differs = differ(earlier, later)
    return TouchedRows(united(gone, earlier[differs]), united(fresh, later[differs]))


def _written(
    old: Mapping[str, Column], new: Mapping[str, Column], names: Iterable[str], count: int
) -> Indices:
    """At least those of the first `count` rows in which one of these columns has changed."""
    rows = NO_ROWS
    for first, second in ((old.get(name), new.get(name)) for name in names):
        if first is None or second is None or first.layers()[0] is not second.layers()[0]:
            if first is not second:
                return np.arange(count, dtype=np.int32)
        elif first.layers()[2] is not second.layers()[2]:
            rows = united(united(rows, first.layers()[1]), second.layers()[1])
    return rows[rows < count]


def _relabelled(old: Snapshot, new: Snapshot, label: str) -> Indices:
    if old.labels.get(label) is new.labels.get(label):
        return NO_ROWS
    before = old.has_label(label)
    return np.flatnonzero(before != new.has_label(label)[: len(before)]).astype(np.int32)


def _joins(topology: Topology, edges: Indices, type_names: tuple[str, ...]) -> Indices:
    """The ids of their tails, those of their heads, and their types as places in `type_names`."""
    codes = np.array(
        [type_names.index(name) if name in type_names else ABSENT for name in topology.type_names]
    )
    ends = (topology.node_ids.numbers[end[edges]] for end in (topology.tail, topology.head))
    return np.stack([*ends, codes[topology.edge_type[edges]]])


def _of_types(topology: Topology, edges: Indices, types: frozenset[str] | None) -> Indices:
    if types is None or not len(edges):
        return edges
    return np.asarray(
        edges[np.array([name in types for name in topology.type_names])[topology.edge_type[edges]]]
    )


def differing(first: Column, second: Column) -> Mask:
    """The rows in which two columns of one length differ. NaN equals NaN here, and 1 is not 1.0."""
    differs = np.zeros(len(first), np.bool_)
    for kind in {part.type for part in first.parts + second.parts}:
        left, right = first.part(kind), second.part(kind)
        if not left.equals(right):
            differs |= _differing_values(left, right)
    return differs


def _differing_values(left: pa.Array, right: pa.Array) -> Mask:
    if pa.types.is_struct(left.type):
        fields = map(_differing_values, left.flatten(), right.flatten())
        return reduce(np.logical_or, fields, np.asarray(pc.xor(left.is_null(), right.is_null())))
    if pa.types.is_nested(left.type):
        pairs = zip(left.to_pylist(), right.to_pylist(), strict=True)
        return np.array([repr(one) != repr(other) for one, other in pairs], np.bool_)
    if left.type == pa.float64():
        left, right = left.view(pa.int64()), right.view(pa.int64())
    one_is_missing = pc.xor(left.is_null(), right.is_null())
    differs: Mask = pc.coalesce(pc.not_equal(left, right), one_is_missing).to_numpy(zero_copy_only=False)
    return differs
