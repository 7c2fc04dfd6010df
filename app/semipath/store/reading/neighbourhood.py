"""Pulls only what lies within a few steps of some nodes, while that is far less than the whole."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any
from uuid import UUID

import neo4j
import numpy as np

from semipath.arrays import Offsets
from semipath.graph.names import spellings
from semipath.graph.node_indexes import key_text
from semipath.graph.source import Neighbourhood
from semipath.language.expressions.kinds import MAKERS
from semipath.language.expressions.temporal_text import temporal_or_none
from semipath.language.fields import NodeMatch, Selector
from semipath.store import waiting
from semipath.store.cypher import is_quotable, quoted
from semipath.store.database import Reader
from semipath.store.failures import Refusal
from semipath.store.reading.columns import EdgeColumns, NodeColumns
from semipath.store.reading.extract import Extract
from semipath.store.reading.label_keys import read_label_keys
from semipath.store.reading.outline import Outline
from semipath.store.reading.pull import count_edges
from semipath.store.reading.shape import Shape
from semipath.store.reading.table import Table
from semipath.store.reading.values import for_driver

LARGE_GRAPH = 100_000
"""With fewer nodes and relationships than this, a whole pull is about as quick and serves more questions."""

_MOST_HOPS = 16
_MOST_SELECTORS = 16
_MOST_ELEMENTS = 50_000
_MOST_NAMED_TYPES = 24
_UUID = re.compile("[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_FIRST_BOLT_WITH_UUIDS = (6, 1)

# The limit keeps a hub from filling the server's heap; reaching it ends the attempt.
_STEP = """
MATCH (n) WHERE id(n) IN $frontier
MATCH (n)-[r{types}]-() WHERE type(r) IN $types
WITH r LIMIT $most
WITH r, startNode(r) AS a, endNode(r) AS b
RETURN {columns}
"""


class _Unsendable(Exception):
    """The driver has no form for a value that a node is selected by."""


@dataclass(frozen=True)
class Surroundings:
    reader: Reader
    shape: Shape
    key: str

    def pull(self, neighbourhood: Neighbourhood) -> Extract | None:
        """None if the whole graph is the better buy, or if only its smaller chunks fit the server's memory."""
        try:
            return replace(self, reader=replace(self.reader, waits_for_memory=False))._pull(neighbourhood)
        except _Unsendable:
            return None
        except Refusal as refusal:
            if not refusal.lacks_memory:
                raise
            return None

    def _pull(self, neighbourhood: Neighbourhood) -> Extract | None:
        if (
            neighbourhood.hops > _MOST_HOPS
            or len(neighbourhood.around + neighbourhood.others) > _MOST_SELECTORS
        ):
            return None
        outline = Outline.read(self.reader)
        type_names = outline.type_names(self.shape.types)
        size = self._size(outline, type_names)
        if size < LARGE_GRAPH:
            return None
        budget = min(_MOST_ELEMENTS, size // 10)
        around, others = self._select(neighbourhood, outline, budget)
        if len(around) + len(others) > budget:
            return None
        edges = self._spread(around, neighbourhood.hops, type_names, budget)
        if edges is None:
            return None
        ids = np.unique(np.concatenate([around, others, edges.arrays["tail"], edges.arrays["head"]]))
        columns = NodeColumns(self.shape)
        query = f"MATCH (n) WHERE id(n) IN $ids RETURN {columns.cypher}"
        nodes = columns.table(self.reader.row(query, ids=ids.tolist(), **columns.parameters)[0])
        return Extract(outline, type_names, Table.union([nodes]), edges)

    def _size(self, outline: Outline, type_names: tuple[str, ...]) -> int:
        present = [name for name in type_names if name in outline.stored_types]
        if len(present) > _MOST_NAMED_TYPES or not all(map(is_quotable, present)):
            return outline.node_count + int(self.reader.row("MATCH ()-[r]->() RETURN count(r)")[0])
        return outline.node_count + sum(count_edges(self.reader, present))

    def _spread(self, around: Offsets, hops: int, type_names: tuple[str, ...], budget: int) -> Table | None:
        columns = EdgeColumns(self.shape, type_names)
        is_named = 0 < len(type_names) <= _MOST_NAMED_TYPES and all(map(is_quotable, type_names))
        query = _STEP.format(
            types=":" + "|".join(map(quoted, type_names)) if is_named else "", columns=columns.cypher
        )
        found, seen, frontier = [columns.empty()], around, around
        for _ in range(hops):
            parameters = {"frontier": frontier.tolist(), "types": type_names, "most": budget + 1}
            step = columns.table(self.reader.row(query, **parameters, **columns.parameters)[0])
            budget -= len(step.ids)
            if budget < 0:
                return None
            found.append(step)
            frontier = np.setdiff1d(np.concatenate([step.arrays["tail"], step.arrays["head"]]), seen)
            seen = np.concatenate([seen, frontier])
            if not len(frontier):
                break
        return Table.union(found)

    def _select(self, neighbourhood: Neighbourhood, outline: Outline, budget: int) -> tuple[Offsets, Offsets]:
        """At least the nodes that each group selects: the engine has the last word."""
        everyone, label_keys = self._label_of_all(outline), cache(partial(read_label_keys, self.reader))

        def selected(selector: Selector) -> list[int]:
            if isinstance(selector, NodeMatch):
                return self._matches(selector, everyone, budget, self.key)
            found = []
            # With no label to go by, this look-up is a scan.
            if self.key in outline.catalog.properties:
                found = self._matches(NodeMatch(where={self.key: selector}), everyone, budget, self.key)
            is_sure = found and len(set(map(key_text, _spellings(selector)))) == 1
            for label, name in () if is_sure else label_keys():
                found += self._matches(NodeMatch(label=label, where={name: selector}), everyone, budget, name)
            return found

        around, others = (
            np.array([node for one in group for node in selected(one)], np.int64)
            for group in (neighbourhood.around, neighbourhood.others)
        )
        return around, others

    def _label_of_all(self, outline: Outline) -> str | None:
        """Neo4j uses an index only under a label, so one that every node has spares a scan."""
        for label in sorted(filter(is_quotable, outline.catalog.labels))[:4]:
            if self.reader.row(f"MATCH (n:{quoted(label)}) RETURN count(n)")[0] == outline.node_count:
                return label
        return None

    def _matches(self, match: NodeMatch, everyone: str | None, budget: int, key: str) -> list[int]:
        label = match.label or everyone
        conditions = ["true"] if match.element_id is None else ["elementId(n) = $element_id"]
        parameters: dict[str, Any] = {"element_id": match.element_id, "label": label, "most": budget + 1}
        if label and not is_quotable(label):
            conditions.append("$label IN labels(n)")
        for number, (name, value) in enumerate(match.where.items()):
            reference = f"n.{quoted(name)}" if is_quotable(name) else f"n[$name{number}]"
            conditions.append(f"{reference} IN $values{number}")
            values = [*(_spellings(value) if name == key else [value]), *spellings(value)[1:]]
            values += [*_as_temporals(value), *self._as_uuids(value)] if isinstance(value, str) else []
            parameters |= {f"name{number}": name, f"values{number}": list(map(_sendable, values))}
        pattern = f"(n:{quoted(label)})" if label and is_quotable(label) else "(n)"
        query = f"MATCH {pattern} WHERE {' AND '.join(conditions)} WITH n LIMIT $most RETURN collect(id(n))"
        return list(self.reader.row(query, **parameters)[0])

    def _as_uuids(self, text: str) -> list[UUID]:
        """A snapshot holds a UUID as its text, but to Neo4j the two are unequal. Older servers cannot be sent one."""
        if not _UUID.fullmatch(text):
            return []
        version = waiting.outcome(waiting.start(self._bolt_version), self.reader.control)
        return [UUID(text)] if version >= _FIRST_BOLT_WITH_UUIDS else []

    def _bolt_version(self) -> tuple[int, ...]:
        database = self.reader.database
        with database.explaining(), database.session(default_access_mode=neo4j.READ_ACCESS) as session:
            return session.run(self.reader.query("RETURN 1")).consume().server.protocol_version


def _spellings(key: str | float) -> list[str | float]:
    """A key finds its text and its number."""
    if not isinstance(key, str):
        return [key, str(key), *([str(int(key))] if isinstance(key, float) and key.is_integer() else [])]
    for kind in (int, float):
        try:
            return [key, kind(key)]
        except ValueError:
            continue
    return [key]


def _as_temporals(text: str) -> list[Any]:
    """The text may be a parameter of a `match`, which also equals the temporal value that it spells."""
    spelt = [value for kind in MAKERS if (value := temporal_or_none(kind, text)) is not None]
    with suppress(ValueError, OverflowError):
        if not any(getattr(value, "offset", 0) % 60 for value in spelt):
            return list(map(for_driver, spelt))
    raise _Unsendable


def _sendable(value: str | float) -> str | float:
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        return float(value) if value.bit_length() < 1024 else str(value)
    return value
