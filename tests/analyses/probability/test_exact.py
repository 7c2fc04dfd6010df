import random
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semipath import probability
from semipath.control import Control
from semipath.engine import answer_probability
from semipath.errors import LimitExceeded
from semipath.limits import Limits
from semipath.query.request import ProbabilityRequest
from tests.analyses.probability.all_worlds import AllWorlds
from tests.analyses.probability.networks import TIMES, grid, ladder_chance, random_case
from tests.support.graphs import graph_of
from tests.support.oracle import cases


def close(value):
    return pytest.approx(value, abs=1e-12)


def check_against_all_worlds(worlds, deadline=None, **fields):
    graph, fields = worlds.graph, {**worlds.fields, "method": "exact", "deadline": deadline, **fields}
    plain, ranked = probability(graph, **fields), probability(graph, importance=True, **fields)
    assert plain.probability == close(worlds.chance(deadline))
    assert ranked.probability == close(plain.probability)
    assert (plain.method, plain.samples, plain.interval) == ("exact", 0, [plain.probability] * 2)
    rows = {row["element_id"]: row for row in ranked.importance}
    for edge in range(len(worlds.case.edges)):
        present, absent = (worlds.chance(deadline, edge, is_open) for is_open in (True, False))
        if present - absent < 1e-14:
            assert f"r{edge}" not in rows
        else:
            figures = [rows[f"r{edge}"][name] for name in ("importance", "if_present", "if_absent")]
            assert figures == close([present - absent, present, absent])
    gains = [row["importance"] for row in ranked.importance]
    assert gains == sorted(gains, reverse=True)
    return plain


_NODES = st.lists(st.integers(0, 1), min_size=1, max_size=2, unique=True)


@settings(max_examples=120)
@given(cases(st.tuples(st.sampled_from([0.5, 0.3, 0.9, 1.0, 0.0]), st.just({1: 1.0}))), _NODES, st.data())
def test_any_pattern_and_any_ends_give_the_sum_over_all_worlds(case, sources, data):
    targets = data.draw(st.lists(st.integers(1, case.nodes - 1), min_size=1, max_size=2, unique=True))
    check_against_all_worlds(AllWorlds(case, sources, targets))


def test_tangled_graphs_give_the_sum_over_all_worlds():
    answers = [check_against_all_worlds(AllWorlds(random_case(seed, 10), [0], [1])) for seed in range(100)]
    assert sum(0 < answer.probability < 1 for answer in answers) > 60


def test_deadlines_and_quantiles_give_the_sum_over_all_worlds():
    uncertain = 0
    for seed in range(60):
        worlds = AllWorlds(random_case(seed, 6, timed=True), [0], [1])
        deadline = random.Random(seed).choice([None, 3, 5, 7, 9])
        answer = check_against_all_worlds(worlds, deadline, weight=TIMES, probability="probability", routes=0)
        for row in answer.quantiles:
            assert row["time"] == worlds.quantile(row["quantile"])
        uncertain += 0 < answer.probability < 1
    assert uncertain > 25


def test_a_relationship_used_twice_is_one_event():
    graph = graph_of([("a", "R", "b", {"probability": 0.5})])
    assert probability(graph, source="a", target="a", pattern="R ^R").probability == 0.5
    assert probability(graph, source="a", target="b", pattern="R{5}", undirected=True).probability == 0.5


def test_the_eight_by_eight_grid():
    answer = probability(graph_of(grid(8, 8)), source=0, target=63, undirected=True, probability=0.9)
    assert answer.method == "exact"
    assert answer.probability == pytest.approx(0.97566126448, abs=5e-12)


def test_two_one_way_streets_of_one_chance_are_as_good_as_one_two_way_street():
    edges = grid(7, 7)
    fields = {"source": 0, "target": 48, "probability": 0.7, "method": "exact"}
    two_way = probability(graph_of(edges), undirected=True, **fields)
    one_way = probability(graph_of(edges + [(t, kind, s, {}) for s, kind, t, _ in edges]), **fields)
    assert one_way.probability == close(two_way.probability)


@pytest.mark.parametrize("chance", [0.99, 0.5])
def test_a_long_ladder_in_any_order_keeps_its_relative_precision(chance):
    edges = grid(501, 2)
    random.Random(0).shuffle(edges)
    answer = probability(graph_of(edges), source=0, target=1001, undirected=True, probability=chance)
    assert answer.method == "exact"
    assert answer.probability == pytest.approx(ladder_chance(501, chance), rel=1e-11, abs=0)


def test_series_and_parallel_parts_of_any_width_reduce():
    edges = [edge for way in range(500) for edge in (("s", "R", way, {}), (way, "R", "t", {}))]
    answer = probability(graph_of(edges), source="s", target="t", probability=0.03, undirected=True)
    assert (answer.method, answer.probability) == ("exact", close(1 - (1 - 0.03**2) ** 500))


def test_a_dense_part_that_no_route_needs_is_trimmed():
    edges = [*grid(60, 60), ("s", "R", 0, {}), (0, "R", "t", {})]
    answer = probability(graph_of(edges), source="s", target="t", probability=0.5, undirected=True)
    assert (answer.method, answer.probability) == ("exact", 0.25)


def test_a_dense_part_that_is_certain_costs_nothing():
    spokes = [
        (end, "R", node + offset, {"probability": 0.05})
        for end, offset in (("s", 0), ("t", 3000))
        for node in range(40)
    ]
    graph = graph_of(grid(60, 60, {"probability": 1}) + spokes)
    answer = probability(graph, source="s", target="t", undirected=True)
    assert (answer.method, answer.probability) == ("exact", close((1 - 0.95**40) ** 2))


def test_few_relationships_are_exact_however_wide_the_pattern_makes_them():
    ring = [(node, "R", (node + 1) % 5, {}) for node in range(5)]
    fields = {"source": 0, "target": 1, "undirected": True, "probability": 0.5, "importance": True}
    answer = probability(graph_of(ring), pattern="R{300}", method="exact", **fields)
    # An even walk to a neighbour takes the long way round.
    assert answer.probability == close(0.5**4)
    assert {row["element_id"]: row["importance"] for row in answer.importance} == close(
        {f"r{edge}": 0.5**3 for edge in range(1, 5)}
    )


@pytest.mark.parametrize(
    ("side", "fields"), [(8, {}), (40, {}), (140, {}), (8, {"weight": "time", "deadline": 14})]
)
def test_past_its_budget_exact_names_sample_and_auto_samples(side, fields):
    graph = graph_of(grid(side, side, {"time": 1}))
    fields |= {"source": 0, "target": side**2 - 1, "undirected": True, "probability": 0.9, "epsilon": 0.1}
    control = Control(limits=Limits(exact_states=10_000))
    with pytest.raises(LimitExceeded, match=r'limit of 10,000.*"sample".*SEMIPATH_MAX_EXACT_STATES'):
        answer_probability(graph, ProbabilityRequest(method="exact", **fields), control)
    answer = answer_probability(graph, ProbabilityRequest(**fields), control)
    assert answer.method == "sample"
    assert "not cheap" in answer.reason


def test_decimal_times_meet_the_deadline_that_they_add_up_to():
    graph = graph_of([(0, "R", 1, 0.1), (1, "R", 2, 0.2)])
    for method in ("exact", "sample"):
        answer = probability(graph, source=0, target=2, weight="w", deadline=0.3, method=method, epsilon=0.1)
        assert answer.probability == answer.routes[0]["probability"] == 1
        assert {row["time"] for row in answer.quantiles} == {0.3}


def test_quantiles_past_the_chance_of_any_route_are_infinite():
    graph = graph_of([(0, "R", 1, 7)])
    answer = probability(graph, source=0, target=1, weight="w", probability=0.5, quantiles=[0.5, 0.51])
    assert [row["time"] for row in answer.quantiles] == [7, inf]
