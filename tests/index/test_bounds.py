"""No answer differs with an index or without one, whatever was asked of it or committed since."""

import random

import networkx as nx
import pytest

import semipath
from semipath.control import Control
from semipath.graph.overlay import Commit, committed
from semipath.graph.source import MemoryGraph
from semipath.index import bounds, guided, shortcuts
from semipath.product import costs
from semipath.store.reading.merging import successor
from tests.support.graphs import graph_of, grid_edges, values_by_pair

PATTERNS = [
    ".*",
    "A*",
    ".+",
    ".[w < 7]+",
    ".[w < 7]*",
    "A* B .*",
    "(A|^B)+",
    ".{2,5}",
    "(. .)*",
    "^A* | B+",
    ".[prev IS NULL OR prev.v <= v]*",
]
SEMIRINGS = ["tropical", {"name": "top_k", "k": 4}, {"name": "top_k", "k": 3, "distinct": True}, "pareto"]


@pytest.fixture
def eager(monkeypatch):
    """Small graphs take the ways of large ones: they are guided, pause and run out of room."""
    monkeypatch.setattr(costs, "LEAST_ARCS", 0)
    monkeypatch.setattr(guided, "index_beats_search", lambda work, arcs: not costs.is_small(arcs))
    monkeypatch.setattr(costs, "index_has_paid", lambda *_: False)
    monkeypatch.setattr(costs, "repair_has_paid", lambda *_: False)
    monkeypatch.setattr(bounds, "LEAST_CLOSE_SHARE", 0)
    monkeypatch.setattr(guided, "FIRST_TURNS", 2)


def random_edges(chance, nodes):
    def cost():
        return chance.choice([0, 1, 2, 3, 5, 8, 0.1, 0.2, 0.3] if nodes % 2 else range(10))

    ends = [(chance.randrange(nodes), chance.randrange(nodes)) for _ in range(3 * nodes)]
    return [(tail, chance.choice("AAB"), head, {"w": cost(), "v": cost()}) for tail, head in ends]


def random_question(chance, nodes, edges):
    semiring = chance.choice(SEMIRINGS)
    has_two = semiring == "pareto"
    fields = {
        "source": chance.randrange(nodes), "target": chance.randrange(nodes), "pattern": chance.choice(PATTERNS),
        "semiring": semiring, "weight": ["w", "v"] if has_two else "w", "undirected": chance.random() < 0.2,
        "critical": chance.random() < 0.4,
    }  # fmt: skip
    if chance.random() < 0.5:
        removed, changed = (f"r{chance.randrange(edges)}" for _ in range(2))
        value = chance.choice([0, 1, 20, 0.25, "Infinity", 2**53 - 1])
        entry = {"element_id": changed, "value": [value, 1] if has_two else value}
        fields["what_if"] = {"remove": [{"element_id": removed}], "set": [entry]}
    if chance.random() < 0.25:
        fields["mode"] = chance.choice(["trail", "acyclic"])
        fields["pattern"] = chance.choice([".{2,5}", "A[w < 7]* B" if semiring == "tropical" else "A{0,4}"])
    if chance.random() < 0.3:
        fields["within"] = [chance.randrange(15), chance.randrange(15)] if has_two else chance.randrange(15)
    return fields


def outcome(graph, fields):
    try:
        answer = semipath.provenance(graph, **fields)
    except semipath.InvalidRequest as error:
        return str(error), None
    critical = {entry["element_id"]: entry["value"] for entry in answer.critical or ()}
    return (answer.value, answer.warnings, critical), answer.plan["algorithm"]


def random_commit(chance, snapshot):
    nodes, edges = (
        ids.numbers[ids.live_rows()].tolist()
        for ids in (snapshot.topology.node_ids, snapshot.topology.edge_ids)
    )
    node, first = max(nodes) + 1, int(snapshot.topology.edge_ids.numbers.max()) + 1
    ends = [(chance.choice(nodes), node), (node, chance.choice(nodes)), chance.sample(nodes, 2)]
    created = {first + place: (*pair, chance.choice("AB")) for place, pair in enumerate(ends)}
    costs = {number: chance.choice([0, 1, 2, 9, 9, 9, 9, -1]) for number in [*created, chance.choice(edges)]}
    return Commit(
        deleted_edges=[chance.choice(edges)], created_nodes=[node], created_edges=created,
        node_properties={"id": {node: node}}, edge_properties={"w": costs, "v": dict.fromkeys(created, 1)},
    )  # fmt: skip


@pytest.mark.parametrize("seed", range(12))
def test_values_errors_and_warnings_are_those_of_plain_searches(seed, eager, monkeypatch):
    chance = random.Random(seed)
    nodes = chance.randrange(4, 16)
    edges = random_edges(chance, nodes)
    plain, indexed = (graph_of(edges, range(nodes))._whole for _ in range(2))
    indexed_as = {"pattern": ".+" if seed % 2 else ".*", "weight": "w", "algorithm": "index"}
    semipath.provenance(MemoryGraph(indexed), source=0, target=1, **indexed_as)
    for turn in range(4):
        used = set()
        for _ in range(14):
            fields = random_question(chance, nodes, len(edges))
            with monkeypatch.context() as unguided:
                unguided.setattr(costs, "LEAST_ARCS", 10**9)
                expected, algorithm = outcome(MemoryGraph(plain), fields)
            assert algorithm != "guided"
            found, algorithm = outcome(MemoryGraph(indexed), fields)
            assert found == expected, fields
            if "mode" not in fields:
                assert outcome(MemoryGraph(plain), fields | {"algorithm": "guided"})[0] == expected, fields
            used.add(algorithm if fields["semiring"] != "pareto" else "")
        assert used & {"guided", None}
        commit = random_commit(chance, plain)
        plain, indexed = committed(plain, commit), committed(indexed, commit)
        if turn == 1:
            plain, indexed = successor(plain, Control()), successor(indexed, Control())


@pytest.fixture(scope="module")
def city():
    chance = random.Random(7)
    edges = grid_edges(40, lambda: {"w": chance.randint(1, 20), "v": chance.randint(1, 20)})
    graph = graph_of(edges, range(1600))
    semipath.provenance(graph, source=0, target=1, weight="w", algorithm="index")
    return graph, nx.DiGraph((tail, head, values) for tail, _, head, values in edges)


def test_a_filtered_route_is_guided_and_equals_networkx(city):
    graph, network = city
    answer = semipath.provenance(graph, source=41, target=1550, weight="w", pattern=".[v < 19]*", paths=True)
    open_roads = nx.subgraph_view(network, filter_edge=lambda *road: network.edges[road]["v"] < 19)
    route = [node["id"] for node in answer.results[0]["paths"][0]["nodes"]]
    assert (answer.plan["algorithm"], route[0], route[-1]) == ("guided", 41, 1550)
    assert (
        answer.value
        == nx.path_weight(open_roads, route, "w")
        == nx.dijkstra_path_length(open_roads, 41, 1550, "w")
    )


@pytest.mark.parametrize("fields", [{"weight": "v"}, {}, {"weight": "w", "semiring": "widest"}])
def test_an_index_of_other_costs_guides_nothing(city, fields):
    assert semipath.provenance(city[0], source=0, target=99, **fields).plan["algorithm"] == "dijkstra"


def test_a_node_that_goes_moves_the_rows_and_the_index_still_guides(city):
    graph, network = city
    topology, network = graph._whole.topology, network.copy()
    roads = ((topology.tail == 45) | (topology.head == 45)).nonzero()[0].tolist()
    network.remove_node(45)
    merged = MemoryGraph(successor(committed(graph._whole, Commit([45], roads)), Control()))
    answer = semipath.provenance(merged, source=4, target=1400, weight="w")
    assert (answer.plan["algorithm"], answer.value) == (
        "guided",
        nx.dijkstra_path_length(network, 4, 1400, "w"),
    )


def test_the_index_after_a_commit_needs_no_new_order(city, monkeypatch):
    graph, network = city
    network = network.copy()
    network.remove_edge(0, 1)
    network.add_weighted_edges_from([(0, 1600, 1), (1600, 777, 2)], "w")
    commit = Commit(
        deleted_edges=[0], created_nodes=[1600], created_edges={9000: (0, 1600, "R"), 9001: (1600, 777, "R")},
        node_properties={"id": {1600: 1600}}, edge_properties={"w": {9000: 1, 9001: 2}},
    )  # fmt: skip
    overlay = committed(graph._whole, commit)
    monkeypatch.setattr(shortcuts, "elimination_places", None)
    for snapshot in (overlay, successor(overlay, Control())):
        answer = semipath.provenance(MemoryGraph(snapshot), source=0, weight="w", algorithm="index")
        found = {target: value for (_, target), value in values_by_pair(answer).items()}
        assert found == nx.single_source_dijkstra_path_length(network, 0, weight="w")


def test_tables_and_whole_rows_come_from_the_index(city):
    graph, network = city
    sources, targets = list(range(3, 1600, 400)), list(range(0, 1600, 9))
    distances = {
        source: nx.single_source_dijkstra_path_length(network, source, weight="w") for source in sources
    }
    for asked, wanted in ((targets, targets), (None, range(1600))):
        answer = semipath.provenance(graph, source=sources, target=asked, weight="w")
        expected = [((source, target), distances[source][target]) for source in sources for target in wanted]
        assert (answer.plan["algorithm"], list(values_by_pair(answer).items())) == ("index", expected)
    assert semipath.provenance(graph, source=3, weight="w", within=9).plan["algorithm"] == "dijkstra"


def test_sources_that_reach_little_are_searched_though_there_is_an_index():
    graph = graph_of([(node, "R", node + 1, 1) for node in range(8000) if node % 4])
    semipath.provenance(graph, source=1, target=2, algorithm="index")
    assert semipath.provenance(graph, source=1).plan["algorithm"] == "dijkstra"


@pytest.mark.parametrize("pattern", [".*", "A+", "A* B", "^A* | B+"])
def test_a_table_of_a_graph_in_pieces_equals_searches(pattern):
    chance = random.Random(pattern)
    edges = [edge for edge in random_edges(chance, 300) if (edge[0] < 200) == (edge[2] < 200)]
    graph = graph_of(edges, range(300))
    fields = {
        "source": list(range(0, 300, 2)),
        "target": list(range(0, 300, 3)),
        "weight": "w",
        "pattern": pattern,
    }
    indexed, searched = (semipath.provenance(graph, **fields, algorithm=own) for own in ("index", "dijkstra"))
    assert list(values_by_pair(indexed).items()) == list(values_by_pair(searched).items())


def test_with_no_index_a_pair_s_many_best_are_guided_by_a_search_from_the_target():
    chance = random.Random(3)
    graph = graph_of(grid_edges(40, lambda: chance.randint(1, 20)), range(1600))
    fields = {
        "source": 5,
        "target": 1500,
        "weight": "w",
        "semiring": {"name": "top_k", "k": 8},
        "paths": True,
    }
    found, plain = (semipath.provenance(graph, **fields, algorithm=name) for name in ("auto", "mohri"))
    assert found.plan["algorithm"] == "guided" and found.value == plain.value
    assert [walk["value"] for walk in found.results[0]["paths"]] == plain.value
