"""Cases with a known value, chosen where a plausible shortcut gives a wrong one."""

import random
import tracemalloc
from math import comb, gcd, inf, lcm

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import semipath
from semipath.control import Control
from semipath.engine import answer_request
from semipath.errors import LimitExceeded, UnsoundAlgorithm
from semipath.limits import Limits
from semipath.output.entries import row_entries
from semipath.query.request import ProvenanceRequest
from semipath.search.dijkstra import Dijkstra
from tests.benchmarks.payments import payments
from tests.support.graphs import graph_of, grid_edges, values_by_pair

STAR = ["auto", "node_elimination", "floyd_warshall", "index"]


def value(edges, source=0, target=1, **fields):
    return semipath.provenance(graph_of(edges), source=source, target=target, **fields).value


def test_the_divisors_of_30_defeat_a_search_that_settles_each_node_once():
    edges = [(0, "R", 1, 6), (0, "R", 2, 10), (2, "R", 1, 1), (1, "R", 3, 1)]
    best, settled = {0: 1, 1: 30, 2: 30, 3: 30}, set()
    while len(settled) < 4:
        node = min(best.keys() - settled, key=best.get)
        settled.add(node)
        for tail, _, head, weight in edges:
            if tail == node and head not in settled:
                best[head] = gcd(best[head], lcm(best[node], weight))
    fields = {"target": 3, "semiring": {"name": "divisors", "n": 30}, "weight": "w"}
    assert best[3] == 6
    assert value(edges, **fields) == value(edges, **fields, algorithm="multi_dijkstra") == 2
    with pytest.raises(UnsoundAlgorithm, match=r"selective.*multi_dijkstra, mohri"):
        value(edges, **fields, algorithm="dijkstra")


@pytest.mark.parametrize(
    ("semiring", "algorithm", "law"),
    [
        ("counting", "dijkstra", "0-closed"),
        ({"name": "top_k", "k": 2}, "dijkstra", "0-closed"),
        ("counting", "mohri", "k-closed"),
        ("longest", "mohri", "k-closed"),
        ("tropical", "multi_dijkstra", "idempotent"),
        ("posbool", "multi_dijkstra", "join-irreducibles"),
        ("tropical", "topological", "no cycle"),
    ],
)
def test_an_unsound_algorithm_is_refused_with_the_missing_law(semiring, algorithm, law):
    with pytest.raises(UnsoundAlgorithm, match=f"{law}.*node_elimination"):
        value([(0, "R", 1, 1), (1, "R", 0, 1)], semiring=semiring, algorithm=algorithm)


@pytest.mark.parametrize("algorithm", STAR)
def test_a_count_is_infinite_only_through_a_cycle_on_the_way(algorithm):
    beside = [(0, "R", 1, 1), (1, "R", 2, 1), (2, "R", 2, 1), (3, "R", 3, 1), (3, "R", 1, 1), (0, "R", 3, 0)]
    fields = {"semiring": "counting", "weight": "w", "algorithm": algorithm}
    assert value(beside, **fields) == 1
    answer = semipath.provenance(graph_of(beside), source=0, target=2, **fields)
    assert answer.value == inf
    assert "the cycle (2)-[:R]->(2) (element ids r2)" in answer.warnings[0]


@pytest.mark.parametrize("algorithm", STAR)
def test_counts_are_exact_beyond_every_float(algorithm):
    edges = [(step, "R", step + 1, 1) for step in range(400) for _ in range(7)]
    assert value(edges, target=400, semiring="counting", algorithm=algorithm) == 7**400


def test_a_total_is_exact_where_each_row_fits_a_float():
    edges = [(0, "R", target, 2**52 + 1) for target in (1, 2, 3)]
    assert value(edges, target=[1, 2, 3], semiring="counting", weight="w", limit=1) == 3 * (2**52 + 1)


def test_walks_across_a_grid_are_binomial():
    edges = [edge for edge in grid_edges(40, lambda: 1) if edge[0] < edge[2]]
    assert value(edges, target=1599, semiring="counting") == comb(78, 39)


@pytest.mark.parametrize("algorithm", STAR)
def test_rounding_neither_makes_nor_hides_an_infinite_sum(algorithm):
    level = [(0, "R", 1, 0.1), (1, "R", 2, 0.2), (2, "R", 0, -0.3)]
    assert value(level, semiring="longest", weight="w", algorithm=algorithm) == 0.1
    certain_return = [(0, "R", 0, 0.1)] * 10 + [(0, "R", 1, 1)]
    assert value(certain_return, semiring="real", weight="w", algorithm=algorithm) == inf


def test_expected_visits_solve_the_linear_system():
    chance = random.Random(1)
    edges = grid_edges(9, lambda: chance.random() / 4)
    matrix = np.zeros((81, 81))
    for tail, _, head, weight in edges:
        matrix[tail, head] = weight
    found = values_by_pair(semipath.provenance(graph_of(edges), semiring="real", weight="w"))
    assert [found[divmod(cell, 81)] for cell in range(81**2)] == pytest.approx(
        np.linalg.inv(np.eye(81) - matrix).ravel()
    )


def test_large_costs_stay_exact_in_top_k():
    edges = [(0, "R", 2, 2**52 + 1), (2, "R", 1, 2**52 + 2), (2, "R", 1, 2**52 + 4)]
    answer = semipath.provenance(
        graph_of(edges), source=0, target=1, semiring={"name": "top_k", "k": 3}, weight="w", paths=True
    )
    assert answer.value == [path["value"] for path in answer.results[0]["paths"]] == [2**53 + 3, 2**53 + 5]


@pytest.mark.parametrize("semiring", ["tropical", {"name": "top_k", "k": 1}])
@pytest.mark.parametrize("algorithm", ["dijkstra", "mohri"])
def test_a_queue_that_fills_with_stale_entries_still_gives_the_least(semiring, algorithm):
    edges = [(0, "R", head, cost + head) for cost in range(100, 0, -1) for head in (1, 2)] + [(2, "R", 3, 1)]
    assert value(edges, target=3, semiring=semiring, weight="w", algorithm=algorithm) in (4, [4])


def test_boolean_and_security_paths_take_the_fewest_steps_among_equals():
    graph = graph_of(grid_edges(12, lambda: 1))
    for semiring in ("boolean", "security"):
        [row] = semipath.provenance(graph, source=0, target=143, semiring=semiring, paths=True).results
        assert len(row["paths"][0]["relationships"]) == 22


def test_a_circuit_stays_small_where_its_expansion_is_refused():
    edges = [(step, "R", step + 1, cost) for step in range(60) for cost in (1, 2)]
    for name in ("polynomial", "posbool"):
        answer = semipath.provenance(graph_of(edges), source=0, target=60, semiring=name)
        assert answer.evaluate("counting") == 2**60
        assert answer.evaluate("tropical", {f"r{edge}": edge % 2 + 3 for edge in range(120)}) == 180
        assert answer.evaluate("longest", lambda variable: 5) == 300
        with pytest.raises(LimitExceeded, match=r"answer\.evaluate.*SEMIPATH_MAX_EXPANSION"):
            answer.to_json()


def test_cubic_work_is_refused_before_it_starts():
    with pytest.raises(LimitExceeded, match="Floyd–Warshall on 10,000 product nodes"):
        semipath.provenance(graph_of(grid_edges(100, lambda: 1)), algorithm="floyd_warshall")


def test_a_time_out_stops_the_kernel_and_leaves_no_trace():
    graph = graph_of(grid_edges(70, lambda: 1))
    with pytest.raises(semipath.OutOfTime, match="Raise `timeout`"):
        semipath.provenance(
            graph, source=list(range(4900)), target={}, pattern="(.{97})*", limit=0, timeout=0.3
        )
    assert semipath.provenance(graph, source=0, target=1, pattern="(.{97})*").value == 97


@pytest.mark.parametrize("algorithm", ["mohri", "topological", "node_elimination", "floyd_warshall"])
def test_wide_values_are_refused_before_their_memory_is_taken(algorithm):
    graph = graph_of([(node, "R", node + 1, 1) for node in range(60_000)])
    fields = {"source": 0, "semiring": {"name": "top_k", "k": 10_000}, "algorithm": algorithm}
    tracemalloc.start()
    try:
        with pytest.raises(LimitExceeded):
            semipath.provenance(graph, **fields)
        assert tracemalloc.get_traced_memory()[1] < 200 << 20
    finally:
        tracemalloc.stop()


def test_small_values_on_the_way_to_an_expansion_count_together():
    """No value has more than 832 symbols, but each step of the tail copies all 32 terms."""
    edges = [(step, "R", step + 1, 1) for step in range(26) for _ in range(1 + (step < 5))]
    request = ProvenanceRequest(source=0, semiring="polynomial")

    def expand(limit):
        return row_entries(answer_request(graph_of(edges), request, Control(limits=Limits(expansion=limit))))

    assert len(expand(10_000)[-1]["value"]) == 32
    with pytest.raises(LimitExceeded, match="SEMIPATH_MAX_EXPANSION"):
        expand(900)


@pytest.mark.parametrize(
    ("semiring", "algorithm"),
    [("posbool", "auto"), ("sorp", "mohri"), ("polynomial", "auto"), ("language", "auto")],
)
def test_the_copies_of_one_long_term_count_together(semiring, algorithm):
    """The value is within the lower limit, but the sizes on the way to it add up to their square."""
    graph = graph_of([(step, "R", step + 1, 1) for step in range(1500)])
    request = ProvenanceRequest(source=0, target=1500, semiring=semiring, algorithm=algorithm)

    def expand(limit):
        return answer_request(graph, request, Control(limits=Limits(expansion=limit))).value

    assert str(expand(1_000_000)).count("r1499") == 1
    with pytest.raises(LimitExceeded, match="SEMIPATH_MAX_EXPANSION"):
        expand(9_000)


def test_a_table_among_hubs_is_searched_pair_by_pair_with_scipy_s_values(monkeypatch):
    table = payments(8000, 80_000)
    tails, heads, amounts = (table[name].to_numpy() for name in ("source", "target", "amount"))
    order = np.lexsort((amounts, heads, tails))
    least = order[np.unique(tails[order] * 8000 + heads[order], return_index=True)[1]]
    sources, targets = sorted(set(tails[:9].tolist())), sorted(set(heads[-9:].tolist()))
    matrix = csr_array((amounts[least], (tails[least], heads[least])), (8000, 8000))
    expected = dijkstra(matrix, indices=sources)[:, targets]
    monkeypatch.setattr(Dijkstra, "spread", None)
    answer = semipath.provenance(semipath.read_graph(table), source=sources, target=targets, weight="amount")
    found = {(int(source), int(target)): value for (source, target), value in values_by_pair(answer).items()}
    assert [
        [found.get((source, target), np.inf) for target in targets] for source in sources
    ] == expected.tolist()
