"""What the page calls a node, and the search by that name."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import Field

from semipath.arrays import Array
from semipath.control import Control
from semipath.engine.request import Model
from semipath.engine.source import Graph, Needs, source_of
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.snapshot import Snapshot

NAME_PROPERTIES = ("name", "title", "caption", "label", "stop_name")

_KEY_KINDS = (pa.string(), pa.int64(), pa.float64())
_MOST_NAMES = 12
_MOST_NAMESAKES = 30
_MOST_WORDS = 8


class SearchRequest(Model):
    text: str = Field(max_length=1000)


def among(wanted: Sequence[str], names: Iterable[str]) -> list[str]:
    """Those of `names` that are `wanted`, in any case, in the order wanted."""
    found = [name for name in sorted(names) if name.lower() in wanted]
    return sorted(found, key=lambda name: wanted.index(name.lower()))


def known_properties(graph: Graph, control: Control) -> frozenset[str]:
    return source_of(graph).snapshot(Needs(types=frozenset()), control).catalog.properties


class Names:
    """`names` are the values of `property`, and `keys` the keys as text; either may be null."""

    def __init__(self, property: str | None, names: Column, keys: Column) -> None:
        self.property = property
        self.names = names.part(pa.string())
        self.keys = pc.coalesce(*(keys.part(kind).cast(pa.string()) for kind in _KEY_KINDS))
        self.keys_are_unique = len(keys.parts) == 1 and pc.count_distinct(self.keys).as_py() == len(keys)
        self._folded = _folded(pc.coalesce(self.names, self.keys, ""))
        self.nbytes = int(self.keys.nbytes + self._folded.nbytes)

    def selector(self, snapshot: Snapshot, node: int) -> Any:
        """The most readable one that matches this node alone."""
        name = self.names[node].as_py()
        if name and len(self.bearers(name)) == 1:
            return {"where": {self.property: name}}
        if self.keys_are_unique:
            return self.keys[node].as_py()
        return {"element_id": snapshot.topology.node_ids[node]}

    def bearers(self, name: str) -> Array:
        return _rows(pc.equal(self.names, name))

    def ranked(self, text: str) -> Array:
        """The nodes with that key; then names that start with the text, have a word that does, or hold it."""
        query = _folded(pa.array([text]))[0].as_py()
        rows = np.arange(len(self.names))
        for word in query.split()[:_MOST_WORDS] or [""]:
            rows = rows[_rows(pc.match_substring(self._folded.take(rows), word))]
        if not query and text:
            rows = _rows(pc.match_substring(self.names, text))
        found = self._folded.take(rows)
        starts = pc.starts_with(found, query).to_numpy(zero_copy_only=False)
        has_word = pc.match_substring(found, f" {query}").to_numpy(zero_copy_only=False)
        order = np.lexsort((pc.utf8_length(found).to_numpy(), ~(starts | has_word), ~starts))
        return np.concatenate([_rows(pc.equal(self.keys, text)), rows[order]])


_NAMES = Kind[Names]("names")


def names_of(snapshot: Snapshot, control: Control) -> Names:
    candidates = among(NAME_PROPERTIES, snapshot.node_properties)
    with_text = (name for name in candidates if _has_text(snapshot.node_properties[name]))
    name = next(with_text, None)
    column = Column(snapshot.topology.node_count) if name is None else snapshot.node_properties[name]
    owners = snapshot.key_parts if name is None else (*snapshot.key_parts, column)
    nodes = partial(np.arange, snapshot.topology.node_count)
    return snapshot.topology.derived.get(
        _NAMES, name, owners, lambda: Names(name, column, snapshot.keys_of(nodes())), control
    )


def search(graph: Graph, text: str, control: Control) -> list[dict[str, Any]]:
    """An entry for each name. If several nodes bear the best one and it was typed in full, each follows it."""
    properties = frozenset(among(NAME_PROPERTIES, known_properties(graph, control)))
    snapshot = source_of(graph).snapshot(Needs(types=frozenset(), node_properties=properties), control)
    names, text = names_of(snapshot, control), text.strip()

    def single(node: int) -> dict[str, Any]:
        name, key = names.names[node].as_py(), names.keys[node].as_py()
        return {"name": name, "key": key, "count": 1, "selector": names.selector(snapshot, node)}

    entries: list[dict[str, Any]] = []
    ranked = names.ranked(text)
    for place in range(_MOST_NAMES):
        if not len(ranked):
            break
        node = int(ranked[0])
        name = names.names[node].as_py()
        bearers = names.bearers(name) if name and names.keys[node].as_py() != text else ranked[:1]
        if len(bearers) == 1:
            entries.append(single(node))
        else:
            entries.append(
                {"name": name, "count": len(bearers), "selector": {"where": {names.property: name}}}
            )
            if place == 0 and len(set(_folded(pa.array([name, text])).to_pylist())) == 1:
                entries += map(single, bearers[:_MOST_NAMESAKES].tolist())
        ranked = ranked[~np.isin(ranked, bearers)]
    return entries


def _has_text(column: Column) -> bool:
    return any(part.type == pa.string() for part in column.parts)


def _rows(mask: pa.Array) -> Array:
    return np.flatnonzero(mask.fill_null(False).to_numpy(zero_copy_only=False))


def _folded(texts: pa.Array) -> pa.Array:
    """Without case, accents and punctuation."""
    bare = pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKD"), r"\p{Mn}", "")
    return pc.utf8_trim_whitespace(pc.replace_substring_regex(pc.utf8_lower(bare), r"[\pP\pZ]+", " "))
