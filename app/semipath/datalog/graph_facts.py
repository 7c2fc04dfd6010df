"""The graph as relations: a binary one for each relationship type, a unary one for each label and one of all nodes."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array
from semipath.control import Control
from semipath.datalog.facts import FactColumns, whole_numbers
from semipath.datalog.language.program import Relation
from semipath.datalog.language.syntax import ANY_NODE
from semipath.graph.names import spelled_as_stored, spellings
from semipath.graph.node_indexes import key_index
from semipath.graph.overlay import rows_by_id
from semipath.graph.snapshot import MEMO_TYPE, Catalog, Snapshot
from semipath.graph.source import Graph, Needs, source_of
from semipath.language.expressions.syntax import Reads

_QUOTED = re.compile(r'"([^"\n]*)"')
_KEY_TYPES = (pa.string(), pa.int64(), pa.float64())


def needs_of(relations: Sequence[Relation], read: Reads, max_staleness: float | None) -> Needs:
    types, labels = ({each.name for each in relations if len(each.columns) == arity} for arity in (2, 1))
    needs = Needs(frozenset(types - {MEMO_TYPE}), labels=frozenset(labels), max_staleness=max_staleness)
    return needs.reading(read)


def with_stored_keys(text: str, graph: Graph | None, max_staleness: float | None, control: Control) -> str:
    """A quoted key that no node has is tried with its accents stored the other way, as in a selector."""
    if graph is None or all(quoted.isascii() for quoted in _QUOTED.findall(text)):
        return text
    snapshot = source_of(graph).snapshot(Needs(frozenset(), max_staleness=max_staleness), control)

    def stored(quoted: re.Match[str]) -> str:
        found = (key for key in spellings(quoted[1]) if key_index(snapshot).nodes_with(key))
        return f'"{next(found, quoted[1])}"'

    return spelled_as_stored(_QUOTED.sub(stored, text), snapshot)


def names_like(relation: Relation, catalog: Catalog) -> frozenset[str]:
    """The graph's relations of the same arity."""
    names = {1: catalog.labels | {ANY_NODE}, 2: catalog.types - {MEMO_TYPE}}
    return names.get(len(relation.columns), frozenset())


def facts_in_graph(
    snapshot: Snapshot, relations: Sequence[Relation], warnings: list[str]
) -> list[FactColumns]:
    topology = snapshot.topology
    nodes_by_id, edges_by_id = rows_by_id(topology.node_ids), rows_by_id(topology.edge_ids)
    parts: list[tuple[Relation, Array | None, list[Array]]] = []
    is_read = np.zeros(topology.node_count, np.bool_)
    for relation in relations:
        if len(relation.columns) == 1 and relation.name not in snapshot.catalog.labels:
            parts.append((relation, None, [nodes_by_id]))
        elif len(relation.columns) == 1:
            parts.append((relation, None, [nodes_by_id[snapshot.has_label(relation.name)[nodes_by_id]]]))
        else:
            is_wanted = np.array([name == relation.name for name in topology.type_names], np.bool_)
            edges = edges_by_id[is_wanted[topology.edge_type[edges_by_id]]]
            parts.append((relation, edges, [topology.tail[edges], topology.head[edges]]))
        for nodes in parts[-1][2]:
            is_read[nodes] = True
    names, place = _node_names(snapshot, np.flatnonzero(is_read), warnings), np.cumsum(is_read) - 1
    return [
        FactColumns(
            relation,
            "graph",
            len(ends[0]),
            [
                _column(relation, kind, names.take(place[nodes]))
                for kind, nodes in zip(relation.kinds, ends, strict=True)
            ],
            edges,
        )
        for relation, edges, ends in parts
    ]


def _node_names(snapshot: Snapshot, nodes: Array, warnings: list[str]) -> pa.Array:
    """Keys as text. Nodes that their keys do not tell apart go by element id, or they would merge."""
    parts = [
        part.cast(pa.large_string()) for part in snapshot.keys.take(nodes).parts if part.type in _KEY_TYPES
    ]
    keys = pc.coalesce(*parts) if parts else pa.nulls(len(nodes), pa.large_string())
    if not keys.null_count and len(pc.unique(keys)) == len(keys):
        return keys
    element_ids = snapshot.topology.node_ids.take(nodes).cast(pa.large_string())
    counts = pc.value_counts(keys)
    shared = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    is_unclear = pc.or_(keys.is_null(), pc.is_in(keys, shared))
    while (clashes := pc.and_not(pc.is_in(keys, element_ids.filter(is_unclear)), is_unclear)).true_count:
        is_unclear = pc.or_(is_unclear, clashes)
    warnings.append(
        f"{is_unclear.true_count:,} nodes lack the key `{snapshot.key}` or share it, so they go by their element ids."
    )
    return pc.if_else(is_unclear, element_ids, keys)


def _column(relation: Relation, kind: str, names: pa.Array) -> pa.Array:
    if kind == "symbol":
        return names
    row = numbers = whole_numbers(names)
    if not isinstance(numbers, int):
        # "030" is another key than 30.
        row = int(pc.index(pc.equal(numbers.cast(pa.large_string()), names), False).as_py())
        if row < 0:
            return numbers
    raise relation.place.error(
        f"`{relation.name}` is read as numbers, but has the node {names[row].as_py()!r:.100}. "
        "Use the type symbol, and put keys in double quotes"
    )
