"""The graph as immutable arrays. Nodes and relationships (edges) are numbered from 0."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Indices, Mask, Offsets
from semipath.graph.column import Column

MEMO_TYPE = "PROVENANCE"
"""The relationship type of memos, which no pattern walks."""


@dataclass(frozen=True, eq=False)
class ElementIds:
    """Element ids as a shared prefix and a number each, or with no prefix as whole `texts`."""

    prefix: str
    numbers: Offsets
    texts: pa.Array | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, row: int) -> str:
        if self.texts is not None:
            return str(self.texts[row].as_py())
        return f"{self.prefix}{self.numbers[row]}"

    def take(self, rows: Array) -> pa.Array:
        if self.texts is not None:
            return self.texts.take(rows)
        return pc.binary_join_element_wise(self.prefix, pa.array(self.numbers[rows]).cast(pa.string()), "")

    def find(self, element_id: str) -> int | None:
        if self.texts is not None:
            row = int(pc.index(self.texts, element_id).as_py())
            return row if row >= 0 else None
        digits = element_id[len(self.prefix) :]
        if not (digits.isascii() and digits.isdigit() and len(digits) < 19):
            return None
        place = int(np.searchsorted(self.numbers, int(digits), sorter=self._ascending))
        if place == len(self):
            return None
        row = place if self._ascending is None else int(self._ascending[place])
        return row if self[row] == element_id else None

    @cached_property
    def _ascending(self) -> Offsets | None:
        return None if np.all(self.numbers[:-1] <= self.numbers[1:]) else np.argsort(self.numbers)

    @property
    def nbytes(self) -> int:
        return self.numbers.nbytes + (0 if self.texts is None else int(self.texts.nbytes))


@dataclass(frozen=True, eq=False)
class Topology:
    """Who is joined to whom. Products and indexes are kept for as long as this very object lives."""

    node_ids: ElementIds
    edge_ids: ElementIds
    tail: Indices
    head: Indices
    edge_type: Indices
    type_names: tuple[str, ...]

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


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One committed state of the graph, or of the part that some questions need.

    What is derived from a topology, a column or a label's column is cached by that object's identity: a
    snapshot that replaces one column keeps all that does not depend on it. `key` names the node property
    that selectors look up. `warnings` go into every answer that is computed from it.
    """

    topology: Topology
    catalog: Catalog
    edge_properties: Mapping[str, Column] = field(default_factory=dict)
    node_properties: Mapping[str, Column] = field(default_factory=dict)
    labels: Mapping[str, Mask] = field(default_factory=dict)
    key: str = "id"
    warnings: tuple[str, ...] = ()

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
            ElementIds("r", np.arange(len(tail), dtype=np.int64)),
            np.array(tail, np.int32),
            np.array(head, np.int32),
            np.array(edge_type, np.int32),
            tuple(type_names),
        )
        names = frozenset(edge_properties) | frozenset(node_properties)
        catalog = Catalog(frozenset(type_names), frozenset(labels), names)
        return cls(topology, catalog, edge_properties, node_properties, labels)

    @cached_property
    def keys(self) -> Column:
        return self.node_column(self.key)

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
        """For messages."""
        key = self.keys.value(node)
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
