"""No decision hangs on rounding, on the algorithm, or on a relationship that the question does not touch."""

import random
import re
from fractions import Fraction
from itertools import pairwise
from math import inf, log, prod

import pytest

import semipath
from tests.support.graphs import graph_of

BYSTANDERS = [0.5, 0.30000000000000004, 999999999999, 1e-9, 2**60, 1 / 3]
SEARCHES = ["auto", "mohri", "topological", "node_elimination", "floyd_warshall", "index", "datalog"]
STARS = ["auto", "node_elimination", "floyd_warshall", "index"]
LAST = 5


def exact(number):
    return Fraction(str(number))


def ladder(seed, weights):
    """Forward edges among few nodes, with few distinct weights: many walks tie, as fractions."""
    chance = random.Random(seed)
    edges = [(node, "R", node + 1, chance.choice(weights)) for node in range(LAST)]
    for _ in range(7):
        tail = chance.randrange(LAST)
        edges.append((tail, "R", chance.randint(tail + 1, min(LAST, tail + 2)), chance.choice(weights)))
    return edges


def walks(edges, node=0):
    if node == LAST:
        yield []
    for number, (tail, _, head, _) in enumerate(edges):
        if tail == node:
            yield from ([number, *rest] for rest in walks(edges, head))


def beside(edges, *weights):
    return graph_of([*edges, *(("x", "R", "y", weight) for weight in weights)])


def ask(graph, source=0, target=LAST, **fields):
    return semipath.provenance(graph, source=source, target=target, **{"weight": "w"} | fields)


DECIDING = {
    "tropical": ([0.1, 0.2, 0.3, 1.1, 2.2, 3.3], sum, min, 1),
    "longest": ([0.1, 0.2, 0.3, -0.1, 1.1, 2.2, 3.3], sum, max, -1),
    "viterbi": ([0.1, 0.7, 0.07, 0.9, 0.63, 1], prod, max, -1),
}


@pytest.mark.parametrize("semiring", DECIDING)
@pytest.mark.parametrize("seed", range(12))
def test_bounds_and_what_is_critical_follow_exact_fractions(semiring, seed):
    weights, along, best_of, worse = DECIDING[semiring]
    edges, bystander = ladder(seed, weights), BYSTANDERS[seed % len(BYSTANDERS)]
    graph = beside(
        edges, *[min(bystander, 1 / 3) if semiring == "viterbi" else bystander] * (1 + 50 * (seed > 5))
    )
    values = [(along(exact(edges[edge][3]) for edge in walk), walk) for walk in walks(edges)]
    best = best_of(value for value, _ in values)
    critical = set.intersection(*({f"r{edge}" for edge in walk} for value, walk in values if value == best))
    for algorithm in SEARCHES if semiring != "longest" else STARS:
        fields = {"semiring": semiring, "algorithm": algorithm}
        answer = ask(graph, **fields, within=float(best), critical=True, limit=seed % 2)
        assert answer.value == pytest.approx(float(best), rel=1e-14)
        assert {entry["element_id"] for entry in answer.critical} == critical
        assert not ask(graph, **fields, within=float(best - worse * Fraction(1, 10**9) * abs(best))).results


@pytest.mark.parametrize("seed", range(12))
def test_distinct_costs_and_trade_offs_follow_exact_fractions(seed):
    edges, bystander = ladder(seed, DECIDING["tropical"][0]), BYSTANDERS[seed % len(BYSTANDERS)]
    graph = beside(edges, *[bystander] * (1 + 2000 * (seed > 5)))
    costs = sorted({sum(exact(edges[edge][3]) for edge in walk) for walk in walks(edges)})[:4]
    for algorithm in SEARCHES:
        fields = {"semiring": {"name": "top_k", "k": 4, "distinct": True}, "algorithm": algorithm}
        answer = ask(graph, **fields, paths=True, within=float(costs[-1]))
        assert answer.value == pytest.approx(list(map(float, costs)), rel=1e-14)
        assert [path["value"] for path in answer.results[0]["paths"]] == pytest.approx(
            answer.value, rel=1e-14
        )
    assert ask(graph, semiring="pareto", weight=["w", "w"]).value == [[float(costs[0])] * 2]


def test_long_decimals_tie_in_whichever_order_they_are_added():
    costs = [0.1234567890123456, 1 / 3, 7 / 9, 5 / 7]
    edges = [
        (tail, "R", head, {"w": cost, "v": 1})
        for name, order in (("a", costs), ("b", costs[::-1]), ("c", costs[1:] + costs[:1]))
        for (tail, head), cost in zip(
            pairwise([0, *(f"{name}{n}" for n in range(3)), LAST]), order, strict=True
        )
    ]
    graph = graph_of(edges)
    assert len({sum(costs), sum(costs[::-1]), sum(costs[1:] + costs[:1])}) > 1
    assert ask(graph, critical=True, within=min(sum(costs), sum(costs[::-1]))).critical == []
    assert len(ask(graph, semiring={"name": "top_k", "k": 3, "distinct": True}).value) == 1
    assert len(ask(graph, semiring="pareto", weight=["w", "v"]).value) == 1


@pytest.mark.parametrize("bystander", BYSTANDERS)
def test_whole_numbers_and_cents_stay_apart_at_any_size(bystander):
    for large, step in ((10**15, 1), (999999999999, 0.01)):
        graph = beside([(0, "R", 1, large), (1, "R", LAST, step), (1, "R", LAST, 2 * step)], bystander)
        assert not ask(graph, within=large).results
        assert len(ask(graph, critical=True).critical) == 2
        assert len(ask(graph, semiring={"name": "top_k", "k": 3, "distinct": True}).value) == 2


def test_a_long_walk_of_short_decimals_is_exact_beside_a_long_decimal():
    graph = beside([(node, "R", node + 1, 0.1) for node in range(10_000)], 1 / 3, 10**14)
    assert ask(graph, target=10_000, within=1000).value == 1000


@pytest.mark.parametrize("algorithm", STARS)
@pytest.mark.parametrize("bystander", [*BYSTANDERS, -999999999999])
@pytest.mark.parametrize(
    ("cycle", "gains"),
    [([1, -0.95], True), ([1e12, 0.05, -1e12], True), ([0.1, 0.2, -0.3], False), ([1e-9, 0], True),
     ([log(2), log(3), -log(6)], False), ([1e6, 1 / 3, -1e6, -1 / 3], False), ([2**60, 1, -(2**60)], True)],
)  # fmt: skip
def test_a_cycle_gains_just_where_its_own_weights_say_so(cycle, gains, bystander, algorithm):
    edges = [(place, "R", (place + 1) % len(cycle), weight) for place, weight in enumerate(cycle)]
    answer = ask(beside([*edges, (0, "R", LAST, 1)], bystander), semiring="longest", algorithm=algorithm)
    assert answer.value == (inf if gains else 1)
    assert [len(re.findall(r"-\[:R\]->", warning)) for warning in answer.warnings] == [len(cycle)] * gains


def queue(length, leak=0):
    up, down = 0.3, 0.7
    edges = [(place, "R", min(place + 1, length - 1), up) for place in range(length)]
    return graph_of(
        edges + [(place, "R", max(place - 1, 0), down - leak * (place == 0)) for place in range(length)]
    )


@pytest.mark.parametrize("algorithm", STARS)
@pytest.mark.parametrize("length", [2, 20, 45])
def test_a_sum_diverges_just_where_nothing_leaks(length, algorithm):
    for end in (0, length - 1):
        fields = {"source": end, "target": end, "semiring": "real", "algorithm": algorithm}
        assert ask(queue(length), **fields).value == inf
        assert ask(queue(length, 1e-6), **fields).value < inf
    assert ask(queue(length, 1e-6), **fields | {"source": 0, "target": 0}).value == pytest.approx(
        1e6, rel=1e-6
    )


@pytest.mark.parametrize(("gain", "value"), [(1 - 5e-14, inf), (1 - 2**-40, 2**40), (0.5, 2)])
def test_a_gain_within_the_tie_of_one_diverges(gain, value):
    assert ask(graph_of([(0, "R", 0, gain)]), target=0, semiring="real").value == value


@pytest.mark.parametrize("algorithm", STARS)
def test_the_cycle_that_is_named_is_one_that_diverges(algorithm):
    harmless = [(0, "R", 0, 0.5), (0, "R", 1, 1), (1, "R", 2, 0.01), (2, "R", 1, 0.01)]
    guilty = [(2, "R", 3, 50), (3, "R", 4, 0.5), (4, "R", 2, 0.5), (4, "R", LAST, 1)]
    [warning] = ask(graph_of(harmless + guilty), semiring="real", algorithm=algorithm, limit=0).warnings
    assert "(element ids r4, r5, r6)" in warning and "fractions" in warning


def test_an_infinite_sum_with_no_cycle_names_its_cause():
    assert "infinite value" in ask(graph_of([(0, "R", LAST, inf)]), semiring="real").warnings[0]
    huge = graph_of([(0, "R", 1, 1e200), (1, "R", LAST, 1e200)])
    assert "too large" in ask(huge, semiring="real").warnings[0]


def test_each_share_of_a_sum_is_critical_however_small():
    graph = graph_of([(0, "R", LAST, 1), (0, "R", LAST, 1e-30)])
    assert len(ask(graph, semiring="real", critical=True).critical) == 2


def test_an_infinite_cap_leaves_a_cost_free():
    graph = graph_of([(0, "R", LAST, [2, 10]), (0, "R", LAST, [9, 0])])
    for within, front in (
        (["Infinity", 4], [[9, 0]]),
        ([3, inf], [[2, 10]]),
        ([inf, inf], [[2, 10], [9, 0]]),
    ):
        assert ask(graph, semiring="pareto", within=within).value == front


@pytest.mark.parametrize("algorithm", ["auto", "dijkstra", *SEARCHES[1:]])
def test_a_limit_keeps_the_first_rows_under_every_algorithm(algorithm):
    graph = graph_of([(node, "R", node + 1, 1) for node in range(40)])
    for ends in ({"source": None}, {"source": list(range(30))}):
        answer = ask(graph, **ends, target=[38, 39, 40], limit=4, algorithm=algorithm)
        assert [(row["source"]["id"], row["target"]["id"]) for row in answer.results] == [
            (0, 38), (0, 39), (0, 40), (1, 38),
        ]  # fmt: skip


def test_a_deadline_is_met_by_the_same_rule():
    graph = graph_of([(0, "R", 1, 1.1), (1, "R", 2, 2.2), (0, "R", 3, 10**13 + 1)])
    fields = {"source": 0, "weight": "w"}
    assert semipath.probability(graph, **fields, target=2, deadline=3.3).probability == 1
    assert semipath.probability(graph, **fields, target=3, deadline=10**13).probability == 0
