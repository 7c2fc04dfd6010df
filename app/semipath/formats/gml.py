"""GML, with the parallel edges and the raw UTF-8 that real files have and stricter parsers refuse."""

import html
import re
from typing import Any

from semipath.errors import FileError
from semipath.formats.assembly import FileGraph
from semipath.formats.attributed import AttributedGraph, Attributes
from semipath.formats.cells import marks_of, numeral_value, read_list
from semipath.formats.notices import quoted
from semipath.formats.opening import File
from semipath.formats.table import text_of
from semipath.limits import Limits

_SPACE = r"(?:\s++|#[^\n]*+)*+"
_ENTRY = re.compile(rf'{_SPACE}(?:(\])|([A-Za-z_][\w.-]*+){_SPACE}(\[|"[^"]*"|[^\s\[\]"]+)|(\Z))')
_ENTITY = re.compile(r"&#?\w{1,10};")
_KEYS = ("id", "source", "target")
_LIST_START = "_networkx_list_start"
_DEEPEST = 32


class _Record(dict[str, list[Any]]):
    """Each key's values, since a key may repeat."""

    offset = 0


def read_gml(file: File, limits: Limits) -> FileGraph:
    """`file` is UTF-8. Nodes are keyed by their labels if those tell them apart, as in NetworkX."""
    document = _Document(file)
    graphs = document.records(document.parse(), "graph")
    if len(graphs) != 1:
        raise FileError(f"{file.name} holds {len(graphs)} graphs. Give a GML file with one `graph [ ... ]`.")
    nodes: dict[str, Attributes] = {}
    for record in document.records(graphs[0], "node"):
        identifier = document.take(record, "id")
        if identifier in nodes:
            raise document.error(record.offset, f"the node {quoted(identifier)} is declared twice. Keep one.")
        nodes[identifier] = _attributes(record)
    keys = _keys(nodes)
    graph = AttributedGraph(file.name, nodes={keys[identifier]: data for identifier, data in nodes.items()})
    for record in document.records(graphs[0], "edge"):
        source, target = ends = [document.take(record, end) for end in ("source", "target")]
        if unknown := [end for end in ends if end not in keys]:
            raise document.error(
                record.offset, f"no node has the id {quoted(unknown[0])}. Add it, or correct the edge."
            )
        # Gephi says for each edge whether it is directed.
        directed = _flag(record, _flag(graphs[0], False))
        graph.edges.append((keys[source], keys[target], _attributes(record), directed))
    return graph.assemble(limits)


def _flag(record: _Record, usually: bool) -> bool:
    stated = str(record.get("directed", [None])[0]).lower()
    return {"1": True, "true": True, "0": False, "false": False}.get(stated, usually)


def _keys(nodes: dict[str, Attributes]) -> dict[str, str]:
    labels = {identifier: text_of(data.pop("label", None)) for identifier, data in nodes.items()}
    if all(labels.values()) and len(set(labels.values())) == len(labels):
        for identifier, data in nodes.items():
            data["gml_id"] = identifier
        return {identifier: str(label) for identifier, label in labels.items()}
    for identifier, data in nodes.items():
        if labels[identifier]:
            data["caption" if "name" in data else "name"] = labels[identifier]
    return {identifier: identifier for identifier in nodes}


def _attributes(record: _Record, prefix: str = "") -> Attributes:
    """A repeated key is a list, and `graphics [ x 1 ]` is `graphics_x`."""
    attributes: Attributes = {}
    for key, values in record.items():
        if len(values) == 1 and isinstance(values[0], _Record):
            attributes |= _attributes(values[0], f"{prefix}{key}_")
        elif len(values) == 1:
            attributes[prefix + key] = values[0]
        else:
            items = (value for value in values if value != _LIST_START)
            attributes[prefix + key] = [
                _attributes(item) if isinstance(item, _Record) else item for item in items
            ]
    return attributes


class _Document:
    def __init__(self, file: File) -> None:
        self._name, self._text = file.name, file.content.decode()

    def parse(self) -> _Record:
        open_records, offset = [_Record()], 0
        while entry := _ENTRY.match(self._text, offset):
            closing, key, value, end = entry.groups()
            if end is not None and len(open_records) > 1:
                raise self.error(
                    open_records[-1].offset, "this `[` is never closed. Get a whole copy of the file."
                )
            if end is not None:
                return open_records[0]
            if (closing and len(open_records) == 1) or len(open_records) > _DEEPEST:
                break
            offset = entry.end()
            if closing:
                open_records.pop()
                continue
            item = _Record() if value == "[" else _value(key, value)
            open_records[-1].setdefault(key, []).append(item)
            if isinstance(item, _Record):
                item.offset = entry.start(2)
                open_records.append(item)
        rest = self._text[offset:].lstrip()
        problem = f"{quoted(rest[:30].splitlines()[0])} is not a key and its value. Correct it."
        raise self.error(len(self._text) - len(rest), problem)

    def records(self, parent: _Record, key: str) -> list[_Record]:
        records = parent.get(key, [])
        if not all(isinstance(record, _Record) for record in records):
            raise self.error(parent.offset, f"a `{key}` here is not followed by `[`. Correct it.")
        return records

    def take(self, record: _Record, key: str) -> str:
        values = record.pop(key, [])
        if len(values) != 1 or not isinstance(values[0], str):
            raise self.error(record.offset, f"this needs exactly one `{key}`. Correct it.")
        return values[0]

    def error(self, offset: int, problem: str) -> FileError:
        line, column = self._text.count("\n", 0, offset) + 1, offset - self._text.rfind("\n", 0, offset)
        return FileError(f"{self._name}, line {line}, column {column}: {problem}")


def _value(key: str, token: str) -> Any:
    if token.startswith('"'):
        text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
        return text if key in (*_KEYS, "label") else read_list(text)
    if key in _KEYS:
        return token
    if "." in marks_of(token) and "," not in token:
        return token if (value := numeral_value(token, ".")) is None else value
    return float(token) if token.lstrip("+-").upper() in ("INF", "NAN") else token
