"""Joins that are large enough to be shared among the cores."""

import tracemalloc
from collections import defaultdict
from functools import reduce
from itertools import pairwise
from random import Random

import pytest

from semipath import datalog
from semipath.control import Control
from semipath.datalog.answering import answer_datalog
from semipath.datalog.joins import sharing
from semipath.datalog.request import DatalogRequest
from semipath.errors import LimitExceeded
from semipath.limits import Limits
from tests.support.graphs import graph_of
from tests.support.models import MODELS

CHAIN = """
.decl out(w: number, x: number, y: number, z: number) .output out
out(w, x, y, z) :- R(w, x), R(x, y), w != y, R(y, z).
"""


@pytest.fixture
def filled(monkeypatch):
    """Three cores on any machine, and a list of the joins that were shared."""
    joins, fill = [], sharing.Shares.fill
    monkeypatch.setattr(sharing, "CORES", 3)
    monkeypatch.setattr(sharing.Shares, "fill", lambda *arguments: joins.append(fill(*arguments)))
    return joins


def random_edges(raws):
    random = Random(7)
    pairs = random.sample([(tail, head) for tail in range(40) for head in range(40)], 400)
    return [(tail, "R", head, random.choice(raws)) for tail, head in pairs]


@pytest.mark.parametrize("name", ["boolean", "tropical", "top_k", "features", "counting"])
def test_a_shared_join_equals_nested_loops(name, filled):
    model = MODELS[name]
    edges, leaving = random_edges(model.raws), defaultdict(list)
    for number, (tail, _, head, raw) in enumerate(edges):
        leaving[tail].append((head, model.value(raw, number)))
    products = {
        (w, x, y, z): reduce(model.times, (first, second, third))
        for w in range(40)
        for x, first in leaving[w]
        for y, second in leaving[x]
        for z, third in leaving[y]
        if w != y
    }
    expected = {cells: model.shown(value) for cells, value in products.items() if value != model.zero}

    rows = datalog(graph_of(edges), CHAIN, limit=100_000, **model.fields).relations["out"]

    assert filled
    assert len(rows) == len(expected)
    assert {row["tuple"]: row["value"] for row in rows} == expected


@pytest.mark.parametrize("length", [2, 4, 5])
def test_a_shared_join_has_each_of_its_factors_once(length, filled):
    degree = {2: 30, 4: 5, 5: 4}[length]
    edges = [(x, "R", (x + step) % 40, 100 * x + step) for x in range(40) for step in range(degree)]
    cost = {(tail, head): value for tail, _, head, value in edges}
    names = [f"x{place}" for place in range(length + 1)]
    program = f"""
    .decl out({", ".join(f"{name}: number" for name in names)}) .output out
    out({", ".join(names)}) :- {", ".join(f"R({x}, {y})" for x, y in pairwise(names))}.
    """

    rows = datalog(graph_of(edges), program, semiring="tropical", weight="w", limit=100_000).relations["out"]

    assert filled
    assert len({row["tuple"] for row in rows}) == len(rows) == 40 * degree**length
    assert all(row["value"] == sum(cost[pair] for pair in pairwise(row["tuple"])) for row in rows)


def test_the_order_is_the_same_on_any_number_of_cores(filled, monkeypatch):
    graph = graph_of(random_edges([1]))
    shared = datalog(graph, CHAIN, limit=100_000).relations
    monkeypatch.setattr(sharing, "CORES", 1)
    assert datalog(graph, CHAIN, limit=100_000).relations == shared
    assert len(filled) == 1


@pytest.mark.usefixtures("filled")
def test_too_large_a_join_is_refused_before_its_memory_is_taken():
    program = """
    .decl out(a: number, b: number, c: number, d: number) .output out
    out(a, b, c, d) :- R(a, b), R(c, d).
    """
    graph = graph_of([(node, "R", node + 1, 1) for node in range(4000)])
    control = Control(limits=Limits(datalog_tuples=10_000_000))
    datalog(graph, CHAIN)
    tracemalloc.start()
    try:
        with pytest.raises(LimitExceeded, match="SEMIPATH_MAX_DATALOG_TUPLES"):
            answer_datalog(graph, DatalogRequest(program=program), control)
        assert tracemalloc.get_traced_memory()[1] < 20 << 20
    finally:
        tracemalloc.stop()
