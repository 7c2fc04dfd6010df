"""`properties`: the labels and some properties of each node in an answer."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from semipath.arrays import Indices
from semipath.control import paced
from semipath.engine.selectors import suggestion
from semipath.expressions.values import json_of
from semipath.graph.accents import spellings
from semipath.graph.snapshot import Snapshot

_MOST_WARNINGS = 20


def detail_warnings(snapshot: Snapshot, names: Sequence[str]) -> list[str]:
    known = snapshot.catalog.properties
    unknown = [name for name in dict.fromkeys(names) if known.isdisjoint(spellings(name))]
    return [
        f"The graph has no property {name!r:.100}{suggestion(name, known)}."
        for name in unknown[:_MOST_WARNINGS]
    ]


def labels_of(snapshot: Snapshot, nodes: Indices) -> list[list[str]]:
    labels: list[list[str]] = [[] for _ in paced(nodes)]
    for label in sorted(snapshot.labels):
        for place in paced(np.flatnonzero(snapshot.labels[label][nodes]).tolist()):
            labels[place].append(label)
    return labels


def property_of(snapshot: Snapshot, nodes: Indices, name: str) -> list[Any]:
    """As JSON holds it, and None where it is missing."""
    stored = next((own for own in spellings(name) if own in snapshot.catalog.properties), name)
    return [*map(json_of, paced(snapshot.node_column(stored).take(nodes).to_list()))]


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
