"""Paths with no loops."""

import numpy as np
from scipy.sparse.csgraph import yen

import semipath
from tests.benchmarks.measuring import compare_each
from tests.benchmarks.networks import paris, rome

_PAIRS = 15


def rows(data):
    yield _hundred_best(rome(data))
    yield _against_walks(paris(data), ".*")
    yield _against_walks(paris(data), ".{2,}")


def _hundred_best(network):
    matrix = network.matrix("weight")
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    # SciPy has one arc for each pair of nodes, so both sides get its graph.
    arcs = matrix.tocoo()
    graph = type(network)(network.node_count, arcs.row, arcs.col, {"weight": arcs.data}).graph
    fields = {"weight": "weight", "semiring": {"name": "top_k", "k": 100}, "mode": "acyclic"}
    return compare_each(
        "Rome99, the 100 best loopless routes of a pair",
        lambda source, target: semipath.provenance(graph, source=source, target=target, **fields).value,
        "SciPy's `yen`",
        lambda source, target: yen(matrix, source, target, 100).tolist(),
        network.random_nodes(2 * _PAIRS, 2),
        25,
        _PAIRS,
    )


def _against_walks(network, pattern):
    def asking(mode):
        fields = {"weight": "time", "pattern": pattern, "mode": mode, "paths": True}
        return lambda source, target: (
            semipath.provenance(network.graph, source=source, target=target, **fields).value
        )

    pairs, ours, peer = network.random_nodes(400, 2), asking("acyclic"), asking("walk")
    pairs = [pair for pair in pairs if ours(*pair) == peer(*pair)]
    work = f"Paris, the best path of a pair under `{pattern}` and `acyclic`, where the best walk is one"
    return compare_each(work, ours, "our own `walk`", peer, pairs, 0.8, 300)
