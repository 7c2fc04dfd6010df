"""Modes and `paths: "all"` against a listing of all paths, with ends, bounds, removals and `critical` at random."""

from collections import Counter
from itertools import islice
from random import Random

import networkx as nx
import pytest

import semipath
from tests.search.modes.brute_force import RULES, all_paths, check, random_case
from tests.support.graphs import graph_of, grid_edges


@pytest.mark.parametrize("name", RULES)
def test_values_paths_and_critical_relationships(name):
    for seed in range(80):
        check(RULES[name], Random(seed))


def test_a_polynomial_has_a_term_for_each_path():
    for seed in range(40):
        nodes, edges, request = random_case(Random(seed))
        found = all_paths(edges, nodes, request["mode"], request["pattern"], request["undirected"])
        fields = {name: request[name] for name in ("mode", "pattern", "undirected")}
        answer = semipath.provenance(
            graph_of(edges, nodes), **fields, source=0, target=1, semiring="polynomial", weight="name"
        )
        terms = {tuple(term["variables"]): term["coefficient"] for term in answer.value}
        assert terms == Counter(tuple(sorted(f"e{edge}" for edge in path.edges)) for path in found[0, 1])


def test_the_best_loopless_routes_of_a_grid_are_those_of_networkx():
    random = Random(1)
    edges = grid_edges(9, lambda: random.randint(1, 30))
    graph, peer = graph_of(edges), nx.DiGraph((tail, head, {"w": cost}) for tail, _, head, cost in edges)
    for source, target in [(0, 80), (40, 41), (8, 30)]:
        routes = islice(nx.shortest_simple_paths(peer, source, target, "w"), 60)
        answer = semipath.provenance(
            graph,
            source=source,
            target=target,
            weight="w",
            semiring={"name": "top_k", "k": 60},
            mode="acyclic",
        )
        assert answer.value == [nx.path_weight(peer, route, "w") for route in routes]
