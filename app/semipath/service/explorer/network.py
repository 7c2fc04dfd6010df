"""What the page draws, as columns: a map or a part of it, and where nodes have no places, just the answer."""

import re
import secrets
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from semipath.arrays import Array
from semipath.control import Control
from semipath.errors import NodeNotFound
from semipath.graph.derived import Kind
from semipath.graph.overlay import rows_by_id
from semipath.graph.selectors import listed, select, selector_needs
from semipath.graph.snapshot import ElementIds, Snapshot, Topology
from semipath.graph.source import Graph, Needs, Preview, source_of
from semipath.language.fields import Model, NodeMatch, Selector
from semipath.service.explorer.coordinates import COORDINATE_PROPERTIES, coordinates_of
from semipath.service.explorer.names import among, names_of, naming_needs, naming_parts
from semipath.service.explorer.spreading import hub, spread, users_edges

MOST_NODES = 30_000
MOST_EDGES = 150_000
NEIGHBOURHOOD = 12_000
_MOST_ENDS = 600
_MOST_DESCRIBED = 500
_PROPERTIES_SHOWN = 3
_LONGEST_DETAIL = 32


class Ends(Model):
    source: Selector | list[Selector] | None = None
    target: Selector | list[Selector] | None = None


class NetworkRequest(Ends):
    """A neighbourhood holds the ends, and those of the element ids `relationships` and `nodes` that exist.

    `held` is the version of a drawing that the page would keep, if it is still the graph's.
    """

    relationships: list[str] = Field(default_factory=list, max_length=MOST_NODES)
    nodes: list[str] = Field(default_factory=list, max_length=MOST_NODES)
    held: str | None = None


class _Version:
    nbytes = 0

    def __init__(self) -> None:
        self.text = secrets.token_hex(8)


_VERSION = Kind[_Version]("a drawing's version", is_lasting=True)


def network(graph: Graph, request: NetworkRequest, control: Control) -> dict[str, Any]:
    """`ends` has the element ids that the source matches, and those of the target."""
    sides = listed(request.source), listed(request.target)
    properties, labels = selector_needs(sides[0] + sides[1])
    naming, known = naming_needs(graph, control)
    placing = among(COORDINATE_PROPERTIES, known)
    needs = Needs(
        node_properties=properties.union(naming.node_properties, placing), labels=labels | naming.labels
    )
    others = [NodeMatch(element_id=node) for node in request.nodes]
    wanted = Preview([*sides[0], *sides[1], *others], request.relationships, NEIGHBOURHOOD if placing else 0)
    snapshot = source_of(graph).preview(needs, wanted, control)
    columns = [*naming_parts(snapshot), *map(snapshot.node_properties.get, placing)]
    # A new version makes the page describe the graph again, which scans it. So for a part only new names bring one.
    version = str(hash(snapshot.catalog))
    if not snapshot.is_part:
        version += snapshot.topology.derived.get(_VERSION, None, tuple(columns), _Version, control).text
    ends = [_matched(snapshot, side, control) for side in sides]
    named = [*ends, found_ids(snapshot.topology.node_ids, request.nodes)]
    is_held = request.held == version and not snapshot.is_part
    return {
        "version": version,
        "ends": [snapshot.topology.node_ids.take(nodes).to_pylist() for nodes in ends],
        "drawing": None if is_held else _drawing(snapshot, named, request.relationships, control),
    }


def _matched(snapshot: Snapshot, selectors: list[Selector], control: Control) -> Array:
    try:
        return select(snapshot, selectors, control)[:_MOST_ENDS]
    except NodeNotFound:
        # The question's own answer tells of it, and the page still needs something to draw.
        return np.zeros(0, np.int32)


def _drawing(snapshot: Snapshot, ends: list[Array], edge_ids: list[str], control: Control) -> dict[str, Any]:
    topology, names, places = snapshot.topology, names_of(snapshot, control), coordinates_of(snapshot)
    edges = users_edges(topology)
    nodes: Array = rows_by_id(topology.node_ids)
    is_small = len(nodes) <= MOST_NODES and len(edges) <= MOST_EDGES and not snapshot.is_part
    whole = places is not None and is_small
    if not whole:
        wanted = found_ids(topology.edge_ids, edge_ids)
        nodes = np.unique(np.concatenate([*ends, topology.tail[wanted], topology.head[wanted]]))
        if places is None:
            edges = np.unique(wanted)
        else:
            seeds = nodes if len(nodes) else np.array([hub(topology)])
            nodes = spread(topology, seeds, len(seeds) + NEIGHBOURHOOD, True, control)
            edges = np.union1d(_among_nodes(topology, nodes, edges), wanted)
    row_of = np.zeros(topology.node_count, np.int32)
    row_of[nodes] = np.arange(len(nodes))
    return {
        "whole": whole,
        "name_property": next(iter(names.columns))
        if len(names.columns) == 1 and not snapshot.is_part
        else None,
        "keys_are_unique": names.keys_are_unique,
        "node_ids": compact_ids(topology.node_ids, nodes),
        "names": names.names.take(nodes).to_pylist(),
        "labels": None if places is not None else list(map(names.label, nodes.tolist())),
        "keys": names.keys.take(nodes).to_pylist(),
        "captions": None if places is not None else names.captions.take(nodes).to_pylist(),
        "distinctions": names.distinctions.take(nodes).to_pylist(),
        "places": None
        if places is None
        else [pa.array(axis[nodes], from_pandas=True).to_pylist() for axis in places],
        "edge_ids": compact_ids(topology.edge_ids, edges),
        "tails": row_of[topology.tail[edges]].tolist(),
        "heads": row_of[topology.head[edges]].tolist(),
        "types": topology.edge_type[edges].tolist(),
        "type_names": topology.type_names,
    }


class DetailsRequest(Model):
    relationships: list[str] = Field(max_length=_MOST_DESCRIBED)


def details(graph: Graph, request: DetailsRequest, control: Control) -> dict[str, str]:
    """For each of the relationships, the few properties that best tell it from the others, as text."""
    found = source_of(graph).relationship_properties(request.relationships, control)
    texts = {key: {name: _brief(value) for name, value in own.items()} for key, own in found.items()}
    variety = Counter(name for name, _ in {item for own in texts.values() for item in own.items()})
    ranked = sorted(variety, key=lambda name: (-variety[name], name))
    shown = {
        key: sorted([name for name in ranked if name in own][:_PROPERTIES_SHOWN])
        for key, own in texts.items()
    }
    return {
        key: ", ".join(f"{name} {texts[key][name]}" for name in names)
        for key, names in shown.items()
        if names
    }


def _brief(value: Any) -> str:
    """A time loses the zeros after its seconds."""
    text = re.sub(r"(?<=:\d\d)(\.\d*?)0*(?=[+Z-]|$)", lambda part: part[1].rstrip("."), str(value))
    text = text.lower() if isinstance(value, bool) else text
    return text if len(text) <= _LONGEST_DETAIL else f"{text[: _LONGEST_DETAIL - 1]}…"


def compact_ids(ids: ElementIds, rows: Array) -> dict[str, Any]:
    """Each element id is the prefix and one of the endings, which are text since JavaScript rounds long numbers."""
    if ids.texts is None:
        return {"prefix": ids.prefix, "endings": list(map(str, ids.numbers[rows].tolist()))}
    return {"prefix": "", "endings": ids.take(rows).to_pylist()}


def found_ids(ids: ElementIds, element_ids: Iterable[str]) -> Array:
    return np.array([row for row in map(ids.find, element_ids) if row is not None], np.int64)


def _among_nodes(topology: Topology, nodes: Array, edges: Array) -> Array:
    """Of too many, those among the earliest nodes."""
    place = np.full(topology.node_count, len(nodes))
    place[nodes] = np.arange(len(nodes))
    later_end = np.maximum(place[topology.tail[edges]], place[topology.head[edges]])
    inside = np.flatnonzero(later_end < len(nodes))
    return edges[inside[np.argsort(later_end[inside], kind="stable")[:MOST_EDGES]]]
