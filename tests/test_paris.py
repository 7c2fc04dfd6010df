"""The main job on a real network: Paris in Neo4j, over REST, against searches written out by hand."""

import csv
import heapq
import operator
from collections import defaultdict

import networkx as nx
import pytest

import semipath
from semipath.formats.reader import read_snapshot
from semipath.store.loading.loader import load_snapshot
from tests.support.graphs import values_by_pair
from tests.support.service_fixtures import running_service

PATTERN = "WALK? METRO+ (WALK METRO+)*"
MOVES = {
    ("start", "WALK"): "walked",
    ("start", "METRO"): "riding",
    ("walked", "METRO"): "riding",
    ("riding", "METRO"): "riding",
    ("riding", "WALK"): "walked",
}
SOURCE, TARGET = "1", "30"


@pytest.fixture(scope="module")
def links(data):
    with (data / "paris/edges.csv").open(encoding="utf-8") as file:
        return [(row["source"], row["type"], row["target"], int(row["time"])) for row in csv.DictReader(file)]


@pytest.fixture(scope="module")
def service(stock_server, data):
    with semipath.connect(stock_server.empty().uri, stock_server.auth) as graph:
        load_snapshot(graph, read_snapshot(data / "paris/edges.csv", data / "paris/nodes.csv"))
        with running_service(graph) as client:
            yield client


def product(links):
    arcs = defaultdict(list)
    for tail, kind, head, time in links:
        for (state, wanted), following in MOVES.items():
            if kind == wanted:
                arcs[tail, state].append(((head, following), time))
    return arcs


def least_costs(links, k, combine=operator.add):
    arcs, costs, queue = product(links), defaultdict(list), [(0, (SOURCE, "start"))]
    while queue:
        cost, vertex = heapq.heappop(queue)
        if len(costs[vertex]) < k:
            costs[vertex].append(cost)
            for following, time in arcs[vertex]:
                heapq.heappush(queue, (combine(cost, time), following))
    return {stop: found for (stop, state), found in costs.items() if state == "riding"}


def least_cost(links, combine=operator.add):
    return {stop: cost for stop, [cost] in least_costs(links, 1, combine).items()}


def counts(links):
    graph = nx.MultiDiGraph((tail, head) for tail, arcs in product(links).items() for head, _ in arcs)
    start = (SOURCE, "start")
    graph = graph.subgraph({start} | nx.descendants(graph, start)).copy()
    on_cycle = {
        vertex for part in nx.strongly_connected_components(graph) if len(part) > 1 for vertex in part
    }
    walks = {vertex: "Infinity" for layer in nx.bfs_layers(graph, on_cycle) for vertex in layer}
    for vertex in nx.topological_sort(graph.subgraph(graph.nodes - walks.keys())):
        walks[vertex] = (vertex == start) + sum(walks[tail] for tail, _ in graph.in_edges(vertex))
    return {stop: count for (stop, state), count in walks.items() if state == "riding"}


def ask(service, **fields):
    response = service.post("/provenance", json={"source": SOURCE, "pattern": PATTERN, **fields})
    assert response.status_code == 200, response.text
    return response.json()


@pytest.mark.parametrize(
    ("semiring", "weight", "oracle"),
    [
        ("boolean", None, lambda links: dict.fromkeys(least_cost(links), True)),
        ("tropical", "time", least_cost),
        ("security", "time", lambda links: least_cost(links, max)),
        ({"name": "top_k", "k": 3}, "time", lambda links: least_costs(links, 3)),
        ("counting", None, counts),
    ],
    ids=["boolean", "tropical", "security", "top_k", "counting"],
)
def test_rest_equals_an_independent_search(service, links, semiring, weight, oracle):
    expected = oracle(links)
    assert len(expected) > 200
    for algorithm in ("auto", "node_elimination"):
        fields = {"semiring": semiring, "weight": weight, "algorithm": algorithm}
        rows = ask(service, **fields)["results"]
        assert {str(row["target"]["id"]): row["value"] for row in rows} == expected
        assert ask(service, target=TARGET, **fields)["value"] == expected[TARGET]


def test_counts_of_bounded_walks_are_exact_past_floats(service, links):
    level = {SOURCE: 1}
    for _ in range(90):
        following = defaultdict(int)
        for tail, kind, head, _ in links:
            if kind == "METRO" and tail in level:
                following[head] += level[tail]
        level = following
    rows = ask(service, pattern="METRO{90}", semiring="counting")["results"]
    assert {str(row["target"]["id"]): int(row["value"]) for row in rows} == level
    assert max(level.values()) > 2**64


def test_one_changed_time_changes_the_next_answer(service, stock_server, links):
    question = {"target": TARGET, "weight": "time", "paths": True}
    before = ask(service, **question)
    [path] = before["results"][0]["paths"]
    tail, head, step = *(str(node["id"]) for node in path["nodes"][:2]), path["relationships"][0]
    changed = list(links)
    changed[links.index((tail, step["type"], head, step["value"]))] = (tail, step["type"], head, 1)
    set_time = "MATCH ()-[r]->() WHERE elementId(r) = $id SET r.time = $time"
    stock_server.run(set_time, id=step["element_id"], time=1)
    after = ask(service, **question)["value"]
    stock_server.run(set_time, id=step["element_id"], time=step["value"])
    assert after == least_cost(changed)[TARGET] < before["value"]
    assert ask(service, **question)["value"] == before["value"]


def test_the_language_of_the_metro_evaluates_to_its_distances(data, links):
    graph = semipath.read_graph(data / "paris/edges.csv")
    fields = {"source": SOURCE, "pattern": PATTERN}
    distances = values_by_pair(semipath.provenance(graph, **fields, weight="time"))
    answer = semipath.provenance(graph, **fields, semiring="language")
    assert answer.evaluate("tropical", "time") == list(distances.values())
    assert {target: cost for (_, target), cost in distances.items()} == least_cost(links)
    with pytest.raises(semipath.LimitExceeded, match="SEMIPATH_MAX_EXPANSION"):
        _ = answer.results
