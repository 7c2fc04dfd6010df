"""What the page opens on: a question or the schema, and the properties that it proposes."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from semipath.control import Control
from semipath.formats import sample_access, sample_payments
from semipath.formats.sample_city import FIRST_REQUEST
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, Preview, source_of
from semipath.language.patterns.parser import parse_pattern
from semipath.query.request import algorithm_names
from semipath.service.explorer.coordinates import COORDINATE_PROPERTIES, coordinates_of
from semipath.service.explorer.names import Names, among, names_of, naming_needs
from semipath.service.explorer.spreading import hub, spread, users_edges

_MOST_LINKS = 60


def schema_of(snapshot: Snapshot, names: Names) -> dict[str, Any]:
    """A node counts under its rarest label. `busiest` selects the node from which the most of a link's kind lead."""
    topology, width = snapshot.topology, len(names.labels)
    edges = users_edges(topology)
    tails, heads = topology.tail[edges], topology.head[edges]
    kinds = (topology.edge_type[edges].astype(np.int64) * width + names.label_of[tails]) * width
    kinds += names.label_of[heads]
    found, counts = np.unique(kinds, return_counts=True)
    links = []
    for place in np.argsort(-counts, kind="stable")[:_MOST_LINKS]:
        kind = int(found[place])
        links.append(
            {
                "type": topology.type_names[kind // width // width],
                "tail": kind // width % width,
                "head": kind % width,
                "count": int(counts[place]),
                "busiest": names.selector(snapshot, int(np.bincount(tails[kinds == kind]).argmax())),
            }
        )
    sizes = np.bincount(names.label_of[topology.nodes()], minlength=width).tolist()
    return {
        "labels": [{"name": name, "count": count} for name, count in zip(names.labels, sizes, strict=True)],
        "links": links,
        "links_left_out": len(found) - len(links),
        "is_sampled": snapshot.is_part,
    }


def _scale_up(schema: dict[str, Any], labels: Mapping[str, int], types: Mapping[str, int]) -> None:
    """From a sample to the whole graph. Each type's count is divided among its links as in the sample."""
    sampled: Counter[str] = Counter()
    for link in schema["links"]:
        sampled[link["type"]] += link["count"]
    for link in schema["links"]:
        link["count"] = round(types.get(link["type"], 0) * link["count"] / sampled[link["type"]])
    for label in schema["labels"]:
        label["count"] = labels.get(label["name"], label["count"])


_WEIGHTS = ("time", "travel_time", "duration", "minutes", "seconds", "cost", "weight", "distance", "length")
_PROBABILITIES = ("probability", "open", "reliability", "availability", "confidence", "p")
_NODES_TRIED = 5_000


def opening(graph: Graph, control: Control) -> dict[str, Any]:
    """`request` is the sample city's own, or else the least cost from the best-connected node to all others.

    Only a graph that is no map has a `schema`, and the page then opens on that.
    """
    naming, known = naming_needs(graph, control)
    weights, probabilities = among(_WEIGHTS, known), among(_PROBABILITIES, known)
    needs = replace(
        naming,
        types=None,
        edge_properties=frozenset(weights + probabilities),
        node_properties=naming.node_properties.union(among(COORDINATE_PROPERTIES, known)),
    )
    snapshot = source_of(graph).preview(needs, Preview(overview=True), control)
    names, topology = names_of(snapshot, control), snapshot.topology
    weight = _first_within(snapshot, weights, inf)
    request: dict[str, Any] = {}
    if _is_sample_city(snapshot, names, control):
        request = FIRST_REQUEST
    elif len(users_edges(topology)):
        source = hub(topology)
        forwards, either_way = (
            len(spread(topology, np.array([source]), _NODES_TRIED, undirected, control))
            for undirected in (False, True)
        )
        request = {
            "source": names.selector(snapshot, source),
            "weight": weight,
            # An undirected file has one relationship an edge, and little is reached forwards.
            "undirected": 2 * forwards < either_way,
        }
    ready = [
        question
        for sample, kind in ((sample_payments, "PAID"), (sample_access, "HAS_SESSION"))
        if kind in snapshot.catalog.types and all(map(names.has_one, sample.NAMES_ASKED_FOR))
        for question in sample.READY_QUESTIONS.items()
    ]
    schema = schema_of(snapshot, names) if coordinates_of(snapshot) is None else None
    if schema and snapshot.is_part:
        _scale_up(schema, *source_of(graph).counts(control))
    return {
        "request": request,
        "schema": schema,
        "ready": ready,
        "weight": weight,
        "probability": _first_within(snapshot, probabilities, 1),
        "properties": sorted(known),
        "labels": sorted(snapshot.catalog.labels),
        "algorithms": algorithm_names(),
    }


def _is_sample_city(snapshot: Snapshot, names: Names, control: Control) -> bool:
    return (
        parse_pattern(FIRST_REQUEST["pattern"], control.limits).named_types <= snapshot.catalog.types
        and _first_within(snapshot, [FIRST_REQUEST["weight"]], inf) is not None
        and "name" in names.columns
        and all(names.has_one(FIRST_REQUEST[end]["where"]["name"]) for end in ("source", "target"))
    )


def _first_within(snapshot: Snapshot, properties: Iterable[str], most: float) -> str | None:
    """The first in which every relationship holds a number from 0 to `most`."""
    for name in properties:
        numbers = snapshot.edge_column(name).numbers()[snapshot.topology.edge_ids.live_rows()]
        if np.all((numbers >= 0) & (numbers <= most)):
            return name
    return None
