"""An index that is repaired after commits is the one that would have been built, and redoes little."""

import random
from itertools import product
from math import inf

import networkx as nx
import numpy as np
import pytest

import semipath
from semipath.control import Control
from semipath.graph.overlay import Commit, committed
from semipath.graph.source import MemoryGraph
from semipath.product import costs
from semipath.store.reading.merging import successor
from tests.index.test_index import ask_until, index_of
from tests.support.graphs import graph_of, grid_edges, values_by_pair


def changed(chance, roads, numbers):
    """Changes `roads`, which are by number, and returns the commit's fields.

    New ones run beside old ones, or are loops.
    """
    commit = {"deleted_edges": [], "created_edges": {}, "edge_properties": {"w": {}}}
    for number in chance.sample(sorted(roads), chance.randint(1, 3)):
        tail, head, _ = roads[number]
        if (kind := chance.random()) < 0.3 and len(roads) > 4:
            commit["deleted_edges"].append(number)
            del roads[number]
            continue
        if kind < 0.6:
            tail, head = chance.choice([(tail, head), (head, tail), (tail, tail)])
            commit["created_edges"][number := next(numbers)] = (tail, head, "R")
        roads[number] = (tail, head, chance.choice([0, 1, 2, 50, chance.randrange(20)]))
        commit["edge_properties"]["w"][number] = roads[number][2]
    return commit


def with_stranger(chance, commit, nodes, numbers):
    """Adds a node that no road touches, perhaps with a relationship of another type."""
    node = next(numbers)
    if chance.random() < 0.5:
        commit["created_edges"][next(numbers)] = (node, chance.choice(nodes), "OTHER")
    return commit | {"created_nodes": [node], "node_properties": {"id": {node: node}}}, [*nodes, node]


def both_ways(roads, undirected):
    back = [(head, tail, cost) for tail, head, cost in roads.values() if undirected and head != tail]
    return [*roads.values(), *back]


def distances(arcs, nodes, is_plus):
    """`R+` is one step and then `R*`."""
    network = nx.MultiDiGraph()
    network.add_nodes_from(nodes)
    network.add_weighted_edges_from(arcs)
    rows, least = dict(nx.all_pairs_dijkstra_path_length(network)), {}
    for tail, head, cost in arcs if is_plus else [(node, node, 0) for node in nodes]:
        for target, rest in rows[head].items():
            least[tail, target] = min(least.get((tail, target), inf), cost + rest)
    return least


def shares(arcs, nodes, is_plus):
    """The sums of all walks, where a road passes on a 4,000th of its cost."""
    matrix = np.zeros((len(nodes), len(nodes)))
    for tail, head, cost in arcs:
        matrix[nodes.index(tail), nodes.index(head)] += cost / 4000
    sums = term = matrix if is_plus else np.eye(len(nodes))
    for _ in range(len(nodes) + 20):
        sums = sums + (term := term @ matrix)
    return {(nodes[a], nodes[b]): sums[a, b] for a, b in np.argwhere(sums > 0)}


def shapes(chance, nodes):
    """Each way in which an index answers, with the pairs that it is asked for."""
    some, one = chance.sample(nodes, min(len(nodes), 12)), chance.choice(nodes)
    pairs = [(node, chance.choice([node, one])) for node in some]
    yield {}, None
    yield {"source": some, "target": some}, set(product(some, some))
    yield {"source": [one, nodes[-1]]}, set(product([one, nodes[-1]], nodes))
    yield {"target": [one, nodes[-1]]}, set(product(nodes, [one, nodes[-1]]))
    yield {"source": one, "target": nodes}, set(product([one], nodes))
    yield {"pairs": pairs}, set(pairs)


@pytest.mark.parametrize("seed", range(12))
def test_costs_walks_and_sums_equal_plain_algebra_along_a_tree_of_commits(seed, monkeypatch):
    chance, numbers = random.Random(seed), iter(range(1000, 9000))
    count, is_plus = chance.choice([6, 25, 49]), seed % 4 != 0
    edges = [
        edge for edge in grid_edges(int(count**0.5), lambda: chance.randrange(20)) if chance.random() < 0.8
    ]
    edges += [(chance.randrange(count), "R", chance.randrange(count), 9) for _ in range(6)]
    fields = {
        "weight": "w",
        "algorithm": "index",
        "undirected": seed % 3 == 0,
        "pattern": "R+" if is_plus else "R*",
    }
    summed = fields | {"semiring": "real", "weight": "w / 4000.0"}
    monkeypatch.setattr(costs, "MOST_SHARE_REPAIRED", inf)
    monkeypatch.setattr(costs, "MOST_CHANGES_UNSTORED", chance.choice([0, 64]))

    roads = {number: (tail, head, cost) for number, (tail, _, head, cost) in enumerate(edges)}
    nodes = list(range(count + 2))
    states, repairs = [(graph_of(edges, nodes)._whole, roads, nodes)], 0
    semipath.provenance(MemoryGraph(states[0][0]), source=0, target=1, **fields)
    for _ in range(8):
        snapshot, roads, nodes = chance.choice(states[-3:])
        commit = changed(chance, roads := dict(roads), numbers)
        if chance.random() < 0.5:
            commit, nodes = with_stranger(chance, commit, nodes, numbers)
        graph = MemoryGraph(snapshot := committed(snapshot, Commit(**commit)))
        states.append((snapshot, roads, nodes))
        arcs = both_ways(roads, fields["undirected"])
        least, sums = distances(arcs, nodes, is_plus), shares(arcs, nodes, is_plus)
        for ends, pairs in shapes(chance, nodes):
            for asked, values, zero in ((fields, least, inf), (summed, sums, 0)):
                expected = {pair: value for pair, value in values.items() if pairs is None or pair in pairs}
                expected = dict.fromkeys(pairs if "pairs" in ends else (), zero) | expected
                found = values_by_pair(semipath.provenance(graph, **ends, **asked))
                assert found == pytest.approx(expected, rel=1e-9, abs=0), (ends, asked)
        walked = [*chance.sample(sorted(least), 2), *(pair for pair in least if pair[0] == pair[1])]
        for row in semipath.provenance(graph, pairs=walked, paths=True, **fields).results:
            [path] = row["paths"]
            taken = [roads[int(step["element_id"][1:])] for step in path["relationships"]]
            assert (path["nodes"][0], path["nodes"][-1]) == (row["source"], row["target"])
            assert sum(road[2] for road in taken) == row["value"] and len(taken) >= is_plus
        index = index_of(graph, **fields)
        repairs += index.vertices_eliminated < len(index.built.shortcuts.vertex_at)
    assert repairs >= 3 or count == 6


@pytest.mark.parametrize("seed", range(8))
def test_counts_under_one_or_more_steps_equal_those_of_no_index(seed):
    """Few roads lead back, so that some counts are finite and some are not."""
    chance, numbers, nodes = random.Random(seed), iter(range(1000, 9000)), list(range(16))
    ends = [sorted(chance.sample(range(14), 2), reverse=chance.random() < 0.05) for _ in range(22)]
    roads = {number: (*pair, 1) for number, pair in enumerate(ends)}
    snapshot = graph_of([(tail, "R", head, 1) for tail, head in ends], nodes)._whole
    for _ in range(4):
        semipath.provenance(
            graph := MemoryGraph(snapshot), source=0, target=1, pattern="R+", algorithm="index"
        )
        for asked, _ in shapes(chance, nodes):
            indexed, plain = (
                semipath.provenance(graph, **asked, pattern="R+", semiring="counting", algorithm=name)
                for name in ("index", "topological")
            )
            assert (indexed.results, indexed.warnings) == (plain.results, plain.warnings)
        commit, nodes = with_stranger(chance, changed(chance, roads, numbers), nodes, numbers)
        snapshot = committed(snapshot, Commit(**commit))


@pytest.mark.parametrize(
    ("indexed", "asked", "value"),
    [({"pattern": "(A|B)*"}, {"pattern": "A* (B C)?", "target": 2}, 0),
     ({"pattern": "A*"}, {"pattern": "A* C", "target": 1}, 0),
     ({"pattern": "(L|^L)*"}, {"pattern": "L+", "undirected": True, "target": 0}, 1 / 3),
     ({"pattern": "L*", "undirected": True}, {"pattern": "(L|^L)+", "target": 0}, 1)],
)  # fmt: skip
def test_an_index_lends_its_arcs_only_to_patterns_that_take_the_same_steps(indexed, asked, value):
    graph = graph_of([(0, "A", 1, 1), (1, "B", 2, 1), (0, "L", 0, 0.25)])
    semipath.provenance(graph, source=0, target=1, weight="w", algorithm="index", **indexed)
    answer = semipath.provenance(graph, source=0, weight="w", semiring="real", algorithm="index", **asked)
    assert answer.value == pytest.approx(value)


@pytest.fixture(params=["R*", "R+"])
def city(request):
    """Most of its nodes are on no road."""
    chance, fields = random.Random(7), {"source": 3, "weight": "w", "pattern": request.param}
    graph = graph_of([*grid_edges(40, lambda: chance.randint(1, 20)), (5000, "OTHER", 3, 1)], range(8000))
    semipath.provenance(graph, target=1, algorithm="index", **fields)
    return graph, fields


STRANGER = Commit(
    created_nodes=[8000], created_edges={9000: (8000, 3, "NEW")}, node_properties={"id": {8000: 8000}}
)
COMMITS = [Commit(edge_properties={"w": {700: 19}}), Commit(deleted_edges=[700]), STRANGER, Commit([7000])]


@pytest.mark.parametrize("commit", COMMITS)
def test_after_a_commit_pairs_are_guided_and_whole_rows_get_a_repaired_index(city, commit):
    before, fields = city
    assert semipath.provenance(before, **fields).plan["algorithm"] == "index"
    original, graph = index_of(before, **fields), MemoryGraph(committed(before._whole, commit))
    pair, first = semipath.provenance(graph, target=1500, **fields), semipath.provenance(graph, **fields)
    later = ask_until(
        lambda: semipath.provenance(graph, **fields), lambda answer: answer.plan["algorithm"] == "index"
    )
    assert (pair.plan["algorithm"], first.plan["algorithm"]) == ("guided", "dijkstra")
    assert first.results == later.results and pair.value == values_by_pair(first)[3, 1500]
    repaired = index_of(graph, **fields)
    assert repaired.built.shortcuts.tree is original.built.shortcuts.tree
    assert repaired.vertices_eliminated < 160 and original.vertices_eliminated == 1600


def test_whole_rows_get_their_index_back_after_a_merge(city):
    before, fields = city
    graph = MemoryGraph(successor(committed(before._whole, STRANGER), Control()))
    later = ask_until(
        lambda: semipath.provenance(graph, **fields), lambda answer: answer.plan["algorithm"] == "index"
    )
    assert later.results == semipath.provenance(before, algorithm="dijkstra", **fields).results


@pytest.mark.parametrize(
    "change", [{"what_if": {"remove": [{"element_id": "r11"}]}}, {"pattern": "R[w < 19]+"}]
)
@pytest.mark.parametrize("target", [3, 1500])
def test_closures_and_filters_are_guided(city, change, target):
    graph, fields = city
    guided, plain = (
        semipath.provenance(graph, **fields | change, target=target, algorithm=name)
        for name in ("auto", "dijkstra")
    )
    assert (guided.plan["algorithm"], guided.value) == ("guided", plain.value)


def test_a_deleted_node_has_no_row_in_a_repaired_index():
    graph = graph_of([(0, "R", 1, 1), (1, "R", 2, 1), (0, "R", 2, 5), (2, "R", 3, 1)], range(4))
    semipath.provenance(graph, source=0, target=1, weight="w", algorithm="index")
    later = MemoryGraph(committed(graph._whole, Commit([1], [0, 1])))
    found = values_by_pair(semipath.provenance(later, weight="w", algorithm="index"))
    assert found == {(0, 0): 0, (0, 2): 5, (0, 3): 6, (2, 2): 0, (2, 3): 1, (3, 3): 0}
