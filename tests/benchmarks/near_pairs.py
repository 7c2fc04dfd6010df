"""Near pairs under `via` and `prev`. Each question has new ends, and a new node in `via`."""

from itertools import islice

import numpy as np
from scipy.sparse.csgraph import dijkstra

import semipath
from tests.benchmarks.measuring import compare_each
from tests.benchmarks.networks import new_york


def _pairs_apart(network, steps):
    """A source, the nearest target whose shortest route has that many steps, and the node halfway along it."""
    matrix = network.matrix("weight")
    for source in network.random_nodes(10_000):
        costs, before = dijkstra(matrix, indices=source, return_predecessors=True, limit=3000 * steps)
        reached = np.flatnonzero(np.isfinite(costs))
        for target in reached[np.argsort(costs[reached])].tolist():
            route = [target]
            while route[-1] != source:
                route.append(int(before[route[-1]]))
            if len(route) == steps + 1:
                yield source, target, route[steps // 2]
                break


def rows(data, count=200):
    """The peer asks the same pair with nothing added, and neither addition changes its value."""
    network = new_york(data)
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
