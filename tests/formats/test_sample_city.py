import random

import networkx as nx
import numpy as np
import pytest

import semipath
from semipath.formats.geography import metres
from semipath.formats.sample_city import FIRST_REQUEST, sample_city
from semipath.graph.source import MemoryGraph
from tests.formats.reading import edges, nodes


def test_the_city_is_one_plausible_network_every_time():
    city = sample_city()
    stops, links = nodes(city), edges(city)
    assert (stops, links) == (nodes(sample_city()), edges(sample_city()))
    assert len({stop["name"] for stop in stops.values()}) == len(stops) == 284
    assert {kind for _, _, kind, _ in links} == {"METRO", "TRAM", "BUS", "WALK"}
    graph = nx.DiGraph([link[:2] for link in links])
    assert len(graph) == len(stops) and nx.is_strongly_connected(graph)
    for a, b, kind, values in links:
        ends = np.array([stops[end][axis] for end in (a, b) for axis in ("lat", "lon")])
        assert values["distance"] == pytest.approx(metres(*ends), abs=2)
        assert values["time"] > 0 and 0.85 < values["open"] < 1 and ("line" in values) == (kind != "WALK")


def test_the_first_request_has_three_routes_that_never_double_back():
    [row] = semipath.provenance(MemoryGraph(sample_city()), **FIRST_REQUEST).to_json()["results"]
    routes = [[stop["id"] for stop in path["nodes"]] for path in row["paths"]]
    assert len(routes) == 3 and all(len(set(route)) == len(route) > 5 for route in routes)


def test_the_first_request_finds_routes_with_no_loop_between_any_two_stops():
    city, draw, counts = sample_city(), random.Random(1), []
    graph, stops = MemoryGraph(city), sorted(nodes(city))
    for _ in range(40):
        source, target = draw.sample(stops, 2)
        [row] = semipath.provenance(graph, **FIRST_REQUEST | {"source": source, "target": target}).results
        routes = [[stop["id"] for stop in path["nodes"]] for path in row["paths"]]
        assert all(len(set(route)) == len(route) for route in routes)
        counts.append(len(routes))
    assert counts == [3] * 40
