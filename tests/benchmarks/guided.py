"""What people ask after a first pair: closures, filters, the k best, two costs and tables. And sums by iteration."""

from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
import routingkit_cch
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

import semipath
from semipath.graph.overlay import Commit, committed
from semipath.graph.source import MemoryGraph
from tests.benchmarks.index import hierarchy_of
from tests.benchmarks.measuring import Comparison, compare, compare_each, seconds
from tests.benchmarks.networks import Network, by_target, new_york, paris

_TURNS = 15
_SIDE = 500
_FIRMS, _HOLDINGS = 20_000, 60_000


def rows(data):
    yield _ownership()
    yield _two_costs(paris(data))
    network = replace(new_york(data))
    _ask(network, 0, 1, algorithm="dijkstra")
    building = seconds(lambda: _ask(network, 0, 1, algorithm="index"))
    yield from _pairs(network)
    yield _one_or_more_steps(network)
    yield _one_source(network)
    yield _table(network)
    yield from _after_commits(network, building)


def _ask(network, source, target, **fields):
    return semipath.provenance(network.graph, source=source, target=target, **{"weight": "weight"} | fields)


def _against_scipy(work, matrix, ask, cases, target):
    """The first case is left out, since it may wait for the compiler."""
    ask(*cases[0])
    ours, sources = iter(cases[1:]), (case[0] for case in cases[1:])
    return compare(
        work, lambda: ask(*next(ours)), "SciPy, one source", lambda: dijkstra(matrix, indices=next(sources)), target,
        len(cases) - 1,
    )  # fmt: skip


def _middle_road(network, source, target):
    roads = _ask(network, source, target, paths=True).results[0]["paths"][0]["relationships"]
    return roads[len(roads) // 2]["element_id"]


def _one_or_more_steps(network):
    """`network` has an index of `.*`. A copy of it gets one of `-->+`, and no other."""
    copy = replace(network)

    def matched(source, target, **fields):
        text, ends = "(a {id: $source})-->+(b {id: $target})", {"source": str(source), "target": str(target)}
        return semipath.provenance(copy.graph, match=text, parameters=ends, weight="weight", **fields).value

    def ours(source, target, what_if):
        return matched(source, target, what_if=what_if)

    def peer(source, target, what_if):
        return _ask(network, source, target, what_if=what_if).value

    matched(0, 1, algorithm="index")
    closures = (
        (*pair, {"remove": [{"element_id": _middle_road(network, *pair)}]})
        for pair in network.random_nodes(60, 2)
    )
    work = "New York, a closed road under `-->+`, with only that pattern indexed"
    return compare_each(work, ours, "the same under `.*`", peer, closures, 0.7, 50)


def _pairs(network):
    matrix, pairs = network.matrix("weight"), network.random_nodes(_TURNS + 1, 2)

    def with_caps(share):
        caps = count(int(np.quantile(network.properties["weight"], 1 - share)))
        return [(*pair, next(caps)) for pair in pairs]

    def closed(source, target, road, **fields):
        return _ask(network, source, target, what_if={"remove": [{"element_id": road}]}, **fields).value

    def filtered(source, target, cap, **fields):
        return _ask(network, source, target, pattern=f".[weight < {cap}]*", **fields).value

    def ten_best(source, target, **fields):
        return _ask(network, source, target, semiring={"name": "top_k", "k": 10}, **fields).value

    def critical(source, target):
        return _ask(network, source, target, critical=True).critical

    # The longest roads are bridges: without one in a hundred, many pairs have no route at all.
    filters, severing = with_caps(0.001), with_caps(0.01)
    closures = [(*pair, _middle_road(network, *pair)) for pair in pairs]
    assert closed(*closures[0]) == closed(*closures[0], algorithm="dijkstra")
    assert filtered(*filters[0]) == filtered(*filters[0], algorithm="dijkstra")
    assert ten_best(*pairs[0]) == ten_best(*pairs[0], algorithm="mohri")
    for road in critical(*pairs[0])[::50]:
        assert road["value"] == closed(*pairs[0], road["element_id"], algorithm="dijkstra")
    yield _against_scipy("New York, a pair with a road of its route closed", matrix, closed, closures, 30)
    yield _against_scipy(
        "New York, a pair under a new filter that closes 0.1%", matrix, filtered, filters, 10
    )
    yield _against_scipy("New York, a pair under a new filter that closes 1%", matrix, filtered, severing, 10)
    yield _against_scipy("New York, a pair with `critical`", matrix, critical, pairs, 0.3)
    yield _against_scipy("New York, a pair's ten best, with an index", matrix, ten_best, pairs, 5)


def _one_source(network):
    matrix = network.matrix("weight")
    assert np.array_equal(by_target(_ask(network, 0, None), network.node_count), dijkstra(matrix, indices=0))

    def ask(source):
        return _ask(network, source, None).to_arrow()

    sources = network.random_nodes(_TURNS + 1, 1)
    return _against_scipy("New York, one source to all nodes, with an index", matrix, ask, sources, 5)


def _table(network):
    metric = routingkit_cch.CCHMetric(hierarchy_of(network), network.properties["weight"].tolist())
    random = np.random.default_rng(2)
    ends = [np.sort(random.choice(network.node_count, (2, _SIDE), replace=False)).tolist() for _ in range(6)]
    our_ends, their_ends = iter(ends), iter(ends)

    def ours():
        return _ask(network, *next(our_ends)).to_arrow()["value"]

    def peer():
        sources, targets = next(their_ends)
        query = routingkit_cch.CCHOneToMany(metric, targets)
        return [query.distances_from(source) for source in sources]

    assert np.array_equal(ours(), np.ravel(peer()))
    return compare("New York, a table of 500 by 500", ours, "routingkit-cch, one to many", peer, 3, 5)


def _after_commits(network, building):
    """Each commit is made to the indexed graph, so every pair is the first after one."""
    random, numbers = np.random.default_rng(3), count(len(network.tail))

    def road():
        return int(random.integers(len(network.tail)))

    def new_roads():
        ends = {next(numbers): random.integers(network.node_count, size=2).tolist() for _ in range(5)}
        name = network.graph._whole.topology.type_names[0]
        created = {number: (*pair, name) for number, pair in ends.items()}
        return Commit(created_edges=created, edge_properties={"weight": dict.fromkeys(ends, 50_000)})

    commits = {
        "lowers a weight": lambda: Commit(edge_properties={"weight": {road(): 1}}),
        "deletes a road": lambda: Commit(deleted_edges=[road()]),
        "adds five roads": new_roads,
    }
    for name, commit in commits.items():
        firsts, repairs = [], []
        for source, target in network.random_nodes(5, 2):
            graph = MemoryGraph(committed(network.graph._whole, commit()))
            ask = partial(semipath.provenance, graph, source=source, target=target, weight="weight")
            firsts.append(seconds(ask))
            assert ask().value == ask(algorithm="dijkstra").value
            if len(repairs) < (1 if commit is new_roads else 5):
                repairs.append(seconds(partial(ask, algorithm="index")))
                assert ask(algorithm="index").value == ask(algorithm="dijkstra").value
        for work, times in (("the first pair", firsts), ("the index repaired", repairs)):
            work = f"New York, {work} after a commit that {name}"
            yield Comparison(work, float(np.median(times)), "building the index", building)


def _two_costs(network):
    def ask(source, target):
        return _ask(network, source, target, semiring="pareto", weight=["time", "distance"]).value

    pairs = network.random_nodes(_TURNS + 1, 2)
    for lane, name in enumerate(("time", "distance")):
        least = dijkstra(network.matrix(name), indices=pairs[0][0])[pairs[0][1]]
        assert min(point[lane] for point in ask(*pairs[0])) == least
    return _against_scipy(
        "Paris, a pair in `pareto` of time and distance", network.matrix("time"), ask, pairs, 0.1
    )


def _ownership():
    """The peer stops at a relative error of about 1e-9 in every value."""
    random = np.random.default_rng(0)
    holder, held = random.integers(_FIRMS, size=(2, _HOLDINGS))
    parts = random.random(_HOLDINGS)
    share = 0.9 * parts / np.bincount(held, parts)[held]
    network = Network(_FIRMS, holder, held, {"share": share})
    matrix = scipy.sparse.csr_array((share, (holder, held)), (_FIRMS, _FIRMS))
    firms = held[: _TURNS + 1].tolist()
    our_firms, their_firms = iter(firms), iter(firms)

    def ours():
        return _ask(network, None, next(our_firms), semiring="real", weight="share")

    def peer():
        term = np.zeros(_FIRMS)
        term[next(their_firms)] = 1
        sums = term.copy()
        while np.any(term > 1e-10 * sums):
            term = matrix @ term
            sums += term
        return sums

    found, sums = ours().to_arrow(), np.zeros(_FIRMS)
    sums[found["source"].to_numpy().astype(np.int64)] = found["value"].to_numpy()
    assert np.allclose(sums, peer(), rtol=1e-8, atol=0)
    return compare(
        "20,000 firms, all who hold one, in `real`", ours, "SciPy's sparse product", peer, 1, _TURNS
    )
