"""The experiments of Ramusat, Maniu and Senellart (EDBT 2021), on our data."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

import semipath
from tests.benchmarks.measuring import Comparison, median_seconds
from tests.benchmarks.networks import by_target, paris, rome
from tests.benchmarks.searches import in_turn

_SOURCES = 9


def rows(data):
    transit = paris(data)
    for length in range(2, 6):
        fields = {"pattern": f"(.{{{length}}})*", "weight": "time"}
        yield from _each(f"Paris, lengths divisible by {length}", transit, ["dijkstra", "mohri"], **fields)
    yield from _each("Paris, `security`", transit, ["dijkstra", "mohri"], semiring="security", weight="level")
    for k in range(1, 6):
        fields = {"semiring": {"name": "top_k", "k": k}, "weight": "time"}
        yield from _each(f"Paris, `top_k` with k = {k}", transit, ["mohri", "node_elimination"], **fields)
    roads = rome(data)
    answer = semipath.provenance(roads.graph, source=0, weight="weight")
    assert np.array_equal(by_target(answer, roads.node_count), dijkstra(roads.matrix("weight"), indices=0))
    algorithms = ["dijkstra", "mohri", "node_elimination", "index", "datalog"]
    yield from _each("Rome99, `tropical`", roads, algorithms, weight="weight")
    yield from _each("Rome99, `tropical`", roads, ["dijkstra", "floyd_warshall"], 1, weight="weight", first=1)


def _each(work, network, algorithms, repeats=_SOURCES, first=0, **fields):
    """One source. Every algorithm must give the first one's rows; those from `first` on are timed."""

    def asking(algorithm):
        return lambda source: semipath.provenance(
            network.graph, source=source, algorithm=algorithm, **fields
        ).to_arrow()

    expected = asking(algorithms[0])(0)
    for algorithm in algorithms[first:]:
        assert asking(algorithm)(0).equals(expected)
        ours = median_seconds(in_turn(asking(algorithm), network.random_nodes(repeats)), repeats)
        yield Comparison(f"{work}, `{algorithm}`", ours)
