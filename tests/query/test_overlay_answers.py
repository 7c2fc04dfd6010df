import random
from collections import Counter

import pytest

from semipath.graph.column import Column
from semipath.graph.overlay import Commit, committed, merged
from semipath.graph.snapshot import Snapshot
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


@pytest.mark.parametrize("commit", [Commit(deleted_edges=[0]), Commit(edge_properties={"w": {0: None}})])
@pytest.mark.parametrize("fields", [{"weight": "w", "default_weight": 1}, {"pattern": "A[w > 'a']"}])
def test_a_commit_that_takes_the_last_value_away_changes_the_warnings(commit, fields):
    values = {"w": Column.from_values([1, None])}
    before = Snapshot.build(Column.from_values([0, 1]), [0, 1], [1, 0], [0, 0], "A", values)
    after = committed(before, commit)
    old, overlaid, fresh = (outcome(OverlaidGraph(one), **fields) for one in (before, after, merged(after)))
    assert old["warnings"] != overlaid["warnings"] == fresh["warnings"]
