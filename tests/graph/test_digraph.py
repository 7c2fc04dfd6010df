import networkx as nx
import numpy as np

from semipath.graph.digraph import UNREACHED, Digraph


def _random_digraphs():
    random = np.random.default_rng(0)
    for _ in range(200):
        size = int(random.integers(1, 14))
        tail, head = random.integers(size, size=(2, random.integers(2 * size)), dtype=np.int32)
        oracle = nx.empty_graph(size, nx.DiGraph)
        oracle.add_edges_from(zip(tail.tolist(), head.tolist(), strict=True))
        yield Digraph(size, tail, head), oracle, random.random(size) < 0.3


def test_hops_are_those_of_networkx_in_both_directions():
    for graph, oracle, seeds in _random_digraphs():
        for own, theirs in ((graph, oracle), (graph.reversed(), oracle.reverse())):
            layers = nx.bfs_layers(theirs, np.flatnonzero(seeds).tolist())
            hops = {vertex: number for number, layer in enumerate(layers) for vertex in layer}
            assert own.hops_from(seeds).tolist() == [hops.get(vertex, UNREACHED) for vertex in theirs]


def test_strong_components_are_those_of_networkx_and_no_arc_leads_to_a_higher_one():
    for graph, oracle, _ in _random_digraphs():
        component = graph.strong_components()
        found = {frozenset(np.flatnonzero(component == own).tolist()) for own in component}
        assert found == set(map(frozenset, nx.strongly_connected_components(oracle)))
        assert (component[graph.head] <= component[graph.tail]).all()
