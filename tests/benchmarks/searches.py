"""Searches from one source, with no index."""

from itertools import cycle, islice

import numpy as np
import pynini
from scipy.sparse.csgraph import dijkstra

import semipath
from tests.benchmarks.measuring import compare, compare_each
from tests.benchmarks.networks import by_target, new_york, paris

_SOURCES = 15


def rows(data):
    yield _against_scipy(new_york(data))
    yield _against_openfst(new_york(data))
    yield from near_pairs(new_york(data))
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


def _pairs_apart(network, steps):
    """Two nodes that are that many steps apart, and the node halfway along the shortest route between them."""
    matrix = network.matrix("weight")
    for source in network.random_nodes(10_000):
        costs, before = dijkstra(matrix, indices=source, return_predecessors=True, limit=3000 * steps)
        for target in np.argsort(costs)[: np.isfinite(costs).sum()].tolist():
            route = [target]
            while route[-1] != source:
                route.append(int(before[route[-1]]))
            if len(route) == steps + 1:
                yield source, target, route[steps // 2]
                break


def near_pairs(network, count=200):
    """The peer asks the same pair with nothing added, and neither addition changes its value."""
    questions = list(islice(_pairs_apart(network, 20), count + 3))

    def ask(source, target, **fields):
        asked = {"source": source, "target": target, "weight": "weight"}
        return semipath.provenance(network.graph, **asked, **fields).value

    def plain(source, target, middle):
        return ask(source, target)

    def via(source, target, middle):
        return ask(source, target, via=[middle])

    def with_prev(source, target, middle):
        return ask(source, target, pattern=". .[weight + prev.weight > 0]*")

    for added, ours, peer_name, target in (
        ("`via` the node between them", via, "the same with no `via`", 0.25),
        ("under a filter with `prev`", with_prev, "the same with no filter", None),
    ):
        work = f"New York, a pair 20 steps apart, {added}"
        yield compare_each(work, ours, peer_name, plain, questions, target, count)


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
