"""The one state of the graph that a whole batch is computed from."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from semipath.control import Control
from semipath.graph.grouping import distinct
from semipath.graph.overlay import merged_places, rows_by_id
from semipath.graph.selectors import listed, uses_label_keys
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Needs, Source
from semipath.language.fields import Selector
from semipath.product.what_if import added_ends, node_selectors
from semipath.query.prepare import Question
from semipath.query.query import Arguments
from semipath.query.request import ProvenanceRequest

# The release whose finished parts are still right. Name a later one when a wrong value in a batch is corrected.
_RIGHT_SINCE = "0.1.0"

# A fingerprint of format 1 holds these in this order, whatever their values. Other fields count where they are set.
_FORMAT_1_FIELDS = (
    "source", "target", "pairs", "pattern", "semiring", "weight", "default_weight", "undirected", "algorithm",
    "paths", "critical", "within", "what_if", "limit", "label", "where", "remove", "set", "element_id", "step",
    "value",
)  # fmt: skip
_CHANGE_NO_ROW = ("timeout", "memoize", "strict", "max_staleness")


class Pinned(Source):
    """Hands out what its one question needs of a graph, and no more: that is all a worker is sent."""

    def __init__(self, source: Source, arguments: Arguments) -> None:
        self._source, self._selectors = source, _selectors_in(arguments)
        self.is_remote = source.is_remote

    def snapshot(self, needs: Needs, control: Control) -> Snapshot:
        whole = self._source.snapshot(needs, control)
        # The rows name no node by its label's key, so those count only where they select one.
        keys = whole.label_keys if uses_label_keys(whole, self._selectors) else ()
        properties = needs.node_properties.union([whole.key], (key.name for key in keys))
        return replace(
            whole,
            label_keys=keys,
            edge_properties=_only(needs.edge_properties, whole.edge_properties),
            node_properties=_only(properties, whole.node_properties),
            labels=_only(needs.labels.union(key.label for key in keys), whole.labels),
        )

    def describe(self, control: Control) -> dict[str, Any]:
        return self._source.describe(control)


def _selectors_in(arguments: Arguments) -> list[Selector]:
    what_if = arguments.what_if
    groups = [arguments.source, arguments.target, *map(list, arguments.pairs or ()), *arguments.via]
    groups += [node_selectors(what_if), added_ends(what_if.add)] if what_if else []
    return [selector for group in groups for selector in listed(group)]


def _only(names: frozenset[str], columns: Any) -> dict[str, Any]:
    return {name: columns[name] for name in sorted(names) if name in columns}


def _as_fingerprinted(part: Any) -> Any:
    """A request as plain values, which a field that is added to its model leaves as they are."""
    if isinstance(part, list | tuple):
        return (list if isinstance(part, list) else tuple)(map(_as_fingerprinted, part))
    if not isinstance(part, BaseModel):
        return part
    given = part.model_dump(exclude_defaults=True).keys() - {*_FORMAT_1_FIELDS, *_CHANGE_NO_ROW}
    names = [name for name in _FORMAT_1_FIELDS if name in type(part).model_fields] + sorted(given)
    return {name: _as_fingerprinted(getattr(part, name)) for name in names}


def fingerprint(request: ProvenanceRequest, question: Question, control: Control) -> str:
    """Equal only where the same ranges have the same rows. The question was bound to a `Pinned` source."""
    snapshot, topology = question.snapshot, question.snapshot.topology
    digest = hashlib.sha256()

    def add(content: bytes) -> None:
        digest.update(len(content).to_bytes(8, "little") + content)

    # A snapshot may hold types that this question cannot use, and its relationships in any order.
    edges = distinct(question.binding.product.matched_steps(control) >> 1, topology.edge_count)
    edges = edges[np.argsort(topology.edge_ids.numbers[edges], kind="stable")]
    type_names = sorted(topology.type_names[code] for code in np.unique(topology.edge_type[edges]))
    places = {name: place for place, name in enumerate(type_names)}
    types = np.array([places.get(name, -1) for name in topology.type_names])[topology.edge_type[edges]]
    fields = _as_fingerprinted(request)
    names = (topology.node_ids.prefix, topology.edge_ids.prefix, type_names, list(snapshot.labels))
    # That release read `prev IS NULL` as a test of a property, so its parts of such a batch are wrong.
    is_read_anew = question.query.match is None and question.prepared.pattern is not question.query.pattern
    release = "0.2.0" if is_read_anew else _RIGHT_SINCE
    add(repr((release, fields, question.semiring.identity + question.semiring.revision, names)).encode())
    # Nodes count by their places after a merge, so that a batch can resume on an overlay or on a fresh pull.
    nodes, place_of = rows_by_id(topology.node_ids), merged_places(topology.node_ids)
    ends = (place_of[topology.tail[edges]], place_of[topology.head[edges]], topology.node_ids.numbers[nodes])
    labels = [mask[nodes] for mask in snapshot.labels.values()]
    for array in (types, topology.edge_ids.numbers[edges], *ends, *labels):
        add(array.tobytes())
    for name, column in snapshot.edge_properties.items():
        add(repr((name, column.take(edges).to_list())).encode())
    for name, column in snapshot.node_properties.items():
        add(repr((name, column.take(nodes).to_list())).encode())
    return digest.hexdigest()
