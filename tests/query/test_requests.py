import json
from math import inf, nan

import pyarrow as pa
import pytest

import semipath
from semipath.errors import InvalidValue, NodeNotFound
from tests.support.graphs import graph_of, values_by_pair

NODES = {
    "30": {"name": "Nation", "labels": ["Stop"]},
    31: {"name": "Nation", "labels": ["Stop"]},
    "007": {"name": "Bond"},
    "lone": {},
}
CITY = graph_of(
    [
        ("30", "METRO", 31, {"time": 5, "line": 1}),
        ("30", "BUS", 31, {"time": 9, "line": 2}),
        (31, "METRO", "007", {"time": 2, "line": 1}),
        (31, "WALK", "30", {}),
        ("30", "PROVENANCE", "007", {"time": 0}),
    ],
    NODES,
)


def ask(**fields):
    return semipath.provenance(CITY, **{"pattern": "!WALK*", "weight": "time"} | fields)


@pytest.mark.parametrize(
    ("selector", "keys"),
    [
        ("30", ["30"]), (30, ["30"]), ("31", [31]), (31.0, [31]), ("007", ["007"]), ({"where": {"id": 30}}, ["30"]),
        ({"label": "Stop"}, ["30", 31]), ({"label": "Stop", "where": {"name": "Nation"}}, ["30", 31]),
        ({"element_id": "n3"}, ["lone"]), ([31, {"where": {"name": "Nation"}}, "31"], ["30", 31]), ({}, list(NODES)),
    ],
)  # fmt: skip
def test_selectors(selector, keys):
    assert [row["source"]["id"] for row in ask(source=selector, pattern="METRO{0}").results] == keys


@pytest.mark.parametrize(
    ("selector", "words"),
    [
        (7, "No node has id = 7"),
        ("\ud800", "No node has id"),
        ({"where": {"name": "Natoin"}}, "the nearest is 'Nation'"),
        ({"where": {"nme": "Nation"}}, "the nearest is 'name'"),
        ({"label": "stop"}, "the nearest is 'Stop'"),
        ({"element_id": "n03"}, "element id"),
    ],
)
def test_a_selector_that_matches_nothing_is_an_error(selector, words):
    with pytest.raises(NodeNotFound, match=words):
        ask(source=["30", selector])


def test_a_key_that_several_nodes_share_selects_them_all():
    graph = graph_of([("1", "R", 2, 4), (1, "R", 2, 3)])
    assert [row["value"] for row in semipath.provenance(graph, pairs=[(1, 2)], weight="w").results] == [4, 3]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"patern": "A"}, "the nearest is 'pattern'"),
        ({"source": True}, "`source`"),
        ({"source": {"name": "x"}}, "no field 'name'"),
        ({"source": 30, "pairs": []}, "not both"),
        ({"pairs": [[30]]}, "list of [source, target]"),
        ({"limit": -1}, "`limit`"),
        ({"algorithm": "fast"}, "'dijkstra'"),
        ({"semiring": "widest", "weight": None}, "needs a `weight`"),
        ({"weight": ["time", "line"]}, "takes the name of one"),
        ({"weight": "tme"}, "the nearest is 'time'"),
        ({"default_weight": -1}, "`default_weight` is -1"),
        ({"within": "soon"}, "`within` is 'soon'"),
        ({"within": 3, "semiring": "counting"}, "some values are better"),
        ({"source": 30, "critical": True}, "one pair"),
        ({"what_if": {"remove": [{"step": "BUS+"}]}}, "more than one step"),
        ({"what_if": {"set": [{"step": "BUS", "value": "slow"}]}}, "what_if is 'slow'"),
        ({"what_if": {"set": [{"step": "BUS", "value": None}]}}, "what_if is None"),
    ],
)
def test_a_bad_request_names_its_cause(fields, words):
    with pytest.raises(semipath.InvalidRequest) as caught:
        ask(**fields)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("semiring", "raw"),
    [
        *(("tropical", raw) for raw in (-1, nan, "12", True, [1], 1e308, None)),
        ("counting", 1.5), ("viterbi", 1.01), ("boolean", 2), ("real", -0.5), ("longest", nan), ("security", "high"),
        ({"name": "top_k", "k": 2}, [1, -1]), ({"name": "divisors", "n": 30}, 4), ("pareto", [1, 2]),
    ],
)  # fmt: skip
def test_a_value_outside_the_semiring_names_its_relationship_if_a_walk_can_use_it(semiring, raw):
    graph = graph_of([("a", "GOOD", "b", 1), ("a", "GOOD", "c", 1), ("b", "BAD", "c", raw)])
    fields = {"source": "a", "target": "c", "semiring": semiring, "weight": "w"}
    assert semipath.provenance(graph, **fields | {"target": "b"}).results
    with pytest.raises(InvalidValue, match=r"\(b\)-\[:BAD\]->\(c\), element id r2"):
        semipath.provenance(graph, **fields)
    assert semipath.provenance(graph, **fields, pattern="GOOD").results
    assert semipath.provenance(graph, **fields, what_if={"remove": [{"step": "BAD"}]}).results


def test_the_default_weight_fills_only_what_is_missing():
    assert ask(source=31, target=31, pattern="WALK METRO", default_weight=100).value == 105


def test_several_properties_make_one_value():
    fields = {
        "source": 30,
        "target": 31,
        "pattern": ". WALK .",
        "weight": ["time", "line"],
        "default_weight": [0, 10],
    }
    assert ask(**fields, semiring="pareto").value == [[10, 12]]
    assert ask(**fields, semiring={"name": "features", "dimensions": ["min_max", "max_min"]}).value == [5, 2]


def test_a_property_can_stand_in_for_the_id():
    assert ask(source=30, target="007", semiring="sorp", weight="line").value == [["1", "1"], ["1", "2"]]


def test_no_pattern_walks_a_memo():
    assert ask(source=30, target="007", pattern=".", weight=None).value == inf
    answer = ask(pattern="PROVENANCE")
    assert not answer.results and "no pattern matches" in answer.warnings[0]


def test_what_the_graph_lacks_matches_nothing_with_a_warning():
    answer = ask(pattern="METR | BUS[lne = 2] | BUS[to:Stopp] | BUS[line = '2']")
    assert not answer.results
    for words, warning in zip(
        ["'METRO'", "'line'", "'Stop'", "without quotes"], answer.warnings, strict=True
    ):
        assert words in warning


def test_a_limit_cuts_the_rows_but_not_the_value():
    fields = {"source": {}, "target": {}, "semiring": "counting", "weight": None}
    assert [ask(**fields, limit=limit).truncated for limit in (0, 6, 7)] == [True, True, False]
    assert len(ask(**fields, limit=2).results) == 2
    assert ask(**fields, limit=2).value == 9


def test_empty_lists_ask_for_nothing():
    assert (ask(source=[], target=30).value, ask(pairs=[]).results) == (inf, [])


def test_what_if_holds_for_one_request_alone():
    def value(**what_if):
        return ask(source=30, target="007", what_if=what_if).value

    assert value(remove=[{"element_id": "r0"}]) == 11
    assert value(remove=[{"step": "METRO[line = 1]"}]) == inf
    assert value(set=[{"step": ".", "value": 1}, {"element_id": "r2", "value": 0.5}]) == 1.5
    assert value(set=[{"step": "METRO", "value": 0}], remove=[{"element_id": "r0"}]) == 9
    assert value() == 7
    assert (
        "no relationship that the pattern can use"
        in ask(what_if={"remove": [{"element_id": "r9"}]}).warnings[0]
    )


def test_the_json_of_an_answer():
    body = json.loads(json.dumps(ask(source=30, target=31, paths=True).to_json(), allow_nan=False))
    ends = [{"id": "30", "element_id": "n0"}, {"id": 31, "element_id": "n1"}]
    step = {"element_id": "r0", "type": "METRO", "reversed": False, "value": 5, "running": 5}
    assert set(body.pop("timings_ms")) == {"pull", "compute"}
    assert body == {
        "value": 5,
        "results": [
            {"source": ends[0], "target": ends[1], "value": 5,
             "paths": [{"value": 5, "nodes": ends, "relationships": [step]}]}
        ],
        "truncated": False,
        "plan": {"algorithm": "dijkstra", "reason": "no cost is negative", "automaton_states": 1},
        "memo": "off",
        "warnings": [],
    }  # fmt: skip
    assert ask(source=30, target="lone").to_json()["value"] == "Infinity"
    assert "value" not in ask(source=30).to_json()


def test_arrow_has_the_same_rows():
    answer = ask(source=30, semiring={"name": "top_k", "k": 2})
    table = answer.to_arrow()
    assert table.schema.types == [pa.string(), pa.string(), pa.list_(pa.float64())]
    assert table["value"].to_pylist() == list(values_by_pair(answer).values()) == [[0], [5, 9], [7, 11]]
    assert table["target"].to_pylist() == ["30", "31", "007"]


def test_counting_has_no_paths_and_says_so():
    answer = ask(source=30, target=31, semiring="counting", weight=None, paths=True)
    assert (answer.value, answer.results[0]["paths"]) == (2, [])
    assert "many paths together" in answer.warnings[0]


def test_a_graph_with_no_relationships_has_only_empty_walks():
    for algorithm in ("auto", "mohri", "topological", "node_elimination", "floyd_warshall", "index"):
        answer = semipath.provenance(graph_of([], ["a"]), algorithm=algorithm, paths=True)
        assert values_by_pair(answer) == {("a", "a"): 0}
        assert semipath.provenance(graph_of([]), algorithm=algorithm).results == []
