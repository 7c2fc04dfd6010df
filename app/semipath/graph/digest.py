"""A digest of the part of a graph that a question reads, which a commit corrects by what it changed.

Each relationship and each value has a hash of its own, which names elements by id and not by row. Their sums,
for each type and column, are made once for a merged snapshot, and an overlay adds and subtracts.
"""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from weakref import ref

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices, Mask
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.rows import among, united
from semipath.graph.snapshot import ElementIds, Snapshot, Topology
from semipath.graph.texts import text_hashes

# Small enough for the processor's cache, and for a pass to need no memory to speak of.
_ROWS_AT_ONCE = 1 << 15
_FIRST, _SECOND, _STEP = map(np.uint64, (0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0x9E3779B97F4A7C15))

_DIGEST = Kind[str]("a digest")
# Relationships have a sum for each type, and nodes are as if of one type.
_EDGE_SUMS = Kind[Array]("the sums of the relationships' hashes", is_lasting=True)
_NODE_SUM = Kind[Array]("the sum of the nodes' hashes", is_lasting=True)
_LABEL_SUMS = Kind[dict[str, tuple[Mask, Array]]]("each label's last mask, and its sum", is_lasting=True)
# A column may outlive a topology, so it names that by a weak reference.
_MERGED_SUMS = Kind[Array]("the sums of a column's hashes, without commits")
_LIVE_SUMS = Kind[Array]("the sums of a column's hashes, with commits")


def digest(
    snapshot: Snapshot,
    types: frozenset[str] | None,
    edge_properties: Collection[str] = (),
    node_properties: Collection[str] = (),
    labels: Collection[str] = (),
    every_node: bool = False,
) -> str:
    """Of the relationships of `types` and their properties, and of the properties and labels of all nodes.

    Which nodes there are counts only with `every_node`.
    """
    key = types, frozenset(edge_properties), frozenset(node_properties), frozenset(labels), every_node
    return snapshot.derived.get(_DIGEST, key, (), lambda: _digest(snapshot, *key))


def absent_properties(
    snapshot: Snapshot, types: frozenset[str] | None, names: Sequence[str]
) -> tuple[str, ...]:
    """The `names` that no relationship of `types` has, which shows in a sum of hashes of 0.

    With no such relationships, none counts as absent.
    """
    topology = snapshot.topology
    codes = [code for code, name in enumerate(topology.type_names) if types is None or name in types]
    if not _edge_sums(topology)[codes].any():
        return ()
    return tuple(
        name for name in names if not _value_sums(topology, snapshot.edge_column(name), True)[codes].any()
    )


def warm_sums(snapshot: Snapshot, like: Snapshot) -> None:
    """Computes ahead of time the sums that questions have asked of the snapshot `like`."""
    base = like.topology.base or like.topology

    def summed(columns: Mapping[str, Column], of_edges: bool) -> list[str]:
        caches = {name: column.layers()[0].derived for name, column in columns.items()}
        return [
            name for name, own in caches.items() if own.peek(_MERGED_SUMS, (ref(base), of_edges)) is not None
        ]

    has_edges, has_nodes = (base.derived.peek(kind, None) is not None for kind in (_EDGE_SUMS, _NODE_SUM))
    if like.topology.base is not None and (has_edges or has_nodes):
        _edge_sums(snapshot.topology)
    names = summed(like.edge_properties, True), summed(like.node_properties, False)
    labels = list(base.derived.peek(_LABEL_SUMS, None) or ())
    if any(names) or labels or has_nodes:
        digest(snapshot, None, *names, labels, has_nodes)


def _digest(
    snapshot: Snapshot,
    types: frozenset[str] | None,
    edge_properties: frozenset[str],
    node_properties: frozenset[str],
    labels: frozenset[str],
    every_node: bool,
) -> str:
    topology = snapshot.topology
    edges = [_edge_sums(topology)]
    edges += [_value_sums(topology, snapshot.edge_column(name), True) for name in sorted(edge_properties)]
    by_type = sorted(
        (name, [int(sums[code]) for sums in edges])
        for code, name in enumerate(topology.type_names)
        if (types is None or name in types) and edges[0][code]
    )
    nodes = [_value_sums(topology, snapshot.node_column(name), False) for name in sorted(node_properties)]
    nodes += [_label_sum(topology, name, snapshot.has_label(name)) for name in sorted(labels)]
    nodes += [_node_sum(topology)] if every_node else []
    # A value may quote element ids, which a restored copy of a database writes otherwise.
    prefixes = [topology.node_ids.prefix, topology.edge_ids.prefix] if by_type else []
    names = sorted(edge_properties), sorted(node_properties), sorted(labels)
    text = ascii((prefixes, names, by_type, [int(sums[0]) for sums in nodes]))
    return hashlib.sha256(text.encode()).hexdigest()


def _edge_sums(topology: Topology) -> Array:
    def build() -> Array:
        base = topology.base
        sums, first = np.zeros(len(topology.type_names), np.uint64), 0
        if base is not None:
            sums[: len(base.type_names)], first = _edge_sums(base), base.edge_count
        for rows in _runs(first, topology.edge_count):
            np.add.at(sums, topology.edge_type[rows], _edge_hashes(topology, rows))
        if len(gone := topology.deleted_edges):
            np.subtract.at(sums, topology.edge_type[gone], _edge_hashes(topology, gone))
        return sums

    return topology.derived.get(_EDGE_SUMS, None, (), build)


def _node_sum(topology: Topology) -> Array:
    def build() -> Array:
        base, ids = topology.base, topology.node_ids
        total = np.zeros(1, np.uint64) if base is None else _node_sum(base)
        for rows in _runs(0 if base is None else base.node_count, len(ids)):
            total = total + _id_sum(ids, rows)
        return total - _id_sum(ids, ids.deleted)

    return topology.derived.get(_NODE_SUM, None, (), build)


def _label_sum(topology: Topology, name: str, mask: Mask) -> Array:
    """Corrects the sum of the label's previous mask, since comparing two masks is far quicker than hashing one."""
    base, ids = topology.base or topology, topology.node_ids
    count, kept = base.node_count, base.derived.get(_LABEL_SUMS, None, (), dict)
    seen, total = kept.get(name) or (np.zeros(count, np.bool_), np.zeros(1, np.uint64))
    if seen is not mask:
        if seen.ctypes.data != mask.ctypes.data:
            rows = np.flatnonzero(seen[:count] != mask[:count])
            total = total + _id_sum(ids, rows[mask[rows]]) - _id_sum(ids, rows[seen[rows]])
        kept[name] = mask, total
    return total + _id_sum(ids, count + np.flatnonzero(mask[count:]))


def _value_sums(topology: Topology, column: Column, of_edges: bool) -> Array:
    ids = topology.edge_ids if of_edges else topology.node_ids
    width = len(topology.type_names) if of_edges else 1

    def summed(rows: Indices, values: Column) -> Array:
        sums = np.zeros(width, np.uint64)
        if len(rows):
            groups = topology.edge_type[rows] if of_edges else np.zeros(len(rows), np.int32)
            np.add.at(sums, groups, _value_hashes(_id_hashes(ids, rows), values))
        return sums

    def merged(base: Column) -> Array:
        runs = _runs(0, len(base) if base.parts else 0)
        return sum((summed(run, base.take(run)) for run in runs), np.zeros(width, np.uint64))

    def live() -> Array:
        base, rows, values = column.layers()
        whole = base.derived.get(
            _MERGED_SUMS, (ref(topology.base or topology), of_edges), (), lambda: merged(base)
        )
        sums = np.zeros(width, np.uint64)
        # Types that only a branch has lie past `width`, and have no value in `base`.
        sums[: len(whole)] = whole[:width]
        hidden = united(ids.deleted, rows)
        if len(hidden := hidden[hidden < len(base)]):
            sums -= summed(hidden, base.take(hidden))
        if values is not None:
            places = np.flatnonzero(~among(rows, ids.deleted))
            sums += summed(rows[places], values.take(places))
        return sums

    return column.derived.get(_LIVE_SUMS, (ref(topology), of_edges), (), live)


def _runs(start: int, end: int) -> list[Indices]:
    firsts = range(start, end, _ROWS_AT_ONCE)
    return [np.arange(first, min(first + _ROWS_AT_ONCE, end), dtype=np.int32) for first in firsts]


def _mixed(bits: Array) -> Array:
    """SplitMix64's step, which is one to one."""
    bits = bits + _STEP
    bits ^= bits >> np.uint64(30)
    bits *= _FIRST
    bits ^= bits >> np.uint64(27)
    bits *= _SECOND
    bits ^= bits >> np.uint64(31)
    return bits


def _id_bits(ids: ElementIds, rows: Array) -> Array:
    return ids.numbers[rows].view(np.uint64) if ids.texts is None else text_hashes(ids.take(rows))


def _id_hashes(ids: ElementIds, rows: Array) -> Array:
    return _mixed(_id_bits(ids, rows))


def _id_sum(ids: ElementIds, rows: Array) -> Array:
    total: Array = _id_hashes(ids, rows).sum(keepdims=True) if len(rows) else np.zeros(1, np.uint64)
    return total


def _edge_hashes(topology: Topology, rows: Indices) -> Array:
    hashes = _id_hashes(topology.edge_ids, rows)
    for ends in (topology.tail, topology.head):
        hashes = _mixed(hashes ^ _id_bits(topology.node_ids, ends[rows]))
    return hashes


def _value_hashes(id_hashes: Array, values: Column) -> Array:
    """0 for a missing value."""
    hashes = np.zeros(len(values), np.uint64)
    for part in values.parts:
        kind, bits = _bits(part)
        salt = np.frombuffer(hashlib.blake2b(kind.encode(), digest_size=8).digest(), np.uint64)
        mixed = _mixed(_mixed(id_hashes ^ salt) ^ bits)
        hashes += mixed * part.is_valid().to_numpy(zero_copy_only=False) if part.null_count else mixed
    return hashes


def _bits(part: pa.Array) -> tuple[str, Array]:
    """64 bits for each value, and the name of their kind."""
    if part.type == pa.string():
        return "text", text_hashes(part)
    if pa.types.is_primitive(part.type) and part.type.bit_width in (1, 32, 64):
        width = part.type.bit_width
        numbers = part.cast(pa.int8()) if width == 1 else part.view(pa.int32() if width == 32 else pa.int64())
        numbers = numbers.fill_null(0) if numbers.null_count else numbers
        return str(part.type), numbers.to_numpy().astype(np.int64, copy=False).view(np.uint64)
    if pa.types.is_struct(part.type):
        bits = np.zeros(len(part), np.uint64)
        for child in part.flatten():
            bits = _mixed(bits) + _value_hashes(bits, Column(len(child), [child]))
        return str(part.type), bits
    return "other", text_hashes(pa.array(map(ascii, part.to_pylist()), pa.string()))
