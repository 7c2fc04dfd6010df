"""The question that the page opens on, and the properties that it proposes."""

from collections.abc import Iterable
from math import inf
from typing import Any

import numpy as np

from semipath.control import Control
from semipath.engine.request import algorithm_names
from semipath.engine.source import Graph, Needs, source_of
from semipath.formats.sample_city import FIRST_REQUEST
from semipath.graph.snapshot import Snapshot
from semipath.patterns.parser import parse_pattern
from semipath.service.explorer.names import NAME_PROPERTIES, Names, among, known_properties, names_of
from semipath.service.explorer.spreading import hub, spread

_WEIGHTS = ("time", "travel_time", "duration", "minutes", "seconds", "cost", "weight", "distance", "length")
_PROBABILITIES = ("probability", "open", "reliability", "availability", "confidence", "p")
_NODES_TRIED = 5_000


def opening(graph: Graph, control: Control) -> dict[str, Any]:
    """`request` is the sample city's own, or else the least cost from the best-connected node to all others."""
    known = known_properties(graph, control)
    weights, probabilities = among(_WEIGHTS, known), among(_PROBABILITIES, known)
    needs = Needs(None, frozenset(weights + probabilities), frozenset(among(NAME_PROPERTIES, known)))
    snapshot = source_of(graph).snapshot(needs, control)
    names, topology = names_of(snapshot, control), snapshot.topology
    weight = _first_within(snapshot, weights, inf)
    request: dict[str, Any] = {}
    if _is_sample_city(snapshot, names, control):
        request = FIRST_REQUEST
    elif topology.edge_count:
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
    return {
        "request": request,
        "weight": weight,
        "probability": _first_within(snapshot, probabilities, 1),
        "algorithms": algorithm_names(),
    }


def _is_sample_city(snapshot: Snapshot, names: Names, control: Control) -> bool:
    ends = (FIRST_REQUEST[end]["where"] for end in ("source", "target"))
    return (
        parse_pattern(FIRST_REQUEST["pattern"], control.limits).named_types <= snapshot.catalog.types
        and _first_within(snapshot, [FIRST_REQUEST["weight"]], inf) is not None
        and all(len(names.bearers(end.get(names.property, ""))) == 1 for end in ends)
    )


def _first_within(snapshot: Snapshot, properties: Iterable[str], most: float) -> str | None:
    """The first in which every relationship holds a number from 0 to `most`."""
    for name in properties:
        numbers = snapshot.edge_column(name).numbers()
        if np.all((numbers >= 0) & (numbers <= most)):
            return name
    return None
