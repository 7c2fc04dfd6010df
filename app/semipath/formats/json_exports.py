"""JSON from APOC, in each of its layouts, and from Neo4j Browser: nodes and relationships, however they are nested."""

from collections.abc import Iterator
from typing import Any

import orjson
import pyarrow as pa

from semipath.errors import FileError
from semipath.formats.assembly import Edges, FileGraph, Nodes
from semipath.formats.attributed import Attributes, columns_of
from semipath.formats.joining import join
from semipath.formats.notices import quoted
from semipath.formats.opening import File
from semipath.formats.temporal_cells import point_in
from semipath.graph.column import Column
from semipath.limits import Limits


def read_json(file: File, limits: Limits) -> FileGraph:
    """`file` is UTF-8 with plain line ends."""
    found = _Elements(file.name)
    for document in _documents(file):
        found.search(document)
    if not found.nodes:
        raise FileError(
            f"{file.name} is JSON with none of Neo4j's nodes or relationships. Export them with "
            "`apoc.export.json.all`, or as CSV. For node-link JSON, use NetworkX: "
            "`semipath.read_graph(networkx.node_link_graph(json.load(open(FILE))))`."
        )
    keys = pa.array(list(found.nodes), pa.string())
    labels = Column.from_values([labels for labels, _ in found.nodes.values()])
    nodes = Nodes(
        file.name, keys, columns_of(file.name, [data for _, data in found.nodes.values()], limits), labels
    )
    sources, targets, types = (
        pa.array([edge[part] for edge in found.edges], pa.string()) for part in range(3)
    )
    edges = Edges(
        file.name, sources, targets, types, columns_of(file.name, list(found.edges.values()), limits)
    )
    return join([edges], [nodes], limits)


def _documents(file: File) -> Iterator[Any]:
    """One on each line, or one in all."""
    lines = file.content.split(b"\n")
    number = next((number for number, line in enumerate(lines) if line.strip()), 0)
    try:
        first = orjson.loads(lines[number])
    except orjson.JSONDecodeError:
        del lines
        yield _parsed(file.name, file.content, 0)
        return
    yield first
    for later in range(number + 1, len(lines)):
        if lines[later].strip():
            yield _parsed(file.name, lines[later], later)


def _parsed(name: str, text: bytes, lines_above: int) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise FileError(
            f"{name}, line {lines_above + error.lineno}, column {error.colno}: this is not JSON ({error.msg}). "
            "The file may be cut short: export it again."
        ) from None


class _Elements:
    """A query's rows repeat nodes and relationships, so each is kept once, by its id."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.nodes: dict[str, tuple[str, Attributes]] = {}
        self.edges: dict[tuple[str, str, str, object], Attributes] = {}

    def search(self, document: Any) -> None:
        waiting = [document]
        while waiting:
            item = waiting.pop()
            if isinstance(item, list):
                waiting += reversed(item)
            elif not isinstance(item, dict):
                continue
            elif item.get("type") == "relationship" or {"identity", "start", "end", "type"} <= item.keys():
                self._add_edge(item)
            elif (item.get("type") == "node" and "lat" not in item) or {"identity", "labels"} <= item.keys():
                self._add_node(item)
            else:
                waiting += reversed(item.values())

    def _add_node(self, node: Any) -> str:
        """Returns its id. A relationship's end may be just that."""
        node = node if isinstance(node, dict) else {"id": node}
        key, labels = _id_of(node), node.get("labels") or []
        if key is None or not isinstance(labels, list):
            raise self._malformed(node, "an id, or its labels are no list")
        known_labels, known = self.nodes.get(key, ("", {}))
        self.nodes[key] = known_labels or ";".join(map(str, labels)), known or self._properties(node)
        return key

    def _add_edge(self, edge: dict[str, Any]) -> None:
        kind = edge.get("type" if "identity" in edge else "label")
        if not (kind and isinstance(kind, str)) or edge.get("start") is None or edge.get("end") is None:
            raise self._malformed(edge, "its type, its start or its end")
        ends = self._add_node(edge["start"]), self._add_node(edge["end"])
        self.edges[*ends, kind, _id_of(edge) or len(self.edges)] = self._properties(edge)

    def _properties(self, element: dict[str, Any]) -> Attributes:
        properties = element.get("properties") or {}
        if not isinstance(properties, dict):
            raise self._malformed(element, "a map of properties")
        if dict in map(type, properties.values()):
            return {name: point_in(value) or value for name, value in properties.items()}
        return properties

    def _malformed(self, element: Any, what: str) -> FileError:
        return FileError(f"{self._name}: {quoted(element)} lacks {what}. Export the file again.")


def _id_of(element: dict[str, Any]) -> str | None:
    found = element.get("id", element.get("identity"))
    return str(found) if isinstance(found, str | int) else None
