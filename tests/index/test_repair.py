"""An index that is repaired after commits is the one that would have been built, and redoes little."""

import random

import networkx as nx
import numpy as np
import pytest

import semipath
from semipath.graph.overlay import Commit, committed
from semipath.graph.source import MemoryGraph
from semipath.index import factors, index, skeleton
from tests.search.test_index import ask_until
from tests.support.graphs import graph_of, grid_edges, values_by_pair


def changed(chance, roads, numbers):
    """Changes `roads`, which are by number, and returns the commit. New ones run beside old ones, or are loops."""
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
    return Commit(**commit)


def distances(roads, nodes, undirected):
    network = nx.MultiGraph() if undirected else nx.MultiDiGraph()
    network.add_nodes_from(range(nodes))
    network.add_weighted_edges_from(roads.values())
    return {(a, b): cost for a, row in nx.all_pairs_dijkstra_path_length(network) for b, cost in row.items()}


@pytest.mark.parametrize("seed", range(10))
def test_all_pairs_equal_networkx_along_a_tree_of_commits(seed, monkeypatch):
    chance, numbers = random.Random(seed), iter(range(1000, 9000))
    nodes = chance.choice([6, 25, 49])
    edges = grid_edges(int(nodes**0.5), lambda: chance.randrange(20))
    edges += [(chance.randrange(nodes), "R", chance.randrange(nodes), 9) for _ in range(6)]
    fields = {
        "weight": "w",
        "algorithm": "index",
        "undirected": seed % 3 == 0,
        "pattern": ".*" if seed % 2 else "R*",
    }
    monkeypatch.setattr(factors, "_MOST_CHANGED_SHARE", 1)
    monkeypatch.setattr(index, "_MOST_CHANGES_UNKEPT", chance.choice([0, 64]))
    repairs, repair = [], factors._repair
    monkeypatch.setattr(factors, "_repair", lambda *given: repairs.append(repair(*given)))

    roads = {number: (tail, head, cost) for number, (tail, _, head, cost) in enumerate(edges)}
    states = [(graph_of(edges, range(nodes))._whole, roads)]
    semipath.provenance(MemoryGraph(states[0][0]), source=0, target=1, **fields)
    for _ in range(12):
        snapshot, roads = chance.choice(states[-3:])
        roads = dict(roads)
        snapshot = committed(snapshot, changed(chance, roads, numbers))
        states.append((snapshot, roads))
        expected = distances(roads, nodes, fields["undirected"])
        assert values_by_pair(semipath.provenance(MemoryGraph(snapshot), **fields)) == expected
        (source, target), cost = chance.choice(sorted(expected.items()))
        answer = semipath.provenance(
            MemoryGraph(snapshot), source=source, target=target, paths=True, **fields
        )
        walk = [int(step["element_id"][1:]) for step in answer.results[0]["paths"][0]["relationships"]]
        assert sum(roads[number][2] for number in walk) == cost
    assert len(repairs) >= 4


@pytest.fixture
def city():
    chance = random.Random(7)
    graph = graph_of(grid_edges(40, lambda: chance.randint(1, 20)), range(1600))
    semipath.provenance(graph, source=0, target=1, weight="w", algorithm="index")
    return graph._whole


@pytest.mark.parametrize("commit", [Commit(edge_properties={"w": {700: 19}}), Commit(deleted_edges=[700])])
def test_a_repair_keeps_the_tree_and_redoes_few_vertices(city, commit, monkeypatch):
    shares, repair = [], factors._repair

    def counted(*given):
        repair(*given)
        shares.append(np.mean(given[4]))

    monkeypatch.setattr(factors, "_repair", counted)
    monkeypatch.setattr(skeleton, "_link", None)
    graph = MemoryGraph(committed(city, commit))
    repaired, searched = (
        semipath.provenance(graph, source=3, weight="w", algorithm=name).results
        for name in ("index", "dijkstra")
    )
    assert repaired == searched and len(shares) == 1 and 0 < shares[0] < 0.1


def test_whole_rows_get_their_index_back_after_a_commit(city):
    graph = MemoryGraph(committed(city, Commit(deleted_edges=[700])))
    first = semipath.provenance(graph, source=3, weight="w")
    later = ask_until(
        lambda: semipath.provenance(graph, source=3, weight="w"),
        lambda answer: answer.plan["algorithm"] == "index",
    )
    assert first.plan["algorithm"] == "dijkstra" and first.results == later.results


def test_a_deleted_node_has_no_row_in_a_repaired_index():
    graph = graph_of([(0, "R", 1, 1), (1, "R", 2, 1), (0, "R", 2, 5), (2, "R", 3, 1)], range(4))
    semipath.provenance(graph, source=0, target=1, weight="w", algorithm="index")
    later = MemoryGraph(committed(graph._whole, Commit([1], [0, 1])))
    found = values_by_pair(semipath.provenance(later, weight="w", algorithm="index"))
    assert found == {(0, 0): 0, (0, 2): 5, (0, 3): 6, (2, 2): 0, (2, 3): 1, (3, 3): 0}
