"""GraphML, as NetworkX, OSMnx, igraph, Gephi, yEd and APOC write it. XML entities are refused."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn
from xml.parsers import expat

from semipath.errors import FileError
from semipath.formats.assembly import FileGraph
from semipath.formats.attributed import AttributedGraph, Attributes
from semipath.formats.cells import CONVERTERS, DECIMAL, numeral_value, read_list
from semipath.formats.notices import quoted
from semipath.formats.opening import File
from semipath.limits import Limits

_NUMBER = re.compile(rf"{DECIMAL}(?:[eE][-+][0-9]+)?")
# As Java writes numbers. A code can look like the second kind, which is a number only among numbers.
_POWER = re.compile(r"-?[0-9]\.[0-9]+[eE][0-9]+")
_NUMBER_OR_CODE = re.compile(rf"{DECIMAL}[eE][0-9]+|-?Infinity|NaN")
_ALWAYS_TEXT = ("name", "ref", "id", "label", "type")
_OWNERS = ("graphml", "graph", "node", "edge", "port")


class _Untyped(str):
    """Text under a key that declares no type."""


@dataclass
class _Key:
    name: str
    kind: str | None
    domain: str
    default: Any = None


def read_graphml(file: File, limits: Limits) -> FileGraph:
    graph = _GraphMLParser(file).parse()
    # OSMnx declares every attribute a string.
    spelled = str if graph.from_osmnx else _Untyped
    _read_values(list(graph.nodes.values()), spelled)
    for number, name, text in _read_values([edge[2] for edge in graph.edges], spelled):
        graph.earlier.setdefault(number, {})[name] = text
    _read_neo4j_names(graph)
    return graph.assemble(limits)


def _read_values(records: Sequence[Attributes], spelled: type) -> list[tuple[int, str, str]]:
    """Turns text into the values that it spells. Returns the place and the text of each number in Java's form."""
    java, worded = [], set()
    for number, attributes in enumerate(records):
        for name, value in attributes.items():
            if not isinstance(value, str):
                continue
            typed = isinstance(value, spelled) and name not in _ALWAYS_TEXT
            attributes[name] = _spelled(str(value)) if typed else read_list(str(value))
            if typed and isinstance(attributes[name], str):
                if _NUMBER_OR_CODE.fullmatch(value):
                    java.append((number, name, str(value)))
                else:
                    worded.add(name)
    java = [
        (number, name, text) for number, name, text in java if name not in worded or _POWER.fullmatch(text)
    ]
    for number, name, text in java:
        records[number][name] = None if text == "NaN" else float(text)
    return java


def _read_neo4j_names(graph: AttributedGraph) -> None:
    """From APOC and TinkerPop, `type` is a property like any other."""
    from_apoc = any(str(data.get("labels")).startswith(":") for data in graph.nodes.values())
    for number, (_, _, data, _) in enumerate(graph.edges):
        if stated := data.get("labelE") or (from_apoc and data.get("label")):
            graph.types.setdefault(number, str(stated))
    if all(re.fullmatch(r"n\d+", node) for node in graph.nodes):
        for data in graph.nodes.values():
            if isinstance(data.get("labelV"), str):
                data["labelV"] = f":{data['labelV']}"


def _spelled(text: str) -> Any:
    if _NUMBER.fullmatch(text) and (value := numeral_value(text, ".")) is not None:
        return value
    return text.lower() == "true" if text.lower() in ("true", "false") else read_list(text)


class _GraphMLParser:
    def __init__(self, file: File) -> None:
        self._file = file
        self._graph = AttributedGraph(file.name, has_captions=True)
        # By domain and id, since APOC gives a node's key and an edge's the same id.
        self._keys: dict[tuple[str, str], _Key] = {}
        self._any_keys: dict[str, _Key] = {}
        self._owners: list[tuple[str, Attributes]] = []
        self._directed: list[bool] = []
        self._graphs = 0
        self._key: _Key | None = None
        self._text: list[str] | None = None
        self._depth_in_value = 0
        self._captions: list[list[str]] = []
        self._caption = False
        self._expat = expat.ParserCreate()
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._characters
        self._expat.EntityDeclHandler = self._entity
        self._expat.SkippedEntityHandler = self._entity

    def parse(self) -> AttributedGraph:
        try:
            self._expat.Parse(self._file.content, True)
        except FileError:
            raise
        except expat.ExpatError as error:
            self._refuse(f"this is not well-formed XML ({expat.ErrorString(error.code)}). Export it again.")
        except (ValueError, LookupError) as error:
            self._refuse(f"its encoding cannot be read ({error}). Save it as UTF-8.")
        if not self._graphs:
            raise FileError(f"{self._file.name} holds no <graph>. Check that it is GraphML.")
        return self._graph

    def _refuse(self, problem: str) -> NoReturn:
        line, column = self._expat.CurrentLineNumber, self._expat.CurrentColumnNumber + 1
        raise FileError(f"{self._file.name}, line {line}, column {column}: {problem}") from None

    def _entity(self, name: str, *definition: object) -> None:
        self._refuse(f"the XML entity {quoted(name)} is not expanded, for safety. Write out its text.")

    def _required(self, tag: str, attributes: dict[str, str], name: str) -> str:
        if not attributes.get(name):
            self._refuse(f"this <{tag}> has no {name}. Give it one.")
        return attributes[name]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if self._text is not None:
            # Of yEd's drawing instructions, only the caption is data.
            self._depth_in_value += 1
            self._caption = tag in ("NodeLabel", "EdgeLabel")
            if self._caption:
                self._captions.append([])
        elif tag in _OWNERS:
            self._owners.append((tag, self._open(tag, attributes)))
        elif tag == "key":
            self._declare(attributes)
        elif tag == "data":
            identifier, owner = (
                self._required(tag, attributes, "key"),
                self._owners[-1][0] if self._owners else "",
            )
            declared = self._keys.get((owner, identifier)) or self._any_keys.get(identifier)
            if declared and (owner, declared.domain) == ("node", "edge"):
                declared = _Key(declared.name, None, owner)
            self._key, self._text = declared or _Key(identifier, None, ""), []
        elif tag == "default":
            self._text = []
        elif tag == "hyperedge":
            self._refuse("a relationship has two ends, so a <hyperedge> cannot be read. Make it a node.")
        elif tag == "locator":
            self._refuse(
                "a <locator> puts a part of the graph in another file, which is not read. Move it here."
            )

    def _declare(self, attributes: dict[str, str]) -> None:
        identifier = self._required("key", attributes, "id")
        kind = "list" if "attr.list" in attributes else attributes.get("attr.type")
        name = attributes.get("attr.name", "name" if "yfiles.type" in attributes else identifier)
        self._key = self._any_keys[identifier] = _Key(name, kind, attributes.get("for", "all"))
        self._keys[self._key.domain, identifier] = self._key

    def _open(self, tag: str, attributes: dict[str, str]) -> Attributes:
        if tag == "graph":
            self._graphs += not self._directed
            if self._graphs > 1:
                self._refuse("a second <graph> starts here. Save each graph in a file of its own.")
            self._directed.append(attributes.get("edgedefault") != "undirected")
        if tag in ("graph", "graphml"):
            return self._graph.attributes
        if tag == "port":
            # A port is a place on its node, and what is said of it is not said of the node.
            return {}
        if not self._directed:
            self._refuse(f"this <{tag}> is in no <graph>. Move it into one.")
        keys = self._keys.values()
        data = {
            key.name: key.default for key in keys if key.default is not None and key.domain in (tag, "all")
        }
        data |= {name: attributes[name] for name in ("label", "labels") if name in attributes}
        if tag == "edge":
            source, target = (self._required(tag, attributes, end) for end in ("source", "target"))
            directed = (
                attributes["directed"] in ("true", "1") if "directed" in attributes else self._directed[-1]
            )
            if attributes.get("label"):
                self._graph.types[len(self._graph.edges)] = attributes["label"]
            self._graph.edges.append((source, target, data, directed))
        elif self._graph.nodes.setdefault(self._required(tag, attributes, "id"), data) is not data:
            self._refuse(f"the node {quoted(attributes['id'])} is declared twice. Keep one.")
        return data

    def _characters(self, text: str) -> None:
        if self._caption:
            self._captions[-1].append(text)
        elif self._text is not None and not self._depth_in_value:
            self._text.append(text)

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if self._depth_in_value:
            self._depth_in_value -= 1
            self._caption = False
        elif self._text is not None:
            text, self._text = "".join(self._text).strip() or self._take_caption(), None
            self._captions = []
            if text and self._key and tag == "default":
                self._key.default = self._value(self._key, text)
            elif text and self._key and self._owners:
                self._owners[-1][1][self._key.name] = self._value(self._key, text)
        elif tag in _OWNERS:
            self._owners.pop()
            if tag == "graph":
                self._directed.pop()

    def _take_caption(self) -> str:
        """The first. A group has a second one for when it is folded, and a table has one for each lane."""
        captions = ["".join(pieces) for pieces in self._captions]
        written = [caption.strip() for caption in captions if caption.strip()]
        if len(written) > 1 and self._key and self._owners and self._owners[-1][0] == "edge":
            self._owners[-1][1]["captions"] = written
            glued = "".join(captions).strip()
            self._graph.earlier[len(self._graph.edges) - 1] = {self._key.name: glued, "captions": None}
        return written[0] if written else ""

    def _value(self, key: _Key, text: str) -> Any:
        if key.kind is None:
            return _Untyped(text)
        try:
            value = CONVERTERS.get(key.kind, str)(text)
        except (ValueError, KeyError):
            self._refuse(
                f"{quoted(text)} is no {key.kind}, which `{key.name}` is declared to be. Correct it."
            )
        # igraph writes NaN for a missing number.
        return None if value != value else value
