"""Weights that are computed, against the same numbers worked out in Python and walked by NetworkX."""

import datetime as dt
import random
from math import inf

import networkx as nx
import pytest

import semipath
from semipath.errors import InvalidRequest, InvalidValue, LimitExceeded
from semipath.graph.overlay import Commit, committed
from semipath.language.expressions.temporal import Duration
from semipath.product import costs
from semipath.product.weights import Weights
from semipath.query import weighing
from tests.support.commits import ChangingGraph, OverlaidGraph, outcome
from tests.support.graphs import graph_of, grid_edges, values_by_pair

# Each with what it means, from the relationship, its type, and the nodes left and reached.
WEIGHTS = [
    ("1.0 * km / speed", lambda r, kind, a, b: r["km"] / r["speed"]),
    ("km + to.fee", lambda r, kind, a, b: r["km"] + b["fee"]),
    ("abs(from.fee - 2 * to.fee) + $extra", lambda r, kind, a, b: abs(a["fee"] - 2 * b["fee"]) + 3),
    ("CASE WHEN to:Hub THEN 9 ELSE km END", lambda r, kind, a, b: 9 if b["labels"] else r["km"]),
    ("2 * toll", lambda r, kind, a, b: 5 if r["toll"] is None else 2 * r["toll"]),
    (
        {"by_type": {"A": 0, "B": "km * from.fee"}},
        lambda r, kind, a, b: {"A": 0, "B": r["km"] * a["fee"]}.get(kind, 5),
    ),
]


@pytest.fixture(params=["whole", "region"])
def reading(request, monkeypatch):
    """Either way of reading a weight, on graphs of any size."""
    if request.param == "region":
        monkeypatch.setattr(costs, "LEAST_EDGES_FOR_REGIONS", 0)
        monkeypatch.setattr(weighing, "most_region_arcs", lambda edges: inf)


def random_edge(chance):
    values = {
        "km": chance.randint(0, 9),
        "speed": chance.choice([1, 2, 4, 5]),
        "toll": chance.choice([None, 1, 4]),
    }
    return chance.randrange(8), chance.choice("ABC"), chance.randrange(8), values


@pytest.mark.parametrize("seed", range(40))
def test_weights_changes_having_and_order_together_agree_with_networkx(seed, reading):
    chance = random.Random(seed)
    nodes = {n: {"fee": chance.randint(0, 4), "labels": ["Hub"] * (n % 3 == 0)} for n in range(8)}
    edges, added = ([random_edge(chance) for _ in range(count)] for count in (16, seed % 3))
    (weight, meaning), undirected, gone = WEIGHTS[seed % 6], seed % 4 == 1, chance.choice([None, 3])
    peer = nx.MultiDiGraph()
    peer.add_nodes_from(nodes)
    for a, kind, b, values in edges + added:
        for left, reached in () if gone in (a, b) else [(a, b), (b, a)][: 1 + undirected]:
            peer.add_edge(left, reached, weight=meaning(values, kind, nodes[left], nodes[reached]))
    costs = {n: round(cost, 9) for n, cost in nx.single_source_dijkstra_path_length(peer, 0).items()}
    least = chance.choice(sorted(costs.values()))
    expected = sorted(
        ((n, cost) for n, cost in costs.items() if cost >= least), key=lambda row: (-row[1], row[0])
    )
    what_if = {
        "remove": [{"node": gone}] * (gone is not None),
        "add": [
            {"source": a, "type": kind, "target": b, "properties": values} for a, kind, b, values in added
        ],
    }
    graph = graph_of(edges, nodes)
    for algorithm in ("auto", "mohri"):
        answer = semipath.provenance(
            graph, source=0, weight=weight, default_weight=5, undirected=undirected, what_if=what_if, paths=True,
            parameters={"extra": 3, "least": least}, having="value >= $least", order="descending", limit=4,
            algorithm=algorithm,
        )  # fmt: skip
        assert [(row["target"]["id"], round(row["value"], 9)) for row in answer.results] == expected[:4]
        assert (answer.truncated, answer.warnings) == (len(expected) > 4, [])
        for row in answer.results:
            assert sum(step["value"] for step in row["paths"][0]["relationships"]) == pytest.approx(
                row["value"]
            )


@pytest.mark.parametrize("seed", range(6))
def test_a_weight_after_commits_is_that_of_a_fresh_pull(seed, reading):
    changing = ChangingGraph(
        seed, edge_values={"w": [0, 1, 2, 3, 0.5, None]}, node_values={"size": [1, 2, 7, None]}
    )
    graph, chance = OverlaidGraph(changing.fresh()), random.Random(seed)
    weights = [
        "6 / w",
        "w + to.size",
        "CASE WHEN from:Red THEN 1 ELSE 4 END",
        {"by_type": {"A": "to.size", "C": 2}},
    ]
    for _ in range(8):
        for weight in weights:
            fields = {
                "weight": weight,
                "default_weight": chance.choice([None, 3, 3]),
                "undirected": seed % 2 == 0,
            }
            fields["source"] = chance.choice([None, {"label": "Blue"}])
            assert outcome(graph, **fields) == outcome(OverlaidGraph(changing.fresh()), **fields)
        graph.snapshot = committed(graph.snapshot, changing.commit())


@pytest.fixture
def steps_read(monkeypatch):
    counts, evaluated = [], Weights.evaluated

    def counting(self, part, snapshot, steps, *rest):
        counts.append(len(steps))
        return evaluated(self, part, snapshot, steps, *rest)

    monkeypatch.setattr(Weights, "evaluated", counting)
    return counts


def test_a_new_expression_reads_its_region_and_a_commit_what_it_changed(steps_read):
    edges = grid_edges(75, lambda: 1)
    graph = OverlaidGraph(graph_of(edges, {n: {"fee": 1} for n in range(75 * 75)})._whole)
    near = {"source": 0, "target": 76, "pattern": "R{1,2}", "weight": "w + to.fee * $rate"}
    values = [semipath.provenance(graph, **near, parameters={"rate": rate}).value for rate in range(3)]
    assert (values, steps_read) == ([2, 4, 6], [4, 4, 4])
    for _ in range(30):
        semipath.provenance(graph, **near, parameters={"rate": 2})
    assert steps_read.count(2 * len(edges)) == 1
    steps_read.clear()
    graph.snapshot = committed(graph.snapshot, Commit(node_properties={"fee": {76: 10}}))
    assert (semipath.provenance(graph, **near, parameters={"rate": 2}).value, steps_read) == (24, [16])


ROADS = [
    ("s", "R", "a", {"km": 6, "v": 3}),
    ("a", "R", "t", {"km": 4, "v": 2}),
    ("s", "F", "x", {"km": 1, "v": 0}),
]


def ask(edges=ROADS, **fields):
    return semipath.provenance(graph_of(edges), **{"source": "s", "target": "t"} | fields)


@pytest.mark.parametrize("default", [None, inf, 1])
def test_a_failure_is_an_error_only_where_a_matching_walk_meets_it(reading, default):
    fields = {"weight": "km / v", "default_weight": default}
    assert ask(**fields).value == 4
    with pytest.raises(InvalidValue, match=r"`km / v` has no value on the relationship \(s\)-\[:F\]->\(x\)"):
        ask(**fields, target="x")
    assert ask(**fields, target="x", what_if={"set": [{"step": "F", "value": 7}]}).value == 7
    assert ask(**fields, target="x", what_if={"remove": [{"node": "x"}]}).value == inf


def test_a_weight_may_fail_in_one_direction_alone(reading):
    graph = graph_of([("a", "R", "b", 6)], {"a": {"n": 0}, "b": {"n": 2}})
    fields = {"weight": "w / to.n", "pattern": ".", "undirected": True}
    assert semipath.provenance(graph, source="a", **fields).results[0]["value"] == 3
    with pytest.raises(InvalidValue, match=r"w / to\.n"):
        semipath.provenance(graph, source="b", **fields)


def test_a_dropped_remainder_is_warned_of_where_a_matching_walk_has_it(reading):
    edges = [*ROADS[:2], ("s", "F", "x", {"km": 1, "v": 2})]
    assert (
        ask(edges, weight="km / v").warnings == ask(edges, weight="1.0 * km / v", target="x").warnings == []
    )
    for weight in ("km / v", {"by_type": {"R": 1, "F": "km / v"}}):
        answer = ask(edges, weight=weight, target="x")
        assert answer.value == 0 and "`km / v` divides whole numbers" in answer.warnings[0]


def test_a_name_wins_over_an_expression_and_a_default_over_neither():
    edges = [("s", "R", "t", {"a": 9, "b": 2, "a+b": 1, "travel time": 4})]
    values = {
        text: ask(edges, weight=text, default_weight=50).value for text in ("a+b", "a-b", "travel time")
    }
    assert values == {"a+b": 1, "a-b": 7, "travel time": 4}
    assert ask(edges, weight="`a+b` + `travel time`").value == 5
    for text in ("a-c", "walking time", "2020", "$rate", "prev.c"):
        answer = ask(edges, weight=text, default_weight=50)
        assert answer.value == 50 and f"no property {text!r}" in answer.warnings[0]


def test_durations_and_dates_are_seconds():
    values = {
        "takes": dt.timedelta(minutes=1, milliseconds=500),
        "on": dt.date(1970, 1, 3),
        "term": Duration(1, 0, 0, 0),
    }
    edges = [("s", "R", "t", values | {"at": dt.datetime(1970, 1, 1, 1, tzinfo=dt.UTC)})]
    weights = ["takes", "on", "at", "takes + duration('PT2S')", "at + takes"]
    assert [ask(edges, weight=weight).value for weight in weights] == [60.5, 172800, 3600, 62.5, 3660.5]
    with pytest.raises(InvalidValue, match="term = P1M, but a duration with months"):
        ask(edges, weight="term")


def test_a_list_mixes_names_expressions_and_types(reading):
    edges = [*ROADS[:2], ("s", "F", "t", {"km": 30, "v": 1})]
    weight = ["km", {"by_type": {"R": "2 * v"}}]
    assert ask(edges, weight=weight, default_weight=[0, 3], semiring="pareto").value == [[10, 10], [30, 3]]
    assert ask(edges, weight="[km, v]", semiring="pareto").value == [[10, 5], [30, 1]]


def test_a_symbolic_answer_is_evaluated_by_direction():
    graph = graph_of(
        [("s", "R", "a", 1), ("t", "F", "a", 2)], {"s": {"fee": 1}, "a": {"fee": 10}, "t": {"fee": 100}}
    )
    answer = semipath.provenance(graph, source="s", target="t", pattern="R ^F", semiring="polynomial")
    assert answer.evaluate("tropical", "w + to.fee") == 113
    assert answer.evaluate("tropical", {"by_type": {"R": 5, "F": "from.fee"}}) == 15


def test_a_probability_takes_expressions():
    edges = [("s", "R", "a", {"risk": 0.5, "km": 6}), ("a", "F", "t", {"risk": 0.25, "km": 4})]
    graph, ends = (
        graph_of(edges, {"s": {}, "a": {"wait": 1}, "t": {"wait": 2}}),
        {"source": "s", "target": "t"},
    )
    assert semipath.probability(graph, **ends, probability="1 - risk").probability == 0.375
    by_type = {"by_type": {"R": 1, "F": "1 - risk"}}
    timed = {"probability": by_type, "weight": "km / $v + to.wait", "parameters": {"v": 2}}
    assert [semipath.probability(graph, **ends, **timed, deadline=d).probability for d in (7, 8)] == [0, 0.75]
    direct = {"add": [{"source": "s", "target": "t", "properties": {"risk": 0.5}}]}
    assert semipath.probability(graph, **ends, probability="1 - risk", what_if=direct).probability == 0.6875
    with pytest.raises(InvalidValue, match=r"`1 / \(km - 4\)` has no value on the relationship \(a\)"):
        semipath.probability(graph, **ends, probability="1 / (km - 4)")
    with pytest.raises(InvalidRequest, match="whichever way it is walked"):
        semipath.probability(graph, source="t", target="s", undirected=True, weight="to.wait")


def test_a_program_takes_expressions():
    program = ".decl p(x: symbol, y: symbol)\n.output p\np(x, z) :- R(x, y), R(y, z)."
    answer = semipath.datalog(graph_of(ROADS), program=program, semiring="tropical", weight="km * v")
    assert [row["value"] for row in answer.to_json()["relations"]["p"]] == [26]
    with pytest.raises(InvalidRequest, match="parameter"):
        semipath.datalog(graph_of(ROADS), program=program, semiring="tropical", weight="km * $v")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"weight": "km * $rate"}, r"needs the parameter \$rate"),
        ({"weight": "km *"}, r"(?s)Nor is that an expression.*\^"),
        ({"weight": "km + tol"}, "gives null for the weight `km \\+ tol`: the graph has no property 'tol'"),
        ({"weight": "v - km"}, "has v - km = -3"),
        ({"weight": {"by_type": {"F": 1}}}, "a type that `by_type` does not list"),
        ({"weight": {"by_type": {"R": [1]}}}, "by_type"),
        ({"weight": {"bytype": {}}}, "the nearest is 'by_type'"),
        ({"default_weight": 10**5000}, "`default_weight` is not valid.*digits"),
        ({"within": [10**5000]}, "`within` is not valid.*digits"),
        ({"parameters": {"n": 10**5000}}, "digits"),
        ({"source": 10**5000}, "digits"),
        ({"source": {"where": {"n": 10**5000}}}, "digits"),
        ({"what_if": {"set": [{"step": "R", "value": 10**5000}]}}, "digits"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_bad_weight_says_what_is_wrong(fields, words):
    with pytest.raises(InvalidRequest, match=words):
        ask(**fields)


def test_a_list_of_weights_has_a_limit():
    with pytest.raises(LimitExceeded, match="SEMIPATH_MAX_WEIGHTS"):
        ask(weight=["km"] * 100_000, semiring="pareto")


def test_a_misspelt_type_or_property_is_warned_of():
    [warning] = ask(weight={"by_type": {"RR": 1}}, default_weight=2).warnings
    assert "no relationship type 'RR'; the nearest is 'R'" in warning
    [warning] = ask(weight="km + coalesce(vv, 0)").warnings
    assert "no property 'vv'" in warning
    [warning] = ask(weight="km + id", default_weight=2).warnings
    assert "No relationship that the pattern can use has the property 'id'" in warning


def test_an_addition_leaves_the_graph_as_it_was():
    graph = graph_of([("s", "R", "t", {"w": 9, "since": dt.date(2020, 1, 1)})])
    new = {"source": "t", "target": "s", "type": "NEW", "properties": {"w": 2.5, "since": "2021-01-01"}}
    fields = {"source": "s", "pattern": ".[since < date('2022-01-01')]+", "weight": "w", "paths": True}
    answer = semipath.provenance(graph, **fields, what_if={"add": [new]})
    assert values_by_pair(answer) == {("s", "s"): 11.5, ("s", "t"): 9}
    assert [step.get("added") for step in answer.results[0]["paths"][0]["relationships"]] == [None, True]
    assert values_by_pair(semipath.provenance(graph, **fields)) == {("s", "t"): 9}
    assert "entry 1 of `add`" in semipath.provenance(graph, pattern="R", what_if={"add": [new]}).warnings[0]
    for wrong, words in (
        ({"source": {"where": {}}}, "selects 2 nodes"),
        ({"properties": {"w": {}}}, "a map"),
    ):
        with pytest.raises(InvalidRequest, match=words):
            semipath.provenance(graph, what_if={"add": [new | wrong]})


def test_a_nodes_element_id_removes_its_relationships():
    assert ask(weight="km", what_if={"remove": [{"element_id": "n1"}]}).value == inf
