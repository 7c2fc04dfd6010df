"""The one state of the graph that a whole batch is computed from."""

import hashlib
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np

from semipath.control import Control
from semipath.engine.question import Question
from semipath.engine.source import Graph, Needs
from semipath.graph.snapshot import Snapshot

VERSION = version("semipath")


class Pinned(Graph):
    """Hands out what its one question needs of a graph, and no more: that is all a worker is sent."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def _snapshot(self, needs: Needs, control: Control) -> Snapshot:
        whole = self._graph._snapshot(needs, control)
        return replace(
            whole,
            edge_properties=_only(needs.edge_properties, whole.edge_properties),
            node_properties=_only(needs.node_properties | {whole.key}, whole.node_properties),
            labels=_only(needs.labels, whole.labels),
        )

    def describe(self) -> dict[str, Any]:
        return self._graph.describe()


def _only(names: frozenset[str], columns: Any) -> dict[str, Any]:
    return {name: columns[name] for name in sorted(names) if name in columns}


def fingerprint(question: Question) -> str:
    """Equal only where the same ranges have the same rows. The question was posed on a `Pinned` graph."""
    snapshot, topology = question.snapshot, question.snapshot.topology
    digest = hashlib.sha256()

    def add(content: bytes) -> None:
        digest.update(len(content).to_bytes(8, "little") + content)

    # A snapshot may hold types that this question cannot use, and its relationships in any order.
    edges = question.weighted.product.edges
    edges = edges[np.argsort(topology.edge_ids.numbers[edges], kind="stable")]
    type_names = sorted(topology.type_names[code] for code in np.unique(topology.edge_type[edges]))
    places = {name: place for place, name in enumerate(type_names)}
    types = np.array([places.get(name, -1) for name in topology.type_names])[topology.edge_type[edges]]
    request = question.request.model_dump(exclude={"timeout", "memoize"})
    names = (topology.node_ids.prefix, topology.edge_ids.prefix, type_names, list(snapshot.labels))
    add(repr((VERSION, request, question.semiring.identity + question.semiring.revision, names)).encode())
    ends = (topology.tail[edges], topology.head[edges], topology.node_ids.numbers)
    for array in (types, topology.edge_ids.numbers[edges], *ends, *snapshot.labels.values()):
        add(array.tobytes())
    for name, column in snapshot.edge_properties.items():
        add(repr((name, column.take(edges).to_list())).encode())
    for name, column in snapshot.node_properties.items():
        add(repr((name, column.to_list())).encode())
    return digest.hexdigest()
