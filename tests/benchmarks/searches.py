"""Searches from one source, with no index."""

from itertools import cycle

import numpy as np
import pynini
from scipy.sparse.csgraph import dijkstra

import semipath
from tests.benchmarks.measuring import compare
from tests.benchmarks.networks import by_target, new_york, paris

_SOURCES = 15


def rows(data):
    yield _against_scipy(new_york(data))
    yield _against_openfst(new_york(data))
    yield _ten_best(paris(data))
    yield _three_features(paris(data))


def in_turn(function, arguments):
    """A call with no arguments that takes the next of these each time."""
    turns = cycle(arguments)
    return lambda: function(next(turns))


def _over_sources(work, network, ours, peer_name, peer, target, count=_SOURCES):
    sources = network.random_nodes(count)
    return compare(work, in_turn(ours, sources), peer_name, in_turn(peer, sources), target, count)


def _asking(network, **fields):
    return lambda source: semipath.provenance(network.graph, source=source, **fields)


def _against_scipy(network):
    matrix, ask = network.matrix("weight"), _asking(network, weight="weight")
    assert np.array_equal(by_target(ask(0), network.node_count), dijkstra(matrix, indices=0))
    return _over_sources(
        "New York, one source, `tropical`",
        network,
        lambda source: ask(source).to_arrow(),
        "SciPy's dijkstra",
        lambda source: dijkstra(matrix, indices=source),
        1.5,
    )


def _acceptor(state_count, arcs, finals):
    acceptor = pynini.Fst()
    acceptor.add_states(state_count)
    acceptor.set_start(0)
    for tail, head, weight in arcs:
        acceptor.add_arc(tail, pynini.Arc(1, 1, weight, head))
    for state in finals:
        acceptor.set_final(state)
    return acceptor


def _against_openfst(network):
    arcs = zip(
        *(part.tolist() for part in (network.tail, network.head, network.properties["weight"])), strict=True
    )
    roads = _acceptor(network.node_count, arcs, range(network.node_count))
    threes = _acceptor(3, [(0, 1, 0), (1, 2, 0), (2, 0, 0)], [0])

    def peer(source):
        roads.set_start(source)
        product = pynini.compose(roads, threes)
        return product, pynini.shortestdistance(product, queue_type="shortest")

    ask = _asking(network, pattern="(. . .)*", weight="weight")
    product, distances = peer(0)
    # Composition renumbers the states, so the costs are compared as sorted lists.
    nothing = pynini.Weight.zero(product.weight_type())
    costs = [float(cost) for state, cost in enumerate(distances) if product.final(state) != nothing]
    assert np.array_equal(np.sort(ask(0).to_arrow()["value"]), np.sort(costs))
    work, name = "New York, one source, `(. . .)*`", "pynini: compose, shortest distance"
    return _over_sources(work, network, lambda source: ask(source).to_arrow(), name, peer, 30, count=5)


def _ten_best(network):
    ten = _asking(network, semiring={"name": "top_k", "k": 10}, weight="time")
    one = _asking(network, weight="time", algorithm="dijkstra")
    assert [costs[0] for costs in ten(0).to_arrow()["value"].to_pylist()] == one(0).to_arrow()[
        "value"
    ].to_pylist()
    return _over_sources(
        "Paris, one source, `top_k` with k = 10",
        network,
        lambda source: ten(source).to_arrow(),
        "ten of our Dijkstras",
        lambda source: [one(source).to_arrow() for _ in range(10)],
        0.5,
    )


def _three_features(network):
    names = ["level", "second", "third"]
    together = _asking(network, semiring={"name": "features", "dimensions": ["min_max"] * 3}, weight=names)
    apart = [_asking(network, semiring="security", weight=name, algorithm="dijkstra") for name in names]
    # The source's own row is left out: the empty walk's value is each semiring's one.
    columns = [ask(0).to_arrow()["value"].to_pylist()[1:] for ask in apart]
    assert together(0).to_arrow()["value"].to_pylist()[1:] == [
        list(row) for row in zip(*columns, strict=True)
    ]
    return _over_sources(
        "Paris, one source, `features` of three",
        network,
        lambda source: together(source).to_arrow(),
        "three of our Dijkstras",
        lambda source: [ask(source).to_arrow() for ask in apart],
        0.8,
    )
