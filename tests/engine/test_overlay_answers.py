import random
from collections import Counter

import pytest

from semipath.graph.overlay import committed, merged
from tests.support.commits import ChangingGraph, OverlaidGraph, outcome, random_question

# Odd values are rare, so that a commit often brings a column's first or takes its last.
EDGE_VALUES = {"w": [1, 2, 3, 5, 0.5], "odd": [1, 2, 3, 4] * 6 + [None, 0, -2, 1.5, "a", True, [1]]}
NODE_VALUES = {"size": [1, 2, 3] * 4 + [None, 2.5, "big"]}


@pytest.mark.parametrize("seed", range(12))
def test_an_overlay_gives_the_values_errors_and_warnings_of_a_graph_built_afresh(seed):
    model, chance = ChangingGraph(seed, "ABC", EDGE_VALUES, NODE_VALUES, size=4), random.Random(seed)
    graph, kinds = OverlaidGraph(model.fresh()), Counter()
    for _ in range(15):
        graph.snapshot = committed(graph.snapshot, model.commit())
        fresh, keys = OverlaidGraph(model.fresh()), [node["id"] for node in model.nodes.values()]
        for _ in range(6):
            fields = random_question(chance, "ABC", list(EDGE_VALUES), "size", "Red", [*keys, *keys, 0])
            found = outcome(graph, **fields)
            assert found == outcome(fresh, **fields), fields
            kinds[type(found)] += 1
        if chance.random() < 0.1:
            graph.snapshot = merged(graph.snapshot)
    assert kinds[dict] > 30
    assert kinds[tuple] > 0
