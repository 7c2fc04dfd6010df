"""What was read from the database, and its way to a snapshot and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from semipath.arrays import Array
from semipath.graph.column import Column
from semipath.graph.overlay import overlay_rows
from semipath.graph.rows import with_room
from semipath.graph.snapshot import ElementIds, Snapshot, Topology
from semipath.graph.touched import differing
from semipath.store.reading.outline import Outline
from semipath.store.reading.shape import Shape, only
from semipath.store.reading.table import Table


@dataclass(frozen=True)
class Extract:
    """`edges` has the arrays `tail` and `head`, of node ids, and `type`, of places in `type_names`."""

    outline: Outline
    type_names: tuple[str, ...]
    nodes: Table
    edges: Table
    has_every_node: bool = True

    @classmethod
    def of(cls, snapshot: Snapshot, outline: Outline) -> Self:
        """Of a snapshot with no overlay."""
        topology = snapshot.topology
        node_ids = topology.node_ids.numbers
        ends = {"tail": node_ids.take(topology.tail), "head": node_ids.take(topology.head)}
        nodes = Table(node_ids, snapshot.labels, snapshot.node_properties)
        edges = Table(
            topology.edge_ids.numbers, ends | {"type": topology.edge_type}, snapshot.edge_properties
        )
        return cls(outline, topology.type_names, nodes, edges, snapshot.has_every_node)

    @classmethod
    def union(cls, extracts: Sequence[Self]) -> Self:
        """Of some with the same columns and types."""
        if len(extracts) == 1:
            return extracts[0]
        nodes, edges = (Table.union([getattr(own, name) for own in extracts]) for name in ("nodes", "edges"))
        return replace(extracts[0], nodes=nodes, edges=edges)

    @property
    def nbytes(self) -> int:
        return self.nodes.nbytes + self.edges.nbytes

    def narrowed(self, shape: Shape) -> Self:
        """Without the columns that `shape` does not name."""
        nodes, edges = self.nodes, self.edges
        nodes = Table(
            nodes.ids, only(nodes.arrays, shape.labels), only(nodes.properties, shape.node_properties)
        )
        return replace(
            self, nodes=nodes, edges=replace(edges, properties=only(edges.properties, shape.edge_properties))
        )

    def has_element_ids(self) -> bool:
        """False if the outline was read while the database had no nodes, or no relationships, and we have."""
        prefixes = (self.outline.node_prefix, self.nodes), (self.outline.edge_prefix, self.edges)
        return all(prefix is not None or len(table.ids) == 0 for prefix, table in prefixes)

    def is_whole(self) -> bool:
        """Whether each relationship has both its ends, which a read beside a writer may miss."""
        return all(self.nodes.locate(self.edges.arrays[end])[1].all() for end in ("tail", "head"))

    def without_loose_edges(self) -> Self:
        has_tail, has_head = (self.nodes.locate(self.edges.arrays[end])[1] for end in ("tail", "head"))
        return replace(self, edges=self.edges.take(np.flatnonzero(has_tail & has_head)))

    def snapshot(self, key: str, previous: Snapshot | None = None) -> Snapshot:
        """It shares each unchanged part with `previous`, so that what was derived from that part stays."""
        is_lenient = self.outline.converts_leniently
        if previous is not None and (overlay_rows(previous) or previous.converts_leniently != is_lenient):
            previous = None
        topology = self._topology(previous.topology if previous else None)
        edge_properties, node_properties = self.edges.properties, self.nodes.properties
        labels = self.nodes.arrays
        if previous is not None:
            edge_properties = _shared_columns(edge_properties, previous.edge_properties)
            node_properties = _shared_columns(node_properties, previous.node_properties)
            labels = {name: _shared_array(mask, previous.labels.get(name)) for name, mask in labels.items()}
        held = {name for name, column in [*edge_properties.items(), *node_properties.items()] if column.parts}
        catalog = replace(self.outline.catalog, properties=self.outline.catalog.properties | held)
        return Snapshot(
            topology, catalog, edge_properties, node_properties, labels, key, converts_leniently=is_lenient,
            has_every_node=self.has_every_node,
        )  # fmt: skip

    def _topology(self, previous: Topology | None) -> Topology:
        # Tables keep their `ids` object for as long as only properties and labels change.
        if (
            previous
            and previous.node_ids.numbers is self.nodes.ids
            and previous.edge_ids.numbers is self.edges.ids
        ):
            return previous
        tail, head = (
            with_room(self.nodes.locate(self.edges.arrays[end])[0].astype(np.int32))
            for end in ("tail", "head")
        )
        node_ids = ElementIds(self.outline.node_prefix or "", with_room(self.nodes.ids))
        edge_ids = ElementIds(self.outline.edge_prefix or "", with_room(self.edges.ids))
        edge_type = with_room(self.edges.arrays["type"])
        topology = Topology(node_ids, edge_ids, tail, head, edge_type, self.type_names)
        if previous and _same_topology(previous, topology):
            return previous
        node_ids.warm()
        edge_ids.warm()
        return topology


def _same_topology(first: Topology, second: Topology) -> bool:
    ids = [(first.node_ids, second.node_ids), (first.edge_ids, second.edge_ids)]
    return (
        first.type_names == second.type_names
        and all(np.array_equal(one.numbers, other.numbers) for one, other in ids)
        and all(one.prefix == other.prefix for one, other in ids)
        and all(np.array_equal(getattr(first, name), getattr(second, name)) for name in _EDGE_ARRAYS)
    )


_EDGE_ARRAYS = ("tail", "head", "edge_type")


def _shared_columns(columns: Mapping[str, Column], previous: Mapping[str, Column]) -> dict[str, Column]:
    def is_unchanged(column: Column, old: Column) -> bool:
        return old is column or (len(old) == len(column) and not differing(old, column).any())

    return {
        name: previous[name] if name in previous and is_unchanged(column, previous[name]) else column
        for name, column in columns.items()
    }


def _shared_array(array: Array, previous: Array | None) -> Array:
    return previous if previous is not None and np.array_equal(array, previous) else array
