"""`via` and `prev` on a lazy product give what they give on a listed one, and cost what the search visits."""

import random
from collections import Counter

import pytest

import semipath
from semipath.control import Control
from semipath.engine import answer_request
from semipath.graph.overlay import committed
from semipath.output.entries import row_entries
from semipath.product import costs
from semipath.product.listed import ListedProduct
from semipath.query.request import ProvenanceRequest
from tests.support.commits import ChangingGraph, OverlaidGraph
from tests.support.graphs import graph_of, grid_edges

EDGE_VALUES = {"w": [1, 2, 3, 5, 0.5], "odd": [1, 2, 3, 4] * 3 + [None, 0, -2]}
PATTERNS = [".*", ".+", "(A B | B)*", "A* ^B .*", ".[w > 1 or to.size = 2]*", ".[6 / odd > 1]*"]
WITH_PREV = [
    ". .[w >= prev.w]*",
    ".[prev is null or w <> prev.w or from.size < to.size]*",
    "^A (^.[type() <> type(prev)] | ^B[odd > prev.odd])*",
    "(A | ^.[prev.w < 3])+",
    ". .[6 / (odd - prev.odd) < 4]*",
]
BEST_FIRST = [
    {"weight": "w"},
    {"weight": "w", "within": 4},
    {"weight": "odd"},
    {"weight": "w", "mode": "trail"},
    {"weight": "w", "mode": "acyclic"},
    {"weight": "w", "algorithm": "node_elimination"},
    {"weight": "w", "algorithm": "guided"},
    {"semiring": "boolean"},
    {"semiring": {"name": "top_k", "k": 3}, "weight": "w", "within": 7},
]
OTHERS = [
    {"semiring": "counting"},
    {"semiring": "counting", "mode": "acyclic"},
    {"semiring": "shortest", "weight": "coalesce(odd, 1)"},
    {"semiring": "posbool"},
]


def outcome(graph, fields):
    """Among cycles or faults of one kind, which is named may differ."""
    try:
        answer = semipath.provenance(graph, **fields)
    except semipath.SemipathError as error:
        return type(error)
    critical = sorted((entry["element_id"], entry["value"]) for entry in answer.critical or ())
    return answer.results, len(answer.warnings), critical, answer.cut and answer.cut["cost"]


@pytest.mark.parametrize("seed", range(6))
def test_a_lazy_product_answers_as_a_listed_one_does_across_commits(seed, monkeypatch):
    model, draw = ChangingGraph(seed, "AB", EDGE_VALUES, {"size": [1, 2, 3]}, size=4), random.Random(seed)
    graph, kinds = OverlaidGraph(model.fresh()), Counter()
    for _ in range(4):
        graph.snapshot = committed(graph.snapshot, model.commit())
        keys = [node["id"] for node in model.nodes.values()]
        for _ in range(10):
            has_prev = draw.random() < 0.5
            fields = draw.choice(BEST_FIRST if has_prev else BEST_FIRST + OTHERS) | {
                "pattern": draw.choice(WITH_PREV if has_prev else PATTERNS),
                "via": [draw.choices(keys, k=2) for _ in range(draw.randint(0, 1) + (not has_prev))],
                "undirected": draw.random() < 0.3,
            }
            ends = draw.choice([["source", "target"]] * 3 + [["source"], ["target"], []])
            fields |= {end: draw.choice(keys) if len(ends) > 1 else draw.choices(keys, k=2) for end in ends}
            fields["critical"] = len(ends) > 1 and draw.random() < 0.3
            if len(ends) > 1 and not (fields["via"] or {"within", "mode"} & set(fields)):
                fields["cut"] = True
            lazy = outcome(graph, fields)
            with monkeypatch.context() as patch:
                patch.setattr(costs, "lazy_product_fits", lambda *sizes: False)
                assert lazy == outcome(graph, fields), fields
            kinds[isinstance(lazy, tuple) and bool(lazy[0])] += 1
    assert kinds[True] >= 5


@pytest.mark.parametrize(
    ("fields", "rows"),
    [
        ({"target": 4, "via": [2]}, {4: 4}),
        ({"target": 4, "via": [2, 43]}, {4: 6}),
        ({"via": [0], "within": 1}, {0: 0, 1: 1, 40: 1}),
        ({"via": [1], "within": 2}, {0: 2, 1: 1, 2: 2, 41: 2}),
        ({"target": 4, "pattern": ". .[w >= prev.w]*"}, {4: 4}),
        ({"target": 4, "pattern": ". .[w >= prev.w]*", "via": [42], "paths": True}, {4: 6}),
        ({"pattern": ". .[w >= prev.w]*", "within": 1}, {1: 1, 40: 1}),
    ],
)
def test_a_search_that_ends_early_opens_little_of_the_graph(fields, rows):
    graph = graph_of(grid_edges(40, lambda: 1), range(1600))
    with Control() as control:
        result = answer_request(graph, ProvenanceRequest(source=0, weight="w", **fields), control)
    searched = result.question.weighted
    assert not isinstance(searched.product, ListedProduct) and 0 < searched.visited < 1000
    assert {row["target"]["id"]: row["value"] for row in row_entries(result)} == rows
