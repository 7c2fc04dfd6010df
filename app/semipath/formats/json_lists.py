"""JSON that holds lists: an array of records, one record on each line, or node-link JSON with both lists."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import orjson

from semipath.errors import FileError
from semipath.formats.assembly import DEFAULT_TYPE
from semipath.formats.attributed import columns_of
from semipath.formats.headers import ListLayout, plain, synonyms
from semipath.formats.notices import notify, notify_undirected
from semipath.formats.opening import File
from semipath.formats.table import CellTable
from semipath.limits import Limits

Record = dict[str, Any]

_EDGE_KEYS = ("links", "edges", "relationships", "rels")
_NODE_KEYS = ("nodes", "vertices")
# Cytoscape and the JSON Graph Format wrap the lists, and several programs each record's properties.
_GRAPH_KEYS = ("elements", "graph", "data")
_PROPERTY_KEYS = ("properties", "data", "attributes", "metadata")


def read_documents(file: File) -> list[Any]:
    """One on each line, or one in all. `file` is UTF-8 with plain line ends."""
    lines = ((number, line) for number, line in enumerate(file.content.split(b"\n")) if line.strip())
    try:
        first = orjson.loads(next(lines, (0, b""))[1])
    except orjson.JSONDecodeError:
        del lines
        return [_parsed(file.name, file.content, 0)]
    return [first, *(_parsed(file.name, line, number) for number, line in lines)]


def _parsed(name: str, text: bytes, lines_above: int) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise FileError(
            f"{name}, line {lines_above + error.lineno}, column {error.colno}: this is not JSON ({error.msg}). "
            "The file may be cut short: export it again."
        ) from None


@dataclass(frozen=True)
class JsonLists:
    """`records` is the file's only list, or its edges if it also has `nodes`."""

    name: str
    records: list[Any]
    nodes: list[Any] | None = None
    is_undirected: bool = False

    @classmethod
    def find(cls, name: str, documents: list[Any]) -> "JsonLists":
        top = documents[0] if len(documents) == 1 else documents
        if isinstance(top, list):
            return cls(name, top)
        for graph in _graphs(top):
            edges = [key for key in _EDGE_KEYS if isinstance(graph.get(key), list)]
            nodes = next((graph[key] for key in _NODE_KEYS if isinstance(graph.get(key), list | dict)), None)
            if isinstance(nodes, dict):
                nodes = [
                    {"id": key, **(node if isinstance(node, dict) else {})} for key, node in nodes.items()
                ]
            if edges:
                return cls(
                    name,
                    [each for key in edges for each in graph[key]],
                    nodes,
                    graph.get("directed") is False,
                )
        fields = top if isinstance(top, dict) else {}
        lists = [value for value in fields.values() if isinstance(value, list) and _has_records(value)]
        if len(lists) == 1:
            return cls(name, lists[0])
        if (
            not lists
            and len(fields) > 1
            and not all(isinstance(value, list | dict) for value in fields.values())
        ):
            return cls(name, [top])
        raise FileError(
            f"{name} is JSON, but neither an export from Neo4j, nor one list of records, nor `nodes` with `links` "
            'or `edges`. Write its edges as [{"source": "a", "target": "b"}, ...].'
        )

    def node_table(self, layout: ListLayout, limits: Limits) -> CellTable:
        records = self.records if self.nodes is None else self.nodes
        return _table(self.name, [_flat(_node(each)) for each in records], layout, limits)

    def tables(
        self, edges: ListLayout, nodes: ListLayout, limits: Limits
    ) -> tuple[CellTable, CellTable | None]:
        if self.is_undirected:
            notify_undirected(self.name)
        links = [_flat(_link(self.name, number, each)) for number, each in enumerate(self.records, 1)]
        if any("type" in link for link in links):
            # A record may lack any attribute, as an edge of a graph file may.
            links = [link if link.get("type") else link | {"type": DEFAULT_TYPE} for link in links]
        if not self.nodes:
            return _table(self.name, links, edges, limits), None
        listed = [_flat(_node(each)) for each in self.nodes]
        if not nodes.naming:
            self._resolve_positions(links, listed)
        return _table(self.name, links, edges, limits), _table(self.name, listed, nodes, limits)

    def _resolve_positions(self, links: list[Record], nodes: list[Record]) -> None:
        """D3 may give a link's ends as positions in the list of nodes, which then need no id."""
        ends = [link.get(end) for link in links for end in ("source", "target")]
        if not all(type(end) is int and 0 <= end < len(nodes) for end in ends):
            return
        titles = list(nodes[0])
        key = next((titles[column] for column in synonyms(list(map(plain, titles)), "id")), None)
        keys = [str(node.get(key)) for node in nodes] if key else []
        if (
            keys
            and not set(keys).isdisjoint(map(str, ends))
            and (key != "name" or set(map(str, ends)) <= set(keys))
        ):
            return
        if len(set(keys)) < len(nodes):
            if key == "id":
                return
            keys = [node.setdefault("id", str(place)) for place, node in enumerate(nodes)]
        elif links and all(key.isdecimal() for key in keys):
            notify(
                f"{self.name}: the links' ends are no ids of its nodes, and were read as positions in their list."
            )
        for link in links:
            link["source"], link["target"] = keys[link["source"]], keys[link["target"]]


def _graphs(top: Any) -> Iterator[Record]:
    if isinstance(top, dict):
        yield top
        yield from (top[key] for key in _GRAPH_KEYS if isinstance(top.get(key), dict))


def _has_records(items: Sequence[Any]) -> bool:
    return bool(items) and isinstance(items[0], dict)


def _node(item: Any) -> Record:
    return item if isinstance(item, dict) else {"id": item}


def _link(name: str, number: int, item: Any) -> Record:
    if isinstance(item, list) and len(item) == 2:
        return {"source": item[0], "target": item[1]}
    if not isinstance(item, dict):
        raise FileError(f'{name}, record {number} is no edge. Write it as {{"source": "a", "target": "b"}}.')
    # Once D3 has drawn a graph, each end is the whole node.
    ends = {end: item[end].get("id") for end in ("source", "target") if isinstance(item.get(end), dict)}
    return item | ends if ends else item


def _flat(record: Record) -> Record:
    """With the wrapped properties beside the others. One whose name is taken is `original_NAME`."""
    if dict not in map(type, record.values()):
        return record
    wrapped = [key for key in _PROPERTY_KEYS if isinstance(record.get(key), dict)]
    flat = {name: value for name, value in record.items() if name not in wrapped and value != {}}
    for name, value in (entry for key in wrapped for entry in record[key].items()):
        flat[name if flat.get(name, value) == value else f"original_{name}"] = value
    return flat


def _table(name: str, records: Sequence[Record], layout: ListLayout, limits: Limits) -> CellTable:
    columns = columns_of(name, records or [dict.fromkeys(layout.required)], limits)
    table = CellTable(
        name, list(columns), list(columns.values()), lambda row: f"record {row + 1}", typed=True
    )
    return table if records else table.keeping(table.columns[0].present)
