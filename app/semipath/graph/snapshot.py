"""The graph as immutable arrays. Nodes and relationships (edges) are numbered from 0."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices, Mask
from semipath.control import current_control
from semipath.graph.column import Column, is_composed
from semipath.graph.derived import GraphPart
from semipath.graph.element_ids import ElementIds
from semipath.graph.rows import with_room

__all__ = ["MEMO_TYPE", "Catalog", "ElementIds", "LabelKey", "Snapshot", "Topology"]

MEMO_TYPE = "PROVENANCE"
"""The relationship type of memos, which no pattern walks."""


@dataclass(frozen=True, eq=False)
class Topology(GraphPart):
    """The nodes and relationships, without their properties. It owns the products and indexes made of it.

    An overlay has a merged `base`: its own rows follow the base's, and the counts include the deleted ones.
    """

    node_ids: ElementIds
    edge_ids: ElementIds
    tail: Indices
    head: Indices
    edge_type: Indices
    type_names: tuple[str, ...]
    base: "Topology | None" = None

    def arrivals(self, steps: Array) -> Indices:
        """The node that each step leads to."""
        edges = steps >> 1
        return np.asarray(np.where(steps & 1, self.tail[edges], self.head[edges]))

    @cached_property
    def type_counts(self) -> Array:
        """How many rows have each type."""
        counts = np.zeros(0, np.int64) if self.base is None else self.base.type_counts
        own = np.bincount(self.edge_type[counts.sum() :], minlength=len(self.type_names))
        own[: len(counts)] += counts
        return own

    @property
    def deleted_nodes(self) -> Indices:
        return self.node_ids.deleted

    @property
    def deleted_edges(self) -> Indices:
        return self.edge_ids.deleted

    def nodes(self) -> Indices:
        """The live ones, ascending."""
        return self.node_ids.live_rows()

    @property
    def nodes_in_order(self) -> bool:
        """Whether the live nodes ascend by id, as those of a fresh pull do."""
        return self.node_ids.in_order

    @property
    def node_count(self) -> int:
        return len(self.node_ids)

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    @property
    def nbytes(self) -> int:
        return self.node_ids.nbytes + self.edge_ids.nbytes + 3 * self.tail.nbytes


@dataclass(frozen=True)
class Catalog:
    """The names that the whole graph has, pulled or not: for warnings."""

    types: frozenset[str]
    labels: frozenset[str]
    properties: frozenset[str]


class LabelKey(NamedTuple):
    """The property `name` tells the nodes of `label` apart."""

    label: str
    name: str


@dataclass(frozen=True, eq=False)
class Snapshot(GraphPart):
    """One committed state of the graph, or of the part that some questions need.

    What is derived from a topology, a column or a label's column is cached by that object's identity: a
    snapshot that replaces one column keeps all that does not depend on it. `key` names the node property
    that selectors look up; a node without it goes by the first of the `label_keys` that it has. `warnings` go
    into every answer that is computed from it.
    """

    topology: Topology
    catalog: Catalog
    edge_properties: Mapping[str, Column] = field(default_factory=dict)
    node_properties: Mapping[str, Column] = field(default_factory=dict)
    labels: Mapping[str, Mask] = field(default_factory=dict)
    key: str = "id"
    warnings: tuple[str, ...] = ()
    # It was read from a file, and all its texts are in Unicode's NFC, as the readers of tables make them.
    composed: bool = False
    # It was read from a Neo4j whose `toInteger` and `toFloat` take text such as '0x1f'. That of 5.26 does not.
    converts_leniently: bool = False
    label_keys: tuple[LabelKey, ...] = ()
    # False if it was read from a Neo4j that also has nodes with no relationship of its types.
    has_every_node: bool = True
    # It holds only what one question visits, or what one page shows.
    is_part: bool = False

    @classmethod
    def build(
        cls,
        keys: Column,
        tail: Array,
        head: Array,
        edge_type: Array,
        type_names: Sequence[str],
        edge_properties: Mapping[str, Column] | None = None,
        node_properties: Mapping[str, Column] | None = None,
        labels: Mapping[str, Mask] | None = None,
    ) -> Self:
        """A whole graph with no database behind it. Its element ids are n0, n1, … and r0, r1, …"""
        edge_properties = dict(edge_properties or {})
        node_properties = {**(node_properties or {}), "id": keys}
        labels = dict(labels or {})
        topology = Topology(
            ElementIds("n", np.arange(len(keys), dtype=np.int64)),
            ElementIds("r", with_room(np.arange(len(tail), dtype=np.int64))),
            with_room(np.asarray(tail, np.int32)),
            with_room(np.asarray(head, np.int32)),
            with_room(np.asarray(edge_type, np.int32)),
            tuple(type_names),
        )
        names = frozenset(edge_properties) | frozenset(node_properties)
        catalog = Catalog(frozenset(type_names), frozenset(labels), names)
        composed = is_composed([*edge_properties.values(), *node_properties.values()])
        return cls(topology, catalog, edge_properties, node_properties, labels, composed=composed)

    @cached_property
    def keys(self) -> Column:
        """The key property alone."""
        return self.node_column(self.key).in_pythons_kinds()

    @cached_property
    def may_lack_keys(self) -> bool:
        """False only if every node has the key property."""
        column = self.node_column(self.key)
        base, rows, values = column.layers()
        held = [(len(base), base)] if values is None else [(len(base), base), (len(rows), values)]
        has_gaps = any(sum(size - part.null_count for part in own.parts) < size for size, own in held)
        return has_gaps or len(base) + int(np.count_nonzero(rows >= len(base))) < len(column)

    def label_key_of(self, node: int) -> LabelKey | None:
        """The one that the node goes by."""
        for key in self.label_keys if self.keys.value(node) is None else ():
            if self.has_label(key.label)[node] and self.node_column(key.name).value(node) is not None:
                return key
        return None

    def key_of(self, node: int) -> Any:
        if self.label_keys and (key := self.label_key_of(node)):
            value = self.node_column(key.name).value(node)
            return value if type(value) in (int, str) else self.keys_of(np.array([node])).value(0)
        return self.keys.value(node)

    def integer_keys(self, nodes: Array) -> Array | None:
        """None unless all these nodes have keys in columns of whole numbers. It spares Arrow's cost for each call."""
        keys, is_left = np.empty(len(nodes), np.int64), np.ones(len(nodes), np.bool_)
        for label, name in ((None, self.key), *self.label_keys):
            places = np.flatnonzero(is_left if label is None else is_left & self.has_label(label)[nodes])
            if len(places) and (column := self.node_properties.get(name)) is not None:
                if column.as_integers is None:
                    return None
                places = places[column.present[nodes[places]]]
                keys[places], is_left[places] = column.as_integers[nodes[places]], False
                if not is_left.any():
                    return keys
        return None

    def keys_of(self, nodes: Array) -> Column:
        if (numbers := self.integer_keys(nodes)) is not None:
            return Column(len(nodes), [pa.array(numbers)])
        keys = self.keys.take(nodes)
        for label, name in self.label_keys:
            has_label = self.has_label(label)[nodes]
            if has_label.any() and len(places := np.flatnonzero(has_label & ~keys.present)):
                own = self.node_column(name).take(nodes[places]).in_pythons_kinds()
                keys = own if len(places) == len(nodes) else keys.replaced(places, own)
        return keys

    @property
    def key_parts(self) -> tuple[object, ...]:
        """What `keys_of` reads, for a cache."""
        held = [(self.labels.get(label), self.node_properties.get(name)) for label, name in self.label_keys]
        return self.node_properties.get(self.key), *(part for parts in held for part in parts)

    def node_column(self, name: str) -> Column:
        column = self.node_properties.get(name)
        return Column(self.topology.node_count) if column is None else column

    def edge_column(self, name: str) -> Column:
        column = self.edge_properties.get(name)
        return Column(self.topology.edge_count) if column is None else column

    def has_label(self, label: str) -> Mask:
        mask = self.labels.get(label)
        return np.zeros(self.topology.node_count, np.bool_) if mask is None else mask

    def node_name(self, node: int) -> str:
        """For messages: by the property that the question names its ends by, else by the key."""
        naming = current_control().naming
        name = naming and naming()
        key = self.node_column(name).value(node) if name else None
        key = key if isinstance(key, str) else self.key_of(node)
        return self.topology.node_ids[node] if key is None else str(key)

    def edge_name(self, edge: int) -> str:
        """For messages: (1)-[:METRO]->(2), element id r7."""
        topology = self.topology
        tail, head = self.node_name(topology.tail[edge]), self.node_name(topology.head[edge])
        type_name = topology.type_names[topology.edge_type[edge]]
        return f"({tail})-[:{type_name}]->({head}), element id {topology.edge_ids[edge]}"

    @property
    def nbytes(self) -> int:
        columns = [*self.edge_properties.values(), *self.node_properties.values()]
        label_bytes = len(self.labels) * self.topology.node_count
        return self.topology.nbytes + label_bytes + sum(column.nbytes for column in columns)


def excerpt(snapshot: Snapshot, edges: Indices) -> Snapshot:
    """A few relationships and their ends, as a snapshot of their own."""
    whole = snapshot.topology
    nodes, ends = np.unique(np.concatenate([whole.tail[edges], whole.head[edges]]), return_inverse=True)
    tail, head = ends.astype(np.int32).reshape(2, -1)
    ids = _taken(whole.node_ids, nodes), _taken(whole.edge_ids, edges)
    return replace(
        snapshot,
        topology=Topology(*ids, tail, head, whole.edge_type[edges], whole.type_names),
        edge_properties={name: column.take(edges) for name, column in snapshot.edge_properties.items()},
        node_properties={name: column.take(nodes) for name, column in snapshot.node_properties.items()},
        labels={name: mask[nodes] for name, mask in snapshot.labels.items()},
    )


def _taken(ids: ElementIds, rows: Indices) -> ElementIds:
    return ElementIds(ids.prefix, ids.numbers[rows], None if ids.texts is None else ids.take(rows))
