"""Rows, nodes, relationships and paths as an answer shows them, in Python's own dictionaries and lists."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices
from semipath.control import current_control, paced, pieces
from semipath.graph.names import spellings
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.values import json_of
from semipath.query.result import Result
from semipath.search.problem import Rows
from semipath.search.witnesses import Witness
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.rowwise import running_products

_MOST_STEPS_NAMED = 12
_FEW = 4


def row_entries(result: Result) -> list[dict[str, Any]]:
    """A symbolic value is written out here, which may pass the size limit."""
    rows, snapshot, query = result.solution.rows, result.question.snapshot, result.question.query
    with result.control.resumed():
        values = [result.value] if rows.values is result.solution.total else result.exported(rows.values)
        if (subject := result.subject) == "pair":
            pairs = zip(
                node_entries(snapshot, rows.sources),
                node_entries(snapshot, rows.targets),
                values,
                strict=True,
            )
            entries = [
                {"source": source, "target": target, "value": value} for source, target, value in paced(pairs)
            ]
        else:
            elements = (node_entries if subject == "node" else relationships_with_ends)(
                snapshot, rows.sources
            )
            entries = [
                {subject: own, "value": value} for own, value in paced(zip(elements, values, strict=True))
            ]
        for row, paths in enumerate(result.paths or ()):
            entries[row]["paths"] = paths
            if query.most_paths is not None:
                entries[row]["paths_truncated"] = row in result.truncated_paths
        add_details(entries, snapshot, query.properties)
        if subject == "relationship" and query.properties is not None:
            columns = {name: property_of(snapshot, rows.sources, name, True) for name in query.properties}
            for row, entry in enumerate(paced(entries)):
                entry[subject]["properties"] = {name: column[row] for name, column in columns.items()}
    return entries


def detail_columns(result: Result, rows: Rows) -> dict[str, list[Any]]:
    """What `properties` adds to a table of these rows."""
    snapshot, names, columns = result.question.snapshot, result.question.query.properties, {}
    for name in names or () if result.subject == "relationship" else ():
        columns[f"relationship.{name}"] = property_of(snapshot, rows.sources, name, True)
    for end, nodes in () if names is None else result.node_columns(rows).items():
        columns[f"{end}_labels"] = labels_of(snapshot, nodes)
        columns |= {f"{end}.{name}": property_of(snapshot, nodes, name) for name in names or ()}
    return columns


def relationship_columns(result: Result, rows: Rows) -> dict[str, pa.Array]:
    """What a table of relationships has beside their ends and values. Other tables have no such columns."""
    if result.subject != "relationship":
        return {}
    topology = result.question.snapshot.topology
    types = pa.array(topology.type_names, pa.string()).take(topology.edge_type[rows.sources])
    return {"type": types, "relationship_element_id": topology.edge_ids.take(rows.sources)}


def node_entries(snapshot: Snapshot, nodes: Array) -> list[dict[str, Any]]:
    ids = snapshot.topology.node_ids
    if len(nodes) <= _FEW:
        return [{"id": snapshot.key_of(node), "element_id": ids[node]} for node in nodes.tolist()]
    return [
        {"id": key, "element_id": element_id}
        for piece in pieces(nodes)
        for key, element_id in zip(_keys(snapshot, piece), ids.to_list(piece), strict=True)
    ]


def _keys(snapshot: Snapshot, nodes: Array) -> list[Any]:
    numbers = snapshot.integer_keys(nodes)
    return snapshot.keys_of(nodes).to_list() if numbers is None else numbers.tolist()


def relationship_entries(snapshot: Snapshot, edges: Array) -> list[dict[str, Any]]:
    topology = snapshot.topology
    ids, kinds = topology.edge_ids, topology.edge_type
    entries: list[dict[str, Any]] = [
        {"element_id": element_id, "type": topology.type_names[kind]}
        for piece in pieces(edges)
        for element_id, kind in zip(ids.to_list(piece), kinds[piece].tolist(), strict=True)
    ]
    for place in () if topology.base is None else np.flatnonzero(ids.numbers[edges] < 0).tolist():
        entries[place]["added"] = True
    return entries


def relationships_with_ends(snapshot: Snapshot, edges: Array) -> list[dict[str, Any]]:
    entries, topology = relationship_entries(snapshot, edges), snapshot.topology
    ends = (node_entries(snapshot, nodes[edges]) for nodes in (topology.tail, topology.head))
    for entry, source, target in paced(zip(entries, *ends, strict=True)):
        entry.update(source=source, target=target)
    return entries


def path_entries(
    snapshot: Snapshot, semiring: Semiring, coding: Coding, sources: Indices,
    walks: Sequence[Sequence[Witness]],
) -> list[list[dict[str, Any]]]:  # fmt: skip
    """For each row, its walks. `sources` has where its empty walk is, and `coding` is for the values of walks."""
    walks = [row if semiring.labels_chains else _each_once(row) for row in walks]
    every = [walk for row in walks for walk in row]
    if not every:
        return [[] for _ in walks]
    steps = np.concatenate([walk.steps for walk in every])
    starts = list(accumulate((len(walk.steps) for walk in every), initial=0))
    values = np.concatenate([walk.values for walk in every])
    running = running_products(coding.form, values, np.array(starts))
    relationships = relationship_entries(snapshot, steps >> 1)
    exported = (map(semiring.export_walk, coding.expand(own, current_control())) for own in (values, running))
    for entry, reverse, value, so_far in paced(
        zip(relationships, (steps & 1 == 1).tolist(), *exported, strict=True)
    ):
        entry["reversed"], entry["value"], entry["running"] = reverse, value, so_far
    arrivals = node_entries(snapshot, snapshot.topology.arrivals(steps))
    firsts, has_step = sources.repeat([*map(len, walks)]), np.diff(starts) > 0
    firsts[has_step] = snapshot.topology.arrivals(steps[np.array(starts[:-1])[has_step]] ^ 1)
    bounds = zip(node_entries(snapshot, firsts), pairwise(starts), strict=True)
    paths: list[list[dict[str, Any]]] = []
    for row in paced(walks):
        paths.append([])
        for walk, (source, (begin, end)) in zip(row, bounds, strict=False):
            value = (
                relationships[end - 1]["running"]
                if end > begin
                else semiring.export_walk(coding.semiring.one)
            )
            path = {
                "value": value,
                "nodes": [source, *arrivals[begin:end]],
                "relationships": relationships[begin:end],
            }
            paths[-1].append(path | {"dimension": walk.chain} if semiring.labels_chains else path)
    return paths


def _each_once(walks: Sequence[Witness]) -> Sequence[Witness]:
    """One walk may be the best on several chains of a lattice."""
    if not walks or walks[0].chain is None:
        return walks
    return list({walk.steps.tobytes(): walk for walk in walks}.values())


def describe_cycle(snapshot: Snapshot, steps: Indices) -> str:
    """As Cypher draws it, with the relationships' element ids."""
    arrivals = snapshot.topology.arrivals(steps)
    relationships = relationship_entries(snapshot, steps[:_MOST_STEPS_NAMED] >> 1)
    drawing = f"({snapshot.node_name(arrivals[-1])})"
    for step, node, entry in zip(steps, arrivals, relationships, strict=False):
        arrow = "<-[:{}]-" if step & 1 else "-[:{}]->"
        drawing += f"{arrow.format(entry['type'])}({snapshot.node_name(node)})"
    more = f" and {len(steps) - len(relationships)} more steps" if len(steps) > len(relationships) else ""
    return f"{drawing}{more} (element ids {', '.join(entry['element_id'] for entry in relationships)})"


_MOST_WARNINGS = 20


def labels_of(snapshot: Snapshot, nodes: Indices) -> list[list[str]]:
    labels: list[list[str]] = [[] for _ in paced(nodes)]
    for label in sorted(snapshot.labels):
        for place in paced(np.flatnonzero(snapshot.labels[label][nodes]).tolist()):
            labels[place].append(label)
    return labels


def property_of(snapshot: Snapshot, rows: Indices, name: str, of_relationships: bool = False) -> list[Any]:
    """As JSON holds it, and None where it is missing."""
    stored = next((own for own in spellings(name) if own in snapshot.catalog.properties), name)
    column = snapshot.edge_column(stored) if of_relationships else snapshot.node_column(stored)
    return [*map(json_of, paced(column.take(rows).to_list()))]


def add_details(part: Any, snapshot: Snapshot, names: Sequence[str] | None) -> None:
    """To each node in this part of an answer."""
    if names is None:
        return
    entries = list(_node_entries(part))
    rows = {
        key: snapshot.topology.node_ids.find(key) for key in paced({entry["element_id"] for entry in entries})
    }
    nodes, places = np.array(list(rows.values()), np.int32), {key: place for place, key in enumerate(rows)}
    labels, columns = labels_of(snapshot, nodes), {name: property_of(snapshot, nodes, name) for name in names}
    for entry in paced(entries):
        place = places[entry["element_id"]]
        entry["labels"] = list(labels[place])
        entry["properties"] = {name: column[place] for name, column in columns.items()}


def _node_entries(part: Any) -> Iterator[dict[str, Any]]:
    if isinstance(part, list):
        for inner in paced(part):
            yield from _node_entries(inner)
    elif isinstance(part, dict) and "id" in part and "element_id" in part:
        yield part
    elif isinstance(part, dict):
        for field, inner in part.items():
            yield from () if field in ("value", "running") else _node_entries(inner)
