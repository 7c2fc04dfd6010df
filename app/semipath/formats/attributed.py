"""Graphs whose nodes and edges each carry a dictionary: GraphML, GML and NetworkX."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from semipath.errors import FileError
from semipath.formats.assembly import Edges, Nodes, assemble
from semipath.formats.cells import merged
from semipath.formats.notices import notify_undirected, quoted
from semipath.formats.osm.tags import main_class
from semipath.formats.table import as_text, text_of
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.limits import Limits

Attributes = dict[str, Any]
_LABEL_ATTRIBUTES = ("labels", "labelV", "label")
_TYPE_ATTRIBUTES = ("type", "labelE", "label")


@dataclass
class AttributedGraph:
    """An edge is its source, its target, its attributes, and whether it is directed."""

    name: str
    attributes: Attributes = field(default_factory=dict)
    nodes: dict[str, Attributes] = field(default_factory=dict)
    edges: list[tuple[str, str, Attributes, bool]] = field(default_factory=list)

    @property
    def from_osmnx(self) -> bool:
        return "crs" in self.attributes and any("highway" in edge[2] for edge in self.edges)

    def to_snapshot(self, limits: Limits) -> Snapshot:
        return assemble(self._edges(limits), self._nodes(limits), limits)

    def _nodes(self, limits: Limits) -> Nodes:
        keys = pa.array(list(self.nodes), pa.string())
        properties = self._columns(list(self.nodes.values()), limits)
        if "id" in properties and not as_text(own := properties.pop("id")).equals(keys):
            properties["original_id"] = own
        if "4326" in str(self.attributes.get("crs")) and {"x", "y"} <= properties.keys():
            properties = {"lat": properties["y"], "lon": properties["x"], **properties}
        labels = next((properties.pop(name) for name in _LABEL_ATTRIBUTES if name in properties), None)
        return Nodes(self.name, keys, properties, labels)

    def _edges(self, limits: Limits) -> Edges:
        edges = self.edges
        if any(directed for *_, directed in edges):
            # `undirected` would open the directed edges too, so here the others get a twin.
            edges = edges + [(b, a, data, True) for a, b, data, directed in edges if not directed and a != b]
        elif edges:
            notify_undirected(self.name)
        sources, targets = (pa.array([edge[end] for edge in edges], pa.string()) for end in (0, 1))
        properties = self._columns([edge[2] for edge in edges], limits)
        return Edges(self.name, sources, targets, self._types(properties), properties)

    def _types(self, properties: dict[str, Column]) -> pa.Array | None:
        for name in _TYPE_ATTRIBUTES:
            if name in properties:
                return as_text(properties[name] if name == "label" else properties.pop(name))
        if self.from_osmnx:
            classes = properties["highway"].to_list()
            return pa.array([highway and main_class(highway).upper() for highway in classes], pa.string())
        return None

    def _columns(self, records: Sequence[Mapping[str, Any]], limits: Limits) -> dict[str, Column]:
        names = dict.fromkeys(name for record in records for name in record)
        what = f"The memory in bytes for the {len(names):,} attributes of {self.name}"
        limits.check("snapshot_bytes", 8 * len(names) * len(records), what, "Remove those you do not need")
        columns = {str(name): Column.from_values([record.get(name) for record in records]) for name in names}
        return {name: merged(len(records), list(column.parts)) for name, column in columns.items()}


def is_networkx(source: object) -> bool:
    return all(hasattr(source, name) for name in ("is_multigraph", "nodes", "edges", "graph"))


def read_networkx(graph: Any, limits: Limits) -> Snapshot:
    keys = _distinct_keys(graph.nodes)
    directed = graph.is_directed()
    return AttributedGraph(
        "The NetworkX graph",
        graph.graph,
        {keys[node]: data for node, data in graph.nodes(data=True)},
        [(keys[source], keys[target], data, directed) for source, target, data in graph.edges(data=True)],
    ).to_snapshot(limits)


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
