"""Nodes as people know them."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from semipath.control import current_control, paced
from semipath.graph.source import Graph, MemoryGraph, Needs, source_of

_PROPERTY = "name"
_NAMES = f"UNWIND $ids AS id MATCH (n) WHERE elementId(n) = id RETURN id, n.{_PROPERTY}"

Node = dict[str, Any]


class Names:
    """Of the nodes that appear in the JSON `body` of an answer."""

    def __init__(self, graph: Graph, body: dict[str, Any]) -> None:
        ids = list({node["element_id"] for node in _nodes_in(body)})
        self._names = {element_id: name for element_id, name in _look_up(graph, ids) if name is not None}

    def short(self, node: Node) -> str:
        return str(self._names.get(node["element_id"], key_of(node)))

    def full(self, node: Node) -> str:
        name, key = self.short(node), key_of(node)
        details = ":".join(["", *node.get("labels", ())])
        details += f" {json.dumps(node['properties'], ensure_ascii=False)}" if node.get("properties") else ""
        return (key if name == key else f"{name} ({key})") + details


def key_of(node: Node) -> str:
    return str(node["element_id"] if node["id"] is None else node["id"])


def _nodes_in(part: Any) -> Iterator[Node]:
    if isinstance(part, dict) and part.keys() >= {"id", "element_id"}:
        yield part
    elif isinstance(part, dict):
        for field, inner in part.items():
            yield from () if field == "value" else _nodes_in(inner)
    elif isinstance(part, list):
        for inner in paced(part):
            yield from _nodes_in(inner)


def _look_up(graph: Graph, ids: list[str]) -> Iterable[tuple[str, Any]]:
    if isinstance(graph, MemoryGraph):
        snapshot = source_of(graph).snapshot(Needs(), current_control())
        rows = map(snapshot.topology.node_ids.find, paced(ids))
        column = snapshot.node_column(_PROPERTY)
        return zip(ids, (None if row is None else column.value(row) for row in rows), strict=True)
    from semipath.store.connection import Neo4jGraph
    from semipath.store.database import Reader

    assert isinstance(graph, Neo4jGraph)
    return [(row[0], row[1]) for row in Reader(graph._database, current_control()).rows(_NAMES, ids=ids)]
