"""The elimination index on New York."""

import sys
from dataclasses import replace
from functools import partial
from math import inf
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pymetis
import routingkit_cch
import scipy.sparse
from scipy.sparse.linalg import splu

import semipath
from semipath.graph.column import Column
from semipath.graph.source import MemoryGraph
from semipath.index import ordering
from tests.benchmarks.measuring import Comparison, compare, median_seconds, seconds
from tests.benchmarks.networks import new_york

_PAIRS = 5000
_SINGLE_PAIRS = 40
_WEIGHTS = 9
# The matrix is diagonally dominant, and these options give SuperLU its least fill.
_NO_PIVOTING = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}


def rows(data):
    network = new_york(data)
    hierarchy = hierarchy_of(network)
    yield _against_routingkit(network, hierarchy)
    yield _numeric_pass(network, hierarchy)
    yield from _asked_alone(network)
    yield from _in_security(network)
    yield from _in_real(network)
    fresh = replace(network)
    semipath.provenance(fresh.graph, source=0, target=1, weight="weight", algorithm="dijkstra")
    building = seconds(
        lambda: semipath.provenance(fresh.graph, source=0, target=1, weight="weight", algorithm="index")
    )
    yield Comparison("New York, the whole index: order, symbolic and numeric pass", building)
    yield from _without_metis(network, building)


def _without_metis(network, building):
    other, pairs = replace(network), network.random_nodes(_PAIRS, 2)
    semipath.provenance(other.graph, source=0, target=1, weight="weight", algorithm="dijkstra")
    with patch.dict(sys.modules, pymetis=None), patch.object(ordering, "MOST_ARCS_IN_PROCESS", inf):
        ours = seconds(lambda: _values(other, pairs[:1], weight="weight"))
    yield Comparison("New York, the whole index without METIS", ours, "with METIS", building)
    asked = [partial(_values, own, pairs, weight="weight") for own in (other, network)]
    assert asked[0]() == asked[1]()
    yield compare("New York, 5,000 pairs from the index without METIS", asked[0], "with METIS", asked[1])


def hierarchy_of(network):
    """The file has no coordinates for RoutingKit's own order, so it gets METIS's, as Semipath does."""
    matrix = network.matrix("weight")
    matrix = (matrix + matrix.T).tocsr()
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(matrix.indptr, matrix.indices))
    return routingkit_cch.CCH(list(order), network.tail.tolist(), network.head.tolist(), False)


def _values(network, pairs, **fields):
    return semipath.provenance(network.graph, pairs=pairs, algorithm="index", **fields).to_arrow()["value"]


def _against_routingkit(network, hierarchy):
    pairs = network.random_nodes(_PAIRS, 2)
    query = routingkit_cch.CCHQuery(
        routingkit_cch.CCHMetric(hierarchy, network.properties["weight"].tolist())
    )

    def peer():
        return [query.run(source, target).distance for source, target in pairs]

    def ours():
        return _values(network, pairs, weight="weight")

    assert ours().to_pylist() == peer()
    return compare("New York, 5,000 pairs from the index", ours, "routingkit-cch", peer, 1.5)


def _numeric_pass(network, hierarchy):
    """Each turn takes weights that neither side has seen, answers one pair, and lets the result go."""
    weights = [network.properties["weight"] + extra for extra in range(_WEIGHTS + 1)]
    arrays, lists = iter(weights), iter([weight.tolist() for weight in weights])
    last = network.node_count - 1

    def ours():
        # As after a commit: the topology stays, and one column is new.
        columns = {"weight": Column.from_arrow(pa.array(next(arrays)))}
        graph = MemoryGraph(replace(network.graph._whole, edge_properties=columns))
        return semipath.provenance(graph, pairs=[(0, last)], weight="weight", algorithm="index").results[0][
            "value"
        ]

    def peer():
        metric = routingkit_cch.CCHMetric(hierarchy, next(lists))
        return routingkit_cch.CCHQuery(metric).run(0, last).distance

    assert ours() == peer()
    return compare("New York, numeric pass", ours, "routingkit-cch's customisation", peer, 1, _WEIGHTS)


def _asked_alone(network):
    """Each side asks all the pairs in a row, as a program's loop would."""
    pairs, graph = [(str(s), str(t)) for s, t in network.random_nodes(_SINGLE_PAIRS, 2)], network.graph

    def by_pattern(**fields):
        return lambda: [
            semipath.provenance(graph, source=s, target=t, weight="weight", **fields).value for s, t in pairs
        ]

    def by_match():
        fields = {"match": "({id: $s})-->*({id: $t})", "weight": "weight"}
        return [semipath.provenance(graph, **fields, parameters={"s": s, "t": t}).value for s, t in pairs]

    searched = by_pattern(algorithm="dijkstra")
    assert by_pattern(algorithm="index")() == by_match() == searched()
    for work, ours, peer_name, peer, target in (
        ("New York, one pair from the index, asked alone", by_pattern(), "our Dijkstra", searched, 200),
        ("The same by `match`, with the ends as parameters", by_match, "our `pattern`", by_pattern(), 0.8),
    ):
        row = compare(work, ours, peer_name, peer, target)
        yield replace(row, ours=row.ours / len(pairs), peer=row.peer / len(pairs))


def _a_pair(network, semiring, weight, peer_name, peer):
    """Once as a share of one request for many pairs, and once as a request of its own."""
    fields = {"semiring": semiring, "weight": weight}
    pairs = network.random_nodes(_PAIRS, 2)
    few = pairs[:_SINGLE_PAIRS]

    def alone(source, target):
        return semipath.provenance(
            network.graph, source=source, target=target, algorithm="index", **fields
        ).value

    expected = [peer(*pair) for pair in few]
    assert np.allclose([alone(*pair) for pair in few], expected, rtol=1e-9, atol=0)
    assert np.allclose(_values(network, few, **fields), expected, rtol=1e-9, atol=0)
    single = compare(
        "", lambda: [alone(*pair) for pair in few], "", lambda: [peer(*pair) for pair in few], repeats=5
    )
    bulk = median_seconds(lambda: _values(network, pairs, **fields)) / _PAIRS
    work, peer_seconds = f"New York, a pair from the index in `{semiring}`", single.peer / len(few)
    yield Comparison(f"{work}, among 5,000", bulk, peer_name, peer_seconds, 300)
    yield Comparison(f"{work}, asked alone", single.ours / len(few), peer_name, peer_seconds, 300)


def _in_security(network):
    def search(source, target):
        fields = {"semiring": "security", "weight": "level", "algorithm": "dijkstra"}
        return semipath.provenance(network.graph, source=source, target=target, **fields).value

    return _a_pair(network, "security", "level", "our Dijkstra", search)


def _in_real(network):
    """The sum over all walks is the inverse of I − A."""
    size = network.node_count
    shares = scipy.sparse.csc_array((network.properties["share"], (network.tail, network.head)), (size, size))
    factors = splu(scipy.sparse.eye_array(size, format="csc") - shares, **_NO_PIVOTING)

    def solve(source, target):
        unit = np.zeros(size)
        unit[target] = 1
        return factors.solve(unit)[source]

    return _a_pair(network, "real", "share", "SciPy's splu, solve only", solve)
