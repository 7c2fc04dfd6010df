"""What the page calls a node, and the search by that name."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import Field

from semipath.arrays import Array
from semipath.control import Control
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.names import PLAIN_LETTERS
from semipath.graph.overlay import rows_by_id, without_deleted
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, Needs, Preview, source_of
from semipath.language.fields import Model

_USUAL_NAMES = ("name", "title", "caption", "label")
_LIKE_A_NAME = re.compile(r".*(name|title)", re.IGNORECASE)
_LIKE_A_KEY = re.compile(r"(?i:.*(id|key|code|number|email|iban|sku|uri))|.*(No|_no)")
_KEY_KINDS = (pa.string(), pa.int64(), pa.float64())
_MOST_PROPERTIES = 16
_MOST_LABELS = 200
_MOST_NAMES = 12
_MOST_NAMESAKES = 30
_MOST_WORDS = 8


class SearchRequest(Model):
    text: str = Field(max_length=1000)


def among(wanted: Sequence[str], names: Iterable[str]) -> list[str]:
    """Those of `names` that are `wanted`, in any case, in the order wanted."""
    found = [name for name in sorted(names) if name.lower() in wanted]
    return sorted(found, key=lambda name: wanted.index(name.lower()))


def name_properties(properties: Iterable[str]) -> list[str]:
    known = sorted(properties)
    alike = [name for name in known if _LIKE_A_NAME.fullmatch(name)]
    return list(dict.fromkeys(among(_USUAL_NAMES, known) + alike))[:_MOST_PROPERTIES]


def _key_properties(properties: Iterable[str]) -> list[str]:
    return sorted(filter(_LIKE_A_KEY.fullmatch, properties))[:_MOST_PROPERTIES]


def naming_needs(graph: Graph, control: Control) -> tuple[Needs, frozenset[str]]:
    """What a snapshot needs for `names_of`, with no relationships; and all the properties that the graph has."""
    catalog = source_of(graph).catalog(control)
    properties = frozenset(name_properties(catalog.properties) + _key_properties(catalog.properties))
    labels = frozenset(sorted(catalog.labels)[:_MOST_LABELS])
    return Needs(frozenset(), node_properties=properties, labels=labels), catalog.properties


class Names:
    """A node's name is the first that it has in `columns`. `keys` are the keys as text. Either may be null.

    `captions` is the name, else the key, else a property that looks like a key. Where several nodes have one name,
    `distinctions` has a key for each, or failing that the number of its element id.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        ids = snapshot.topology.node_ids
        self._nodes = rows_by_id(ids)
        held = {name: without_deleted(column, ids) for name, column in _naming_columns(snapshot).items()}
        nothing = pa.nulls(len(ids), pa.string())
        keys = without_deleted(snapshot.keys_of(np.arange(len(ids))), ids)
        self.columns = {
            name: held[name].part(pa.string()) for name in name_properties(held) if _has_text(held[name])
        }
        self.names = pc.coalesce(*self.columns.values(), nothing)
        self.keys = _as_text(keys)
        is_comparable = len(keys.parts) == 1 and not snapshot.is_part
        self.keys_are_unique = is_comparable and pc.count_distinct(self.keys).as_py() == len(self._nodes)
        others = [name for name in _key_properties(held) if name != snapshot.key and held[name].parts]
        self._all_keys = [self.keys, *(_as_text(held[name]) for name in others)]
        self.captions = pc.coalesce(self.names, *self._all_keys)
        numbers = pc.binary_join_element_wise("#", pa.array(ids.numbers).cast(pa.string()), "")
        unique = [
            keys for keys in self._all_keys if pc.count_distinct(keys).as_py() == pc.count(keys).as_py()
        ]
        self._identifiers = pc.coalesce(*unique, numbers)
        bearers = self.names.drop_null().value_counts()
        shared = bearers.field("values").filter(pc.greater(bearers.field("counts"), 1))
        self.distinctions = pc.if_else(pc.is_in(self.names, shared), self._identifiers, nothing)
        self.folded = _folded(pc.coalesce(self.captions, ""))
        texts = [pc.coalesce(texts, "") for texts in (*self.columns.values(), *self._all_keys)]
        self._all_words = _folded(pc.binary_join_element_wise(*texts, " "))
        self.labels, self.label_of = _rarest_labels(snapshot)
        parts = (
            self.names,
            self.captions,
            self._identifiers,
            self.distinctions,
            self.folded,
            self._all_words,
            self.label_of,
            self._nodes,
            *self._all_keys,
        )
        self.nbytes = sum(int(part.nbytes) for part in parts)

    def label(self, node: int) -> str | None:
        return self.labels[int(self.label_of[node])]

    def selector(self, snapshot: Snapshot, node: int) -> Any:
        """The most readable one that matches this node alone. A part cannot tell whether other nodes share a name."""
        if snapshot.is_part:
            return {"element_id": snapshot.topology.node_ids[node]}
        by_name, bearers = self.namesakes(node)
        if by_name and len(bearers) == 1:
            return by_name
        key = self.keys[node].as_py()
        if key is not None and (self.keys_are_unique or len(_rows(pc.equal(self.keys, key))) == 1):
            return key
        return {"element_id": snapshot.topology.node_ids[node]}

    def namesakes(self, node: int) -> tuple[Any, Array]:
        """The selector of the node's name, if it has one, and all the nodes that it matches."""
        for property, names in self.columns.items():
            if name := names[node].as_py():
                return {"where": {property: name}}, _rows(pc.equal(names, name))
        return None, np.array([node])

    def has_one(self, name: str) -> bool:
        return len(_rows(pc.equal(self.names, name))) == 1

    def key_like(self, node: int, text: str) -> str | None:
        """The first of the node's keys that holds the text, else the one that tells it from others."""
        keys = (keys[node].as_py() for keys in self._all_keys)
        holding: list[str | None] = [own for own in keys if own and text.lower() in own.lower()]
        return next(filter(None, [*holding, self.distinctions[node].as_py(), self.keys[node].as_py()]), None)

    def is_named(self, node: int, text: str) -> bool:
        """Whether the text's words are in the node's names, and not only in its keys."""
        own = " ".join(names[node].as_py() or "" for names in self.columns.values())
        words, held = _folded(pa.array([text, own])).to_pylist()
        return bool(own.strip()) and all(word in held for word in words.split())

    def keyed(self, text: str) -> Array:
        return np.concatenate([_rows(pc.equal(keys, text)) for keys in self._all_keys])

    def ranked(self, text: str) -> Array:
        """Captions that start with the text, have a word that does, or hold it; then the other names and keys."""
        query = _folded(pa.array([text]))[0].as_py()
        rows = self._nodes
        for word in query.split()[:_MOST_WORDS] or [""]:
            rows = rows[_rows(pc.match_substring(self._all_words.take(rows), word))]
        if not query and text:
            rows = _rows(pc.match_substring(self.names, text))
        found = self.folded.take(rows)
        starts, has_word, holds = (
            test(found, part).to_numpy(zero_copy_only=False)
            for test, part in (
                (pc.starts_with, query),
                (pc.match_substring, f" {query}"),
                (pc.match_substring, query),
            )
        )
        return rows[np.lexsort((pc.utf8_length(found).to_numpy(), ~holds, ~(starts | has_word), ~starts))]


_NAMES = Kind[Names]("names")


def naming_parts(snapshot: Snapshot) -> tuple[object, ...]:
    """What `Names` reads, for a cache."""
    return *snapshot.key_parts, *_naming_columns(snapshot).values(), *snapshot.labels.values()


def _naming_columns(snapshot: Snapshot) -> dict[str, Column]:
    held = snapshot.node_properties
    return {name: held[name] for name in name_properties(held) + _key_properties(held)}


def names_of(snapshot: Snapshot, control: Control) -> Names:
    parts = naming_parts(snapshot)
    return snapshot.topology.derived.get(_NAMES, len(parts), parts, lambda: Names(snapshot), control)


def captions_of(graph: Graph, element_ids: Sequence[str], control: Control) -> dict[str, str]:
    """The names of those of these nodes that have one, by element id."""
    source, captions = source_of(graph), dict[str, str]()
    for name in name_properties(naming_needs(graph, control)[1]) if element_ids else ():
        if nameless := [node for node in element_ids if node not in captions]:
            values = source.node_values(name, nameless, control)
            captions |= {node: value for node, value in values.items() if isinstance(value, str)}
    return captions


def search(graph: Graph, text: str, control: Control) -> list[dict[str, Any]]:
    """An entry for each name. If several nodes bear the best one and it was typed in full, each follows it.

    A node that is found by a part of its key has an entry of its own. An entry `is_likely` meant, unless it is one of
    several such.
    """
    needs, text = naming_needs(graph, control)[0], text.strip()
    snapshot = source_of(graph).preview(
        needs, Preview([text], text=text, captions=sorted(needs.node_properties)), control
    )
    names = names_of(snapshot, control)

    def single(node: int) -> dict[str, Any]:
        entry = {
            "name": names.captions[node].as_py(),
            "key": names.key_like(node, text),
            "label": names.label(node),
        }
        is_likely = node in keyed or is_alone or names.is_named(node, text)
        return entry | {"count": 1, "selector": names.selector(snapshot, node), "is_likely": is_likely}

    keyed, ranked = np.unique(names.keyed(text)), names.ranked(text)
    is_alone = len(ranked) == 1
    entries = list(map(single, keyed[:_MOST_NAMES].tolist()))
    ranked = ranked[~np.isin(ranked, keyed)]
    while len(ranked) and len(entries) < _MOST_NAMES:
        node = int(ranked[0])
        selector, bearers = (
            names.namesakes(node)
            if names.is_named(node, text) and not snapshot.is_part
            else (None, ranked[:1])
        )
        if len(bearers) == 1:
            entries.append(single(node))
        else:
            name = names.names[node].as_py()
            entries.append({"name": name, "count": len(bearers), "selector": selector, "is_likely": True})
            if len(entries) == 1 and len(set(_folded(pa.array([name, text])).to_pylist())) == 1:
                entries += map(single, bearers[:_MOST_NAMESAKES].tolist())
        ranked = ranked[~np.isin(ranked, bearers)]
    return entries


def _rarest_labels(snapshot: Snapshot) -> tuple[list[str | None], Array]:
    """Of a node's labels, the rarest says the most. The first in the list stands for none."""
    labels = sorted(snapshot.labels, key=lambda label: (-np.count_nonzero(snapshot.labels[label]), label))
    label_of = np.zeros(snapshot.topology.node_count, np.int32)
    for place, label in enumerate(labels, 1):
        label_of[snapshot.labels[label]] = place
    return [None, *labels], label_of


def _as_text(column: Column) -> pa.Array:
    return pc.coalesce(*(column.part(kind).cast(pa.string()) for kind in _KEY_KINDS))


def _has_text(column: Column) -> bool:
    return any(part.type == pa.string() for part in column.parts)


def _rows(mask: pa.Array) -> Array:
    return np.flatnonzero(mask.fill_null(False).to_numpy(zero_copy_only=False))


def _folded(texts: pa.Array) -> pa.Array:
    """Without case, accents and punctuation."""
    bare = pc.utf8_lower(pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKD"), r"\p{Mn}", ""))
    if not pc.all(pc.string_is_ascii(bare)).as_py():
        for letter, plain in PLAIN_LETTERS.items():
            bare = pc.replace_substring(bare, letter, plain)
    return pc.utf8_trim_whitespace(pc.replace_substring_regex(bare, r"[\pP\pZ]+", " "))
