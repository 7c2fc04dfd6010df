"""Graphs whose nodes and edges each carry a dictionary: GraphML, GML and NetworkX."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.errors import FileError
from semipath.formats.assembly import Edges, FileGraph, Nodes, assemble, with_directions
from semipath.formats.cells import merged
from semipath.formats.notices import quoted
from semipath.formats.osm.tags import main_class
from semipath.formats.table import as_text, text_of
from semipath.graph.column import Column
from semipath.limits import Limits

Attributes = dict[str, Any]
_LABEL_ATTRIBUTES = ("labels", "labelV", "label")
_TYPE_ATTRIBUTES = ("type", "labelE", "label")


@dataclass
class AttributedGraph:
    """An edge is its source, its target, its attributes, and whether it is directed.

    By an edge's number, `types` has its type where the file states that apart from its attributes, and
    `earlier` the attributes that Semipath 0.1 read otherwise.
    """

    name: str
    attributes: Attributes = field(default_factory=dict)
    nodes: dict[str, Attributes] = field(default_factory=dict)
    edges: list[tuple[str, str, Attributes, bool]] = field(default_factory=list)
    types: dict[int, str] = field(default_factory=dict)
    earlier: dict[int, Attributes] = field(default_factory=dict)
    lists_nodes: bool = True
    has_captions: bool = False

    @property
    def from_osmnx(self) -> bool:
        return "crs" in self.attributes and any("highway" in edge[2] for edge in self.edges)

    def assemble(self, limits: Limits) -> FileGraph:
        edges = self._edges([edge[2] for edge in self.edges], self.types, limits)
        if self.types or self.earlier:
            edges = replace(edges, earlier=partial(self._earlier_edges, limits))
        edges = with_directions(edges, np.array([edge[3] for edge in self.edges], np.bool_))
        return assemble(edges, self._nodes(limits) if self.lists_nodes else None, limits)

    def _nodes(self, limits: Limits) -> Nodes:
        keys = pa.array(list(self.nodes), pa.string())
        properties = columns_of(self.name, list(self.nodes.values()), limits)
        if "id" in properties and not as_text(own := properties.pop("id")).equals(keys):
            properties["original_id"] = own
        if "4326" in str(self.attributes.get("crs")) and {"x", "y"} <= properties.keys():
            properties = {"lat": properties["y"], "lon": properties["x"], **properties}
        name = next((name for name in _LABEL_ATTRIBUTES if name in properties), None)
        labels = properties.get(name or "")
        # A few captions cannot be told from labels, so they are both.
        if labels and not (
            name == "label" and (self.has_captions or pc.count_distinct(as_text(labels)).as_py() > 1)
        ):
            del properties[name or ""]
        return Nodes(self.name, keys, properties, labels)

    def _edges(self, records: Sequence[Attributes], stated: Mapping[int, str], limits: Limits) -> Edges:
        sources, targets = (pa.array([edge[end] for edge in self.edges], pa.string()) for end in (0, 1))
        properties = columns_of(self.name, records, limits)
        if not stated:
            return Edges(self.name, sources, targets, self._types(properties), properties)
        properties.pop("labelE", None)
        types = pa.array(map(stated.get, range(len(records))), pa.string())
        if types.null_count and (others := self._types(dict(properties))) is not None:
            types = pc.coalesce(types, others)
        return Edges(self.name, sources, targets, types, properties)

    def _earlier_edges(self, limits: Limits) -> Edges:
        records = [edge[2] | self.earlier.get(number, {}) for number, edge in enumerate(self.edges)]
        return self._edges(records, {}, limits)

    def _types(self, properties: dict[str, Column]) -> pa.Array | None:
        for name in _TYPE_ATTRIBUTES:
            if name in properties:
                return as_text(properties[name] if name == "label" else properties.pop(name))
        if self.from_osmnx:
            classes = properties["highway"].to_list()
            return pa.array([highway and main_class(highway).upper() for highway in classes], pa.string())
        return None


def columns_of(owner: str, records: Sequence[Mapping[str, Any]], limits: Limits) -> dict[str, Column]:
    names = dict.fromkeys(name for record in records for name in record)
    what = f"The memory in bytes for the {len(names):,} attributes of {owner}"
    limits.check("snapshot_bytes", 8 * len(names) * len(records), what, "Remove those you do not need")
    columns = {str(name): Column.from_values([record.get(name) for record in records]) for name in names}
    return {name: merged(len(records), list(column.parts)) for name, column in columns.items()}


def is_networkx(source: object) -> bool:
    return all(hasattr(source, name) for name in ("is_multigraph", "nodes", "edges", "graph"))


def read_networkx(graph: Any, limits: Limits) -> FileGraph:
    keys = _distinct_keys(graph.nodes)
    directed = graph.is_directed()
    return AttributedGraph(
        "The NetworkX graph",
        graph.graph,
        {keys[node]: data for node, data in graph.nodes(data=True)},
        [(keys[source], keys[target], data, directed) for source, target, data in graph.edges(data=True)],
    ).assemble(limits)


def _distinct_keys(nodes: Iterable[Any]) -> dict[Any, str]:
    owners: dict[str, Any] = {}
    for node in nodes:
        key = text_of(node) or str(node)
        if key in owners:
            raise FileError(
                f"The NetworkX nodes {owners[key]!r} and {node!r} would both have the key {quoted(key)}, "
                "since keys are text. Relabel one."
            )
        owners[key] = node
    return {node: key for key, node in owners.items()}
