"""The CSV and JSON that APOC and Neo4j Browser export, as plain edge and node lists."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import orjson
import pyarrow as pa

from semipath.arrays import Mask
from semipath.errors import FileError
from semipath.formats.assembly import Edges, Nodes
from semipath.formats.attributed import Attributes, columns_of
from semipath.formats.cells import matching, merged, read_list
from semipath.formats.headers import ColumnSpec
from semipath.formats.notices import notify, quoted
from semipath.formats.opening import File
from semipath.formats.table import CellTable
from semipath.formats.temporal_cells import point_in
from semipath.graph.column import Column
from semipath.limits import Limits

_APOC_TITLES = {"_id": ":ID", "_labels": ":LABEL", "_start": ":START_ID", "_end": ":END_ID", "_type": ":TYPE"}
_APOC_KIND = re.compile(r":(?:id|label|int|long|float|double|boolean)$")
_NUMBER = r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?"
_BROWSER_CELL = rf'(?s:".*"|\[.*\]|\{{.*\}}|point\(.*\))|{_NUMBER}|null|true|false|NaN|-?Infinity'
_ELEMENT_WORD = re.compile(rb'"(?:identity|node|relationship)"')
_SAMPLE_ROWS = 200


def split_apoc_table(table: CellTable) -> tuple[CellTable, CellTable | None]:
    """The edge list and the node list that APOC's export of a whole database has side by side."""
    titles = [_APOC_KIND.sub("", title) for title in table.header]
    header = [_APOC_TITLES.get(title.lower(), title) for title in titles]
    if not set(_APOC_TITLES.values()) <= set(header):
        return table, None
    key, start = header.index(":ID"), header.index(":START_ID")
    is_node = table.columns[key].present
    # In a list of relationships alone, `_id` is their own.
    if table.columns[start].present.all() and is_node.any():
        return table, None
    table.refuse(
        is_node & table.columns[start].present, start, "this row is a node too. Export the file again."
    )
    for title, given, column in zip(header, table.header, table.columns, strict=True):
        if title != given and not title.startswith(":") and not column.parts:
            notify(
                f"{table.name}: the column {quoted(given)} is empty. With `useTypes`, APOC can leave numbers "
                "out of a CSV file. Export without it, or as JSON."
            )
            break

    def part(rows: Mask, roles: Sequence[str]) -> CellTable:
        kept = [
            number
            for number, title in enumerate(header)
            if title in roles
            or (title not in _APOC_TITLES.values() and table.columns[number].present[rows].any())
        ]
        columns = [table.columns[number] for number in kept]
        some = replace(table, header=[header[number] for number in kept], columns=columns, earlier=None)
        return replace(some, places=kept).keeping(rows)

    nodes = part(is_node, (":ID", ":LABEL")) if is_node.any() else None
    return part(~is_node, (":START_ID", ":END_ID", ":TYPE")), nodes


def without_browser_quotes(table: CellTable, fields: Sequence[ColumnSpec]) -> CellTable:
    """Browser writes each value as in Cypher, so all text has quotes within the cell's own.

    Its ids and types show that, or else every cell of the table.
    """
    if table.typed:
        return table
    texts = [column.part(pa.string()) for column in table.columns]
    enclosed = [bool(matching(cells[:_SAMPLE_ROWS], '(?s:".+")').true_count) for cells in texts]
    if not any(enclosed):
        return table
    fitting = [not matching(cells, _BROWSER_CELL).false_count for cells in texts]
    keys = [column for column, field in enumerate(fields) if field.role in ("source", "target", "type", "id")]
    if not (any(enclosed[column] for column in keys) and all(fitting[column] for column in keys)):
        if not all(fitting):
            return table
        notify(
            f"{table.name} has all its text in a second pair of quotes, as Neo4j Browser writes it. "
            "Those quotes were removed."
        )
    all_text = [all(part.type == pa.string() for part in cells.parts) for cells in table.columns]
    settled = {
        column for column in range(len(texts)) if all_text[column] and (enclosed[column] or fitting[column])
    }
    columns = [
        _browser_values(texts[number]) if number in settled else cells
        for number, cells in enumerate(table.columns)
    ]
    return replace(table, columns=columns, settled=settled)


def _browser_values(texts: pa.Array) -> Column:
    encoded = texts.dictionary_encode()
    distinct = Column.from_values([_browser_value(text) for text in encoded.dictionary.to_pylist()])
    return merged(len(texts), [part.take(encoded.indices) for part in distinct.parts])


def _browser_value(text: str) -> Any:
    if text.startswith(("[", "{", "point")):
        return read_list(text)
    try:
        return json.loads(text, strict=False)
    except ValueError:
        # Some versions escape nothing within the quotes.
        return text.removeprefix('"').removesuffix('"')


def read_export(file: File, documents: list[Any], limits: Limits) -> tuple[Edges, Nodes] | None:
    """The nodes and relationships in JSON, however they are nested. None if it is no export from Neo4j."""
    if not _ELEMENT_WORD.search(file.content):
        return None
    found = _Elements(file.name)
    found.search(documents)
    # In node-link JSON, a node's own `type` may happen to be "node".
    if not found.nodes or (found.has_links and not found.edges):
        return None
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
    # The database had text wherever the export has, so none of it is read as dates.
    return replace(edges, texts=frozenset([*edges.properties, *nodes.properties])), nodes


class _Elements:
    """A query's rows repeat nodes and relationships, so each is kept once, by its id."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.nodes: dict[str, tuple[str, Attributes]] = {}
        self.edges: dict[tuple[str, str, str, object], Attributes] = {}
        self.has_links = False

    def search(self, document: Any) -> None:
        waiting = [document]
        while waiting:
            item = waiting.pop()
            if isinstance(item, list):
                waiting += reversed(item)
            elif not isinstance(item, dict):
                continue
            elif _is_link(item):
                self.has_links = True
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


def _is_link(item: dict[str, Any]) -> bool:
    """Whether it is an edge of a plain list, which names its ends and holds no node or relationship of Neo4j's."""
    is_edge = {"source", "target"} <= item.keys() or {"from", "to"} <= item.keys()
    return is_edge and not any(
        isinstance(value, dict | list) and _ELEMENT_WORD.search(orjson.dumps(value))
        for value in item.values()
    )


def _id_of(element: dict[str, Any]) -> str | None:
    found = element.get("id", element.get("identity"))
    return str(found) if isinstance(found, str | int) else None
