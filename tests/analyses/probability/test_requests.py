import json
from math import inf, nan

import pytest

from semipath import probability
from semipath.control import Control
from semipath.errors import InvalidRequest, InvalidValue, NodeNotFound
from semipath.formats.reader import read_graph
from semipath.service.warming import probability_steps
from tests.analyses.probability.networks import TIMES
from tests.support.graphs import graph_of
from tests.support.kernels import loaded_kernels

ENDS = {"source": "a", "target": "c"}
EVERY_KIND = {**TIMES, "mean": "time", "deviation": "spread"}
GOOD = {"probability": 0.5, "time": 10}


def triangle(last=GOOD):
    return graph_of([("a", "ROAD", "b", GOOD), ("b", "ROAD", "c", GOOD), ("a", "FERRY", "c", last)])


def test_the_json_answer_has_what_was_asked_for():
    always = {"probability", "method", "interval", "samples", "reason", "warnings", "timings_ms"}
    assert probability(triangle(), **ENDS).to_json().keys() == always
    answer = probability(
        triangle(), **ENDS, weight="time", probability="probability", importance=True, limit=1
    )
    body = json.loads(json.dumps(answer.to_json(), allow_nan=False))
    assert body.keys() == always | {"quantiles", "routes", "importance", "truncated"}
    assert body["quantiles"][-1] == {"quantile": 0.95, "time": "Infinity", "interval": ["Infinity"] * 2}
    a, c = {"id": "a", "element_id": "n0"}, {"id": "c", "element_id": "n2"}
    ferry = {"element_id": "r2", "type": "FERRY"}
    assert body["routes"][0] == {
        "probability": 0.5, "method": "exact", "interval": [0.5, 0.5], "mean_time": 10, "nodes": [a, c],
        "relationships": [ferry | {"reversed": False}],
    }  # fmt: skip
    figures = {
        "probability": 0.5,
        "importance": 0.75,
        "interval": [0.75, 0.75],
        "if_present": 1,
        "if_absent": 0.25,
    }
    assert body["importance"] == [ferry | {"source": a, "target": c} | figures]
    assert body["truncated"] is True
    assert repr(answer) == "<ProbabilityAnswer: 0.625, exact>"


@pytest.mark.parametrize("method", ["auto", "exact", "sample"])
def test_the_empty_walk_is_certain_and_no_walk_impossible(method):
    fields = {"weight": "time", "probability": 0.5, "deadline": 0, "importance": True, "method": method}
    here = probability(triangle(), source="a", target="a", **fields)
    assert (here.probability, here.interval, here.importance, here.quantiles[0]["time"]) == (1, [1, 1], [], 0)
    assert [(route["nodes"][0]["id"], route["relationships"]) for route in here.routes] == [("a", [])]
    back = probability(triangle(), source="c", target="a", **fields)
    assert (back.probability, back.interval, back.routes, back.quantiles[0]["time"]) == (0, [0, 0], [], inf)


@pytest.mark.parametrize("raw", [1.5, -0.1, nan, inf, "0.5", True, [0.5], None])
def test_a_bad_or_missing_probability_names_the_relationship(raw):
    graph = triangle({"probability": raw})
    with pytest.raises(
        InvalidValue, match=r"\(a\)-\[:FERRY\]->\(c\), element id r2, has (no property ')?probability"
    ):
        probability(graph, **ENDS)
    assert probability(graph, **ENDS, pattern="ROAD*").probability == 0.25
    assert probability(graph, **ENDS, what_if={"remove": [{"step": "FERRY"}]}).probability == 0.25
    assert probability(graph, **ENDS, what_if={"set": [{"step": "FERRY", "value": 1}]}).probability == 1


@pytest.mark.parametrize(
    ("properties", "complaint"),
    [
        ({}, "no property 'time'"),
        ({"time": -1}, "time = -1"),
        ({"time": inf}, "time = inf"),
        ({"time": "slow"}, "time = 'slow'"),
        ({"time": 5, "spread": -1}, "spread = -1"),
        ({"time": 5, "spread": "wide"}, "spread = 'wide'"),
        ({"time": 0, "spread": 1}, "mean is 0"),
        ({"times": [1, 2]}, "no property 'chances'"),
        ({"times": [], "chances": []}, "must list times"),
        ({"times": [1, None], "chances": [0.5, 0.5]}, "must list times"),
        ({"times": ["1"], "chances": [1]}, "must list times"),
        ({"times": [1, -2], "chances": [0.5, 0.5]}, "must list times"),
        ({"times": [1, 2], "chances": [1]}, "as many chances"),
        ({"times": [1, 2], "chances": [1.5, -0.5]}, "from 0 to 1"),
        ({"times": [1, 2], "chances": [0.5, 0.4]}, "add up to 1"),
    ],
)
def test_a_bad_time_names_the_relationship(properties, complaint):
    with pytest.raises(InvalidValue, match=f"element id r2, .*{complaint}"):
        probability(triangle(properties), **ENDS, weight=EVERY_KIND)


def test_kinds_of_time_mix_in_one_graph():
    edges = [
        {"time": 10},
        {"times": [2.5, 1, 9], "chances": [0.25, 0.75, 0]},
        {"times": [4, 3, 3], "chances": [0.5, 0.25, 0.25], "time": 99},
        {"times": 6, "chances": 1},
    ]
    graph = graph_of([(node, "R", node + 1, edge) for node, edge in enumerate(edges)])
    answer = probability(graph, source=0, target=4, weight=EVERY_KIND, deadline=21, quantiles=[0.375, 0.99])
    assert (answer.method, answer.probability) == ("exact", 0.75)
    assert [row["time"] for row in answer.quantiles] == [20, 22.5]


def test_lists_come_from_files(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text('source,target,times,chances\na,b,"[1, 5]","[0.4, 0.6]"\nb,c,[2],[1]\n')
    assert probability(read_graph(path), **ENDS, weight=TIMES, deadline=3).probability == 0.4


@pytest.mark.parametrize(
    ("value", "chance"),
    [
        (16, 0),
        (15, 0.5),
        ({"probability": 0.9}, 0.9),
        ({"probability": 1, "weight": {"values": [5, 50], "probabilities": [0.2, 0.8]}}, 0.2),
    ],
)
def test_what_if_sets_times_and_chances_for_one_request(value, chance):
    graph, fields = triangle(), {**ENDS, "weight": "time", "probability": "probability", "deadline": 15}
    changed = probability(graph, what_if={"set": [{"element_id": "r2", "value": value}]}, **fields)
    assert changed.probability == pytest.approx(chance)
    assert probability(graph, **fields).probability == 0.5


def test_later_settings_win_and_removal_wins_over_all():
    settings = [{"step": ".", "value": 0.1}, {"step": "ROAD", "value": 0.8}, {"step": "FERRY", "value": 1}]
    what_if = {"set": settings, "remove": [{"element_id": "r2"}]}
    answer = probability(triangle(), **ENDS, what_if=what_if, importance=True)
    assert answer.probability == pytest.approx(0.64)
    assert [row["type"] for row in answer.importance] == ["ROAD", "ROAD"]


def test_what_is_closed_for_sure_can_be_the_thing_to_repair():
    answer = probability(triangle({"probability": 0}), **ENDS, importance=True)
    assert (answer.importance[0]["type"], answer.importance[0]["importance"]) == ("FERRY", 0.75)


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"probability": 2}, "from 0 to 1"),
        ({"probability": True}, "from 0 to 1"),
        ({"probability": "probabilty"}, "nearest is 'probability'"),
        ({"deadline": 5}, "needs a `weight`"),
        ({"weight": 5}, "must name properties"),
        ({"weight": {"deviation": "time"}}, "give `mean`"),
        ({"weight": {"values": "time"}}, "together"),
        ({"weight": TIMES}, "no property 'times'"),
        ({"weight": {"mean": "time", "deviation": "time"}, "method": "exact"}, 'no exact sum.*"sample"'),
        ({"epsilon": 0}, "epsilon"),
        ({"weight": "time", "quantiles": [50]}, "quantiles"),
        ({"semiring": "viterbi"}, "no field 'semiring'"),
        ({"what_if": {"set": [{"step": "ROAD", "value": 60}]}}, "in what_if has probability = 60"),
        ({"what_if": {"set": [{"step": "ROAD", "value": None}]}}, "in what_if has no"),
        ({"what_if": {"set": [{"step": "ROAD", "value": {"weight": 1}}]}}, "in what_if is"),
        (
            {"weight": "time", "what_if": {"set": [{"step": "ROAD", "value": -1}]}},
            "in what_if has weight = -1",
        ),
    ],
)
def test_a_bad_request_says_what_is_wrong(fields, complaint):
    with pytest.raises(InvalidRequest, match=complaint):
        probability(triangle(), **ENDS, **fields)


def test_ends_and_graph_must_exist():
    with pytest.raises(NodeNotFound):
        probability(triangle(), source="a", target="z")
    with pytest.raises(InvalidRequest, match="no graph"):
        probability("edges.csv", **ENDS)


def test_names_that_the_graph_lacks_and_unused_chances_are_warned_of():
    answer = probability(
        triangle(), **ENDS, pattern="ROAD*|FERY", weight={"mean": "time", "deviation": "tme"}
    )
    assert answer.probability == 1
    for warning, words in zip(answer.warnings, ["'FERRY'", "'tme'", "counts as open"], strict=True):
        assert words in warning


def test_warming_up_leaves_nothing_to_compile():
    for step in probability_steps():
        step(Control())
    warm = loaded_kernels()
    graph = triangle({"probability": 1, "times": [1, 30], "chances": [0.5, 0.5], "spread": 1})
    for method in ("exact", "sample"):
        for fields in ({}, {"weight": EVERY_KIND, "deadline": 15}):
            answer = probability(graph, **ENDS, method=method, importance=True, epsilon=0.1, **fields)
            assert answer.importance[0]["type"] == "FERRY"
    assert loaded_kernels() == warm
