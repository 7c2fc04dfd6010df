"""Nodes as people know them."""

import json
from collections.abc import Iterator
from typing import Any

from semipath.control import current_control, paced
from semipath.graph.source import Graph, source_of

Node = dict[str, Any]


class NodeNames:
    """Of the nodes that appear in the JSON `body` of an answer."""

    def __init__(self, graph: Graph, body: dict[str, Any]) -> None:
        ids = list({node["element_id"] for node in _nodes_in(body)})
        names = source_of(graph).node_values("name", ids, current_control())
        self._names = {element_id: name for element_id, name in names.items() if name is not None}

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
