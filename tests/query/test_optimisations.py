"""The same values, errors and warnings with each optimisation off, and what a new question may not cost."""

import gc
import random
import tracemalloc
from dataclasses import replace
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semipath
from semipath import compiling
from semipath.graph.overlay import Commit, committed, merged
from semipath.product import costs, step_classes
from semipath.search import dijkstra
from tests.benchmarks.payments import payments
from tests.support.commits import ChangingGraph, OverlaidGraph
from tests.support.models import MODELS
from tests.support.oracle import cases

SHAPES = [
    {"source": 0, "target": 1},
    {"source": [0, 1], "target": [1, 0]},
    {"target": 0},
    {"pairs": [(1, 0), (0, 0)]},
]
SWITCHES = [
    (costs, "DENSE_ARCS_PRICE", inf),
    (costs, "DENSE_ARCS_PRICE", 0),
    (dijkstra, "MOST_PAIRS_A_SEARCH", 0),
    (step_classes, "MOST_FILTERS_UNSEEN", 0),
]


def outcome(graph, **fields):
    """Among walks that tie any is right, so only their values count, and not whether one has a loop."""
    try:
        answer = semipath.provenance(graph, **fields)
    except semipath.SemipathError as error:
        return type(error), str(error)
    rows = [row | {"paths": len(row.get("paths", ())) > 0} for row in answer.results]
    critical = sorted(answer.critical or [], key=lambda entry: entry["element_id"])
    warnings = [text for text in answer.warnings if not text.startswith("A path from")]
    return answer.value, rows, critical, answer.truncated, warnings


def without_caches(graph):
    whole = graph._whole
    return type(graph)(replace(whole, topology=replace(whole.topology)))


@pytest.mark.parametrize("name", ["tropical", "security", "features", "top_k", "counting", "shortlex"])
@settings(max_examples=settings().max_examples // 5)
@given(st.data())
def test_no_optimisation_changes_an_answer(name, data):
    model = MODELS[name]
    case = data.draw(cases(st.sampled_from([*model.raws, *model.raws, None])))
    for shape in SHAPES:
        fields = {**case.fields, **model.fields, **shape, "paths": True, "critical": shape is SHAPES[0]}
        expected = outcome(case.graph, **fields)
        for switch in SWITCHES:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(*switch)
                graph = without_caches(case.graph)
                assert [outcome(graph, **fields) for _ in range(2)] == [expected] * 2


QUESTIONS = [
    {"pattern": ".*", "weight": "w", "default_weight": 2, "paths": True},
    {"pattern": "(A|^C)+", "weight": "w"},
    {"pattern": ".[w > 1 or to:Red]{1,3}", "semiring": "counting", "undirected": True},
    {
        "pattern": "!B[from.size <> 2]*",
        "semiring": {"name": "top_k", "k": 2},
        "weight": "w",
        "default_weight": 1,
    },
    {"pattern": "A? .", "semiring": "sorp"},
    {"pattern": ".+", "semiring": "pareto", "weight": ["w", "w"], "default_weight": 0},
    {"pattern": ".*", "semiring": "widest", "weight": "w", "default_weight": 0, "algorithm": "index"},
]


@pytest.mark.parametrize("seed", range(12))
def test_commits_over_a_snapshot_answer_as_a_fresh_pull_does(seed):
    weights = [1, 2, 3, 3, 0.5, 0.25, 2**60, None] if seed % 2 else [1, 2, 3, 4]
    changing = ChangingGraph(seed, edge_values={"w": weights}, node_values={"size": [1, 2, None]})
    graph, chance = OverlaidGraph(changing.fresh()), random.Random(seed)
    for _ in range(8):
        fresh, keys = OverlaidGraph(changing.fresh()), [node["id"] for node in changing.nodes.values()] or [0]
        for question in QUESTIONS:
            source, target = chance.choice(keys), chance.choice(keys)
            for ends in ({"source": source, "target": target}, {"source": source}, {"limit": 5}):
                assert outcome(graph, **question, **ends) == outcome(fresh, **question, **ends)
        graph.snapshot = committed(graph.snapshot, changing.commit())
        if chance.random() < 0.1:
            graph.snapshot = merged(graph.snapshot)


@pytest.fixture(scope="module")
def accounts():
    graph = OverlaidGraph(semipath.read_graph(payments(40_000, 400_000))._whole)
    for constant in range(3):
        ask_new(graph, constant)
    return graph


def ask_new(graph, constant):
    near = semipath.provenance(graph, source=constant, pattern=f"TRANSFER[amount > {9000 + constant}]{{1,2}}")
    pair = {"source": constant, "target": constant + 1, "pattern": f"TRANSFER[amount > {constant}]+"}
    return near.to_arrow(), semipath.provenance(graph, **pair, weight="amount", paths=True).results


def memory_of(work):
    """What stays, and the most that was held at once."""
    tracemalloc.start()
    try:
        work()
        gc.collect()
        return tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()


def test_a_new_filter_takes_no_copy_of_the_graph_and_no_compiling(accounts):
    compiled = compiling.compilations()
    # The rows of one source are given room for every node, which is never touched.
    assert memory_of(lambda: ask_new(accounts, 77))[1] < 1_000_000
    assert compiling.compilations() == compiled


def test_a_thousand_filters_leave_memory_flat(accounts):
    def ask_each(constants):
        return lambda: [
            semipath.provenance(accounts, source=1, target=2, pattern=f"TRANSFER[amount > {c}]+").value
            for c in constants
        ]

    few, many = (
        memory_of(ask_each(range(first, first + count)))[0] for first, count in ((0, 520), (1000, 1560))
    )
    assert many < 1.3 * few


def test_a_commit_takes_no_copy_of_the_graph(accounts):
    graph = OverlaidGraph(accounts.snapshot)

    def commit_and_ask(number):
        created = {10**6 + number: (0, 1, "TRANSFER")}
        values = {"amount": {10**6 + number: 9999, number: 1}}
        graph.snapshot = committed(graph.snapshot, Commit((), [100 + number], (), created, {}, values))
        ask_new(graph, number)

    commit_and_ask(0)
    assert memory_of(lambda: commit_and_ask(1))[1] < 1_000_000


def test_a_snapshot_with_one_weight_stays_within_64_bytes_a_relationship():
    graph = semipath.read_graph(payments(40_000, 400_000).drop_columns("at"))
    semipath.provenance(graph, source=0, target=1, pattern="TRANSFER[amount > 5]+", weight="amount")
    assert 40 < (graph._whole.nbytes + graph._whole.topology.derived.nbytes) / 400_000 <= 64
